#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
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
  /// The version of the file's layout, and of the rows that studies put in it. Format 2 added each job's back end.
  static constexpr int kFormat = 2;

  /// An empty path gives a temporary one. Throws InputError for a file that is in use, newer, or no ledger. Writing
  /// brings an older format up to date.
  explicit Ledger(const std::filesystem::path& file, Access access = Access::kWrite);
  Ledger(const Ledger&) = delete;
  Ledger& operator=(const Ledger&) = delete;
  /// Commits if it can, so that a run that is stopped keeps all that it finished.
  ~Ledger();

  [[nodiscard]] std::optional<std::string> note(const std::string& key);
  void set_note(const std::string& key, const std::string& value);

  /// Commits a few times a second, or less often where that is slow. May be called from several threads at once.
  void put(const std::string& part, std::int64_t job, std::string_view bytes);
  void commit();
  /// Names what computed the jobs that are put from now on.
  void set_backend(std::string name);
  /// How many jobs each back end computed, by part. Jobs of format 1 are left out.
  [[nodiscard]] const auto& backends() const { return backends_; }

  /// The runs of consecutive jobs that are not there yet.
  [[nodiscard]] std::vector<JobRange> missing(const std::string& part, JobRange jobs);
  /// In order of job. Several threads may read at once.
  void for_each(const std::string& part, JobRange jobs,
                const std::function<void(std::int64_t, std::string_view)>& visit);
  /// Takes every job that the other has and this lacks.
  void absorb(Ledger& other);

 private:
  using Clock = std::chrono::steady_clock;

  void insert(const std::string& part, std::int64_t job, std::string_view bytes, const std::string& backend);

  std::recursive_mutex mutex_;
  Database database_;
  std::int64_t format_;
  std::optional<Statement> insert_;
  bool durable_;
  std::string backend_;
  std::map<std::string, std::map<std::string, std::int64_t>> backends_;
  Clock::time_point next_commit_;
};

enum class LedgerState : std::uint8_t { kReadable, kBeingWritten, kDamaged };

/// Reads the whole file, and changes nothing. One that its writer left half written counts as being written.
LedgerState examine_ledger(const std::filesystem::path& file);

[[noreturn]] void refuse_checkpoint_in_use(const std::filesystem::path& file);

}  // namespace shoal::runs
