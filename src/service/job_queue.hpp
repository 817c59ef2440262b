#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "io/value.hpp"
#include "runs/sqlite.hpp"
#include "service/settings.hpp"

namespace shoal::service {

inline constexpr std::array kJobStates{"queued", "running", "done", "failed", "cancelled"};

struct Job {
  std::int64_t id = 0;
  std::string name;
  std::vector<std::string> arguments;  ///< of shoal, from the job's input folder
  std::string state;
  std::string message;
  std::int64_t starts = 0;
  std::int64_t crashes = 0;
  std::string submitted, finished;

  [[nodiscard]] bool is_active() const { return state == "queued" || state == "running"; }
};

/// The jobs, in one SQLite file that one server has to itself, and their folders. Every change is on disk when its
/// call returns. Any thread may call.
class JobQueue {
 public:
  static constexpr int kFormat = 1;

  /// Jobs that were running are queued again, and what a crash left half made is removed.
  explicit JobQueue(const Settings& settings);

  /// A new empty folder, for add().
  [[nodiscard]] std::filesystem::path make_incoming();
  /// Throws Refusal.
  void require_room();
  /// Takes over the folder. A job that has this key already is given instead.
  Job add(const Job& job, const std::string& key, const std::filesystem::path& incoming);

  /// Throws Refusal if there is none.
  [[nodiscard]] Job get(std::int64_t id);
  [[nodiscard]] std::optional<Job> with_key(const std::string& key);
  /// The newest first.
  [[nodiscard]] std::vector<Job> list(std::int64_t below, std::int64_t most);
  [[nodiscard]] std::int64_t count(const std::string& state);
  [[nodiscard]] std::filesystem::path folder_of(std::int64_t id) const;

  /// Marks the oldest queued job as running.
  std::optional<Job> start_next();
  /// Ends a running job, or with "queued" gives it back. One that was cancelled meanwhile stays so.
  void settle(std::int64_t id, const std::string& state, const std::string& message, bool crashed = false);
  /// Throws Refusal for a job that has ended.
  void cancel(std::int64_t id);
  /// Throws Refusal for one that has not.
  void remove(std::int64_t id);

 private:
  template <class... Values>
  std::vector<Job> select(const std::string& condition, const Values&... values);

  std::filesystem::path root_;
  std::int64_t most_queued_;
  std::recursive_mutex mutex_;
  runs::Database database_;
  std::int64_t uploads_ = 0;
};

}  // namespace shoal::service
