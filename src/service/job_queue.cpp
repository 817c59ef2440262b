#include "service/job_queue.hpp"

#include <mutex>
#include <system_error>
#include <utility>

#include <fmt/format.h>

#include "io/json.hpp"
#include "io/text.hpp"

namespace shoal::service {
namespace {

constexpr std::int64_t kQueueApplication = 0x73686C32;  // "shl2"

std::string queue_file(const std::filesystem::path& root) {
  std::filesystem::create_directories(root);
  const std::filesystem::path file = root / "queue.sqlite";
  if (!std::filesystem::exists(file) && !std::filesystem::is_empty(root))
    io::refuse({root.string()},
               "this folder has other files, which the server might remove. Give it a folder of its own.");
  if (runs::Database::is_locked(file.string()))
    io::refuse({root.string()}, "another server is using this folder. Stop it, or choose another.");
  return file.string();
}

}  // namespace

JobQueue::JobQueue(const Settings& settings)
    : root_(settings.folder), most_queued_(settings.most_queued), database_(queue_file(root_)) {
  database_.execute("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE");
  database_.require_format(kQueueApplication, kFormat, R"(
    CREATE TABLE jobs (
      id INTEGER PRIMARY KEY AUTOINCREMENT, key TEXT UNIQUE, name TEXT NOT NULL, arguments TEXT NOT NULL,
      state TEXT NOT NULL DEFAULT 'queued', message TEXT NOT NULL DEFAULT '',
      starts INTEGER NOT NULL DEFAULT 0, crashes INTEGER NOT NULL DEFAULT 0,
      submitted TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%SZ', 'now')), finished TEXT);
    CREATE INDEX jobs_by_state ON jobs (state, id))");
  database_.execute("UPDATE jobs SET state = 'queued' WHERE state = 'running'; COMMIT");
  std::filesystem::remove_all(root_ / "incoming");
  std::filesystem::create_directories(root_ / "jobs");
  for (const std::filesystem::directory_entry& entry : std::filesystem::directory_iterator(root_ / "jobs")) {
    const std::optional<int> id = io::parse_whole(entry.path().filename().string());
    if (id && select("id = ?", *id).empty()) std::filesystem::remove_all(entry.path());
  }
}

template <class... Values>
std::vector<Job> JobQueue::select(const std::string& condition, const Values&... values) {
  const std::scoped_lock lock(mutex_);
  runs::Statement rows(
      database_,
      ("SELECT id, name, arguments, state, message, starts, crashes, submitted, finished FROM jobs WHERE " + condition)
          .c_str());
  std::vector<Job> jobs;
  for (rows.with(values...); rows.step();) {
    Job& job = jobs.emplace_back(rows.whole(0), rows.text(1), std::vector<std::string>(), rows.text(3), rows.text(4),
                                 rows.whole(5), rows.whole(6), rows.text(7), rows.text(8));
    const io::Value words = io::parse_json(rows.text(2)).value_or(io::Value());
    for (const io::Value& word : words.items()) job.arguments.push_back(word.text());
  }
  return jobs;
}

std::filesystem::path JobQueue::make_incoming() {
  const std::scoped_lock lock(mutex_);
  std::filesystem::path folder = root_ / "incoming" / std::to_string(++uploads_);
  std::filesystem::create_directories(folder);
  return folder;
}

void JobQueue::require_room() {
  if (count("queued") >= most_queued_)
    throw Refusal(429, fmt::format("The queue has {} jobs, its limit. Try again later.", most_queued_));
}

Job JobQueue::add(const Job& job, const std::string& key, const std::filesystem::path& incoming) {
  const std::scoped_lock lock(mutex_);
  if (std::optional<Job> earlier = with_key(key)) return *earlier;
  require_room();
  database_.execute("BEGIN");
  try {
    runs::Statement(database_, "INSERT INTO jobs (key, name, arguments) VALUES (nullif(?, ''), ?, ?)")
        .with(key, job.name, io::to_json(job.arguments))
        .step();
    Job added = select("id = last_insert_rowid()").at(0);
    std::filesystem::remove_all(folder_of(added.id));
    std::filesystem::rename(incoming, folder_of(added.id));
    database_.execute("COMMIT");
    return added;
  } catch (...) {
    database_.try_execute("ROLLBACK");
    throw;
  }
}

Job JobQueue::get(std::int64_t id) {
  std::vector<Job> found = select("id = ?", id);
  if (found.empty()) throw Refusal(404, fmt::format("There is no job {}.", id));
  return std::move(found[0]);
}

std::optional<Job> JobQueue::with_key(const std::string& key) {
  const std::vector<Job> found = select("key = ?", key);
  return found.empty() ? std::nullopt : std::optional(found[0]);
}

std::vector<Job> JobQueue::list(std::int64_t below, std::int64_t most) {
  return select("id < ? ORDER BY id DESC LIMIT ?", below, most);
}

std::int64_t JobQueue::count(const std::string& state) {
  const std::scoped_lock lock(mutex_);
  runs::Statement rows(database_, "SELECT count(*) FROM jobs WHERE state = ?");
  rows.with(state).step();
  return rows.whole(0);
}

std::filesystem::path JobQueue::folder_of(std::int64_t id) const { return root_ / "jobs" / std::to_string(id); }

std::optional<Job> JobQueue::start_next() {
  const std::scoped_lock lock(mutex_);
  const std::vector<Job> next = select("state = 'queued' ORDER BY id LIMIT 1");
  if (next.empty()) return std::nullopt;
  runs::Statement(database_, "UPDATE jobs SET state = 'running', starts = starts + 1 WHERE id = ?")
      .with(next[0].id)
      .step();
  return next[0];
}

void JobQueue::settle(std::int64_t id, const std::string& state, const std::string& message, bool crashed) {
  const std::scoped_lock lock(mutex_);
  runs::Statement(database_, R"(
    UPDATE jobs SET state = ?1, message = ?2, crashes = crashes + ?3,
      finished = CASE WHEN ?1 != 'queued' THEN strftime('%Y-%m-%dT%H:%M:%SZ', 'now') END
    WHERE id = ?4 AND state IN ('queued', 'running'))")
      .with(state, message, crashed ? 1 : 0, id)
      .step();
}

void JobQueue::cancel(std::int64_t id) {
  const std::scoped_lock lock(mutex_);
  if (!get(id).is_active()) throw Refusal(409, "This job has ended already.");
  settle(id, "cancelled", "");
}

void JobQueue::remove(std::int64_t id) {
  {
    const std::scoped_lock lock(mutex_);
    if (get(id).is_active()) throw Refusal(409, "This job has not ended. Cancel it first.");
    runs::Statement(database_, "DELETE FROM jobs WHERE id = ?").with(id).step();
  }
  std::error_code left_for_next_start;
  std::filesystem::remove_all(folder_of(id), left_for_next_start);
}

}  // namespace shoal::service
