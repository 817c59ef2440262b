#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "runs/sqlite.hpp"

namespace shoal::runs {

/// Jobs are numbered from 1.
struct JobRange {
  std::int64_t first = 1;
  std::int64_t last = 0;

  [[nodiscard]] std::int64_t count() const { return last - first + 1; }
};

/// The finished jobs of a run, in one SQLite file that one process has to itself. A job is there whole or not at all,
/// however the process ends. A run has one part for each of its lists of jobs.
class Ledger {
 public:
  /// The version of the file's layout, and of the rows that studies put in it.
  static constexpr int kFormat = 1;

  /// An empty path gives a temporary one. Throws InputError for a file that is in use, newer, or no ledger.
  explicit Ledger(const std::filesystem::path& file);
  Ledger(const Ledger&) = delete;
  Ledger& operator=(const Ledger&) = delete;
  /// Commits if it can, so that a run that is stopped keeps all that it finished.
  ~Ledger();

  [[nodiscard]] std::optional<std::string> note(const std::string& key);
  void set_note(const std::string& key, const std::string& value);

  /// Commits a few times a second, or less often where that is slow. May be called from several threads at once.
  void put(const std::string& part, std::int64_t job, std::string_view bytes);
  void commit();

  /// The runs of consecutive jobs that are not there yet.
  [[nodiscard]] std::vector<JobRange> missing(const std::string& part, JobRange jobs);
  /// In order of job.
  void for_each(const std::string& part, JobRange jobs,
                const std::function<void(std::int64_t, std::string_view)>& visit);
  /// Takes every job that the other has and this lacks.
  void absorb(Ledger& other);

 private:
  using Clock = std::chrono::steady_clock;

  std::mutex mutex_;
  Database database_;
  Statement insert_;
  bool durable_;
  Clock::time_point next_commit_;
};

[[noreturn]] void refuse_checkpoint_in_use(const std::filesystem::path& file);

}  // namespace shoal::runs
