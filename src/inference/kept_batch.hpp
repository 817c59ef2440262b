#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "kernels/backend.hpp"

namespace shoal::inference {

/// A back end for several short runs of one schedule, one after another. Its first worker has the same batch each
/// time, so memory and machine code are made once.
class KeptBatch final : public kernels::Backend {
 public:
  explicit KeptBatch(const kernels::Backend& real) : real_(real) {}

  [[nodiscard]] std::string name() const override { return real_.name(); }
  [[nodiscard]] std::string description() const override { return real_.description(); }
  [[nodiscard]] int workers(std::int64_t jobs) const override { return real_.workers(jobs); }
  void sort(std::span<double> values) const override { real_.sort(values); }

  [[nodiscard]] std::unique_ptr<kernels::Batch> open(const kernels::Schedule& schedule, std::int64_t jobs,
                                                     int worker) const override {
    if (worker > 0) return real_.open(schedule, jobs, worker);
    if (kept_) {
      kept_->broadcast(0, std::vector(schedule.cells, 0.0));
    } else {
      kept_ = real_.open(schedule, jobs, 0);
    }
    return std::make_unique<Loan>(*kept_);
  }

 private:
  class Loan final : public kernels::Batch {
   public:
    explicit Loan(kernels::Batch& batch) : batch_(batch) {}

    [[nodiscard]] int lanes() const override { return batch_.lanes(); }
    void broadcast(kernels::Cell first, std::span<const double> values) override { batch_.broadcast(first, values); }
    void write(int lane, kernels::Cell first, std::span<const double> values) override {
      batch_.write(lane, first, values);
    }
    void read(int lane, kernels::Cell first, std::span<double> values) override { batch_.read(lane, first, values); }
    void run_round() override { batch_.run_round(); }

   private:
    kernels::Batch& batch_;
  };

  const kernels::Backend& real_;
  mutable std::unique_ptr<kernels::Batch> kept_;
};

}  // namespace shoal::inference
