// What a processor must supply to run schedules.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>

#include "kernels/schedule.hpp"

namespace shoal::kernels {

/// A device failed or ran out of memory. The batch that threw it is of no further use.
class DeviceError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The memory of a fixed number of lanes, and the means to run one schedule on them. For one thread at a time.
class Batch {
 public:
  Batch() = default;
  Batch(const Batch&) = delete;
  Batch& operator=(const Batch&) = delete;
  virtual ~Batch() = default;

  [[nodiscard]] virtual int lanes() const = 0;
  /// Sets cells outside the inbox to the same values in every lane.
  virtual void broadcast(Cell first, std::span<const double> values) = 0;
  /// Sets cells of one lane's inbox. They keep their values from round to round.
  virtual void write(int lane, Cell first, std::span<const double> values) = 0;
  /// Runs every step once and waits for the end. Allocates nothing after the first few runs of each step.
  virtual void run_round() = 0;
  /// Cheap for the outbox, and for the report of a lane that is reporting. Other cells may have to cross a bus.
  /// The outbox of a lane without an outcome may read as zeros.
  virtual void read(int lane, Cell first, std::span<double> values) = 0;
};

class Backend {
 public:
  Backend() = default;
  Backend(const Backend&) = delete;
  Backend& operator=(const Backend&) = delete;
  virtual ~Backend() = default;

  /// "cpu" or "cuda".
  [[nodiscard]] virtual std::string name() const = 0;
  /// The instruction set or the devices, for people to read.
  [[nodiscard]] virtual std::string description() const = 0;
  /// Anything that has made it slower than it should be, for a warning. Usually empty.
  [[nodiscard]] virtual std::string caution() const { return {}; }
  /// How many batches, each on its own host thread, should share `jobs` jobs.
  [[nodiscard]] virtual int workers(std::int64_t jobs) const = 0;
  /// The batch of one such worker. `schedule` must outlive it. May be called from several threads at once.
  [[nodiscard]] virtual std::unique_ptr<Batch> open(const Schedule& schedule, std::int64_t jobs, int worker) const = 0;
  /// The same processor with the shortest vectors that hold this many lanes, or null if its own are those.
  [[nodiscard]] virtual std::unique_ptr<Backend> narrowed_to(int /*lanes*/) const { return nullptr; }
  /// Sorts numbers, none of them NaN, for their quantiles.
  virtual void sort(std::span<double> values) const = 0;
};

}  // namespace shoal::kernels
