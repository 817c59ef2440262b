#include "runs/ledger.hpp"

#include <algorithm>

#include "io/location.hpp"

namespace shoal::runs {
namespace {

constexpr std::int64_t kLedgerApplication = 0x73686C31;  // "shl1"

// A rollback journal, not a write-ahead log, since that one needs memory shared by way of the file system.
Database& as_ledger(Database& database, const std::filesystem::path& file) {
  try {
    database.execute(file.empty() ? "PRAGMA journal_mode = OFF; BEGIN"
                                  : "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = DELETE; PRAGMA synchronous "
                                    "= NORMAL; BEGIN EXCLUSIVE");
  } catch (const DatabaseError& error) {
    if (error.is_busy()) refuse_checkpoint_in_use(file);
    if (error.is_damaged())
      io::refuse({file.string()}, "this is not a checkpoint, or is damaged. Remove it, or start again with --force.");
    throw;
  }
  database.require_format(
      kLedgerApplication, Ledger::kFormat,
      "CREATE TABLE notes (key TEXT PRIMARY KEY, value TEXT NOT NULL);"
      "CREATE TABLE results (part TEXT NOT NULL, job INTEGER NOT NULL, row BLOB NOT NULL, PRIMARY KEY (part, job))");
  return database;
}

}  // namespace

void refuse_checkpoint_in_use(const std::filesystem::path& file) {
  io::refuse({file.string()}, "another shoal is using this checkpoint. Wait for it, or choose another --out.");
}

Ledger::Ledger(const std::filesystem::path& file)
    : database_(file.string()),
      insert_(as_ledger(database_, file), "INSERT OR IGNORE INTO results VALUES (?, ?, ?)"),
      durable_(!file.empty()) {}

Ledger::~Ledger() { database_.try_execute("COMMIT"); }

std::optional<std::string> Ledger::note(const std::string& key) {
  Statement select(database_, "SELECT value FROM notes WHERE key = ?");
  return select.with(key).step() ? std::optional(select.text(0)) : std::nullopt;
}

void Ledger::set_note(const std::string& key, const std::string& value) {
  Statement(database_, "INSERT OR REPLACE INTO notes VALUES (?, ?)").with(key, value).step();
  commit();
}

void Ledger::put(const std::string& part, std::int64_t job, std::string_view bytes) {
  const std::scoped_lock lock(mutex_);
  insert_.with(part, job, Bytes{bytes}).step();
  if (durable_ && Clock::now() >= next_commit_) commit();
}

void Ledger::commit() {
  constexpr int kWorkForEachCommit = 60;
  const Clock::time_point start = Clock::now();
  if (durable_) database_.execute("COMMIT; BEGIN");
  next_commit_ =
      start + std::max<Clock::duration>(std::chrono::milliseconds(200), kWorkForEachCommit * (Clock::now() - start));
}

std::vector<JobRange> Ledger::missing(const std::string& part, JobRange jobs) {
  std::vector<JobRange> gaps;
  Statement select(database_, "SELECT job FROM results WHERE part = ? AND job BETWEEN ? AND ? ORDER BY job");
  std::int64_t next = jobs.first;
  for (select.with(part, jobs.first, jobs.last); select.step(); next = select.whole(0) + 1) {
    if (select.whole(0) > next) gaps.push_back({next, select.whole(0) - 1});
  }
  if (next <= jobs.last) gaps.push_back({next, jobs.last});
  return gaps;
}

void Ledger::for_each(const std::string& part, JobRange jobs,
                      const std::function<void(std::int64_t, std::string_view)>& visit) {
  Statement select(database_, "SELECT job, row FROM results WHERE part = ? AND job BETWEEN ? AND ? ORDER BY job");
  for (select.with(part, jobs.first, jobs.last); select.step();) visit(select.whole(0), select.bytes(1));
}

void Ledger::absorb(Ledger& other) {
  for (Statement select(other.database_, "SELECT part, job, row FROM results"); select.step();)
    put(select.text(0), select.whole(1), select.bytes(2));
  commit();
}

}  // namespace shoal::runs
