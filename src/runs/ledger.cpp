#include "runs/ledger.hpp"

#include <algorithm>
#include <utility>

#include "io/location.hpp"

namespace shoal::runs {
namespace {

constexpr std::int64_t kLedgerApplication = 0x73686C31;  // "shl1"

constexpr const char* kSchema =
    "CREATE TABLE notes (key TEXT PRIMARY KEY, value TEXT NOT NULL);"
    "CREATE TABLE results (part TEXT NOT NULL, job INTEGER NOT NULL, backend TEXT NOT NULL DEFAULT '',"
    "                      row BLOB NOT NULL, PRIMARY KEY (part, job))";

// Large pages halve the time to store a row, which no other thread can do meanwhile. The journal is for rolling back,
// since a write-ahead log needs memory shared by way of the file system.
constexpr const char* kBeginDurable =
    "PRAGMA page_size = 32768; PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = DELETE;"
    "PRAGMA synchronous = NORMAL; BEGIN EXCLUSIVE";
constexpr const char* kBeginTemporary = "PRAGMA page_size = 32768; PRAGMA journal_mode = OFF; BEGIN";
constexpr const char* kBeginReading = "BEGIN; PRAGMA schema_version";

/// Gives the format that it is then in.
std::int64_t open_as_ledger(const Database& database, const std::filesystem::path& file, Access access) {
  try {
    database.execute(access == Access::kRead ? kBeginReading : file.empty() ? kBeginTemporary : kBeginDurable);
  } catch (const DatabaseError& error) {
    if (error.is_busy()) refuse_checkpoint_in_use(file);
    if (error.is_damaged())
      io::refuse({file.string()}, "this is not a checkpoint, or is damaged. Remove it, or start again with --force.");
    throw;
  }
  const std::int64_t format = database.require_format(kLedgerApplication, Ledger::kFormat, kSchema);
  if (format > 1 || access == Access::kRead) return format;
  database.execute("ALTER TABLE results ADD COLUMN backend TEXT NOT NULL DEFAULT ''; PRAGMA user_version = 2");
  return 2;
}

}  // namespace

void refuse_checkpoint_in_use(const std::filesystem::path& file) {
  io::refuse({file.string()}, "another shoal is using this checkpoint. Wait for it, or choose another --out.");
}

LedgerState examine_ledger(const std::filesystem::path& file) {
  try {
    const Database database(file.string(), Access::kRead);
    Statement tables(database, "SELECT 1 FROM sqlite_master");
    if (!tables.step()) return LedgerState::kBeingWritten;
    Statement check(database, "PRAGMA integrity_check(1)");
    return check.step() && check.text(0) == "ok" ? LedgerState::kReadable : LedgerState::kDamaged;
  } catch (const DatabaseError& error) {
    if (error.is_damaged()) return LedgerState::kDamaged;
    if (error.is_busy() || error.is_half_written()) return LedgerState::kBeingWritten;
    throw;
  }
}

Ledger::Ledger(const std::filesystem::path& file, Access access)
    : database_(file.string(), access), format_(open_as_ledger(database_, file, access)), durable_(!file.empty()) {
  if (access == Access::kRead) return;
  for (Statement select(database_, "SELECT part, backend FROM results WHERE backend != ''"); select.step();)
    ++backends_[select.text(0)][select.text(1)];
  insert_.emplace(database_, "INSERT OR IGNORE INTO results (part, job, backend, row) VALUES (?, ?, ?, ?)");
}

Ledger::~Ledger() { database_.try_execute("COMMIT"); }

std::optional<std::string> Ledger::note(const std::string& key) {
  Statement select(database_, "SELECT value FROM notes WHERE key = ?");
  return select.with(key).step() ? std::optional(select.text(0)) : std::nullopt;
}

void Ledger::set_note(const std::string& key, const std::string& value) {
  const std::scoped_lock lock(mutex_);
  Statement(database_, "INSERT OR REPLACE INTO notes VALUES (?, ?)").with(key, value).step();
  commit();
}

void Ledger::put(const std::string& part, std::int64_t job, std::string_view bytes) {
  const std::scoped_lock lock(mutex_);
  insert(part, job, bytes, backend_);
}

void Ledger::set_backend(std::string name) {
  const std::scoped_lock lock(mutex_);
  backend_ = std::move(name);
}

void Ledger::insert(const std::string& part, std::int64_t job, std::string_view bytes, const std::string& backend) {
  insert_.value().with(part, job, backend, Bytes{bytes}).step();
  if (!backend.empty() && database_.changed_rows() > 0) ++backends_[part][backend];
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
  Statement select(other.database_, other.format_ == 1 ? "SELECT part, job, row, '' FROM results"
                                                       : "SELECT part, job, row, backend FROM results");
  while (select.step()) insert(select.text(0), select.whole(1), select.bytes(2), select.text(3));
  commit();
}

}  // namespace shoal::runs
