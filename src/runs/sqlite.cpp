#include "runs/sqlite.hpp"

#include <stdexcept>
#include <string_view>
#include <system_error>

#include <sqlite3.h>

#include "io/location.hpp"
#include "platform/files.hpp"

namespace shoal::runs {

Database::Database(const std::string& path, Access access)
    : name_(path.empty() ? "a temporary file" : path), handle_(nullptr, sqlite3_close_v2) {
  sqlite3* opened = nullptr;
  const int status =
      sqlite3_open_v2(path.c_str(), &opened,
                      SQLITE_OPEN_FULLMUTEX |
                          (access == Access::kRead ? SQLITE_OPEN_READONLY : SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE),
                      nullptr);
  handle_.reset(opened);
  check(status);
}

void Database::execute(const char* sql) const { check(sqlite3_exec(handle(), sql, nullptr, nullptr, nullptr)); }

void Database::try_execute(const char* sql) const noexcept { sqlite3_exec(handle(), sql, nullptr, nullptr, nullptr); }

int Database::changed_rows() const { return sqlite3_changes(handle()); }

std::int64_t Database::require_format(std::int64_t application, int format, const char* schema) const {
  const auto number = [&](const char* sql) {
    Statement select(*this, sql);
    select.step();
    return select.whole(0);
  };
  if (number("SELECT count(*) FROM sqlite_master") == 0) {
    execute(
        fmt::format("PRAGMA application_id = {}; PRAGMA user_version = {}; {}", application, format, schema).c_str());
  }
  if (number("PRAGMA application_id") != application)
    io::refuse({name_}, "this database is not the one that shoal keeps here. Move it away.");
  const std::int64_t found = number("PRAGMA user_version");
  if (found > format)
    io::refuse({name_}, "this is in format {}, and this shoal reads format {}. Use a newer shoal.", found, format);
  return found;
}

bool Database::is_locked(const std::string& path) {
  const Database database(path);
  if (sqlite3_exec(database.handle(), "BEGIN EXCLUSIVE", nullptr, nullptr, nullptr) != SQLITE_BUSY) return false;
  database.require_locks();
  return true;
}

// SQLite reports a lack of locks as a lock that is taken, or as a failure to write. So this tries one on a file of its
// own.
void Database::require_locks() const {
  const char* const file = sqlite3_db_filename(handle(), "main");
  if (file == nullptr || *file == '\0') return;
  const std::error_code error = platform::lock_error_beside(file);
  if (!error) return;
  io::refuse({name_},
             "this file system has no locks ({}), and shoal needs them to keep its results safe. Use a folder on "
             "another one, or have it mounted with locks: 'flock' or 'localflock' on Lustre, a lock service or "
             "'nolock' on NFS.",
             error.message());
}

bool DatabaseError::is_busy() const { return status_ == SQLITE_BUSY; }
bool DatabaseError::is_damaged() const { return status_ == SQLITE_NOTADB || status_ == SQLITE_CORRUPT; }
bool DatabaseError::is_half_written() const { return status_ == SQLITE_READONLY; }

void Database::check(int status) const {
  if (status == SQLITE_OK || status == SQLITE_ROW || status == SQLITE_DONE) return;
  if (status == SQLITE_BUSY || status == SQLITE_IOERR) require_locks();
  const bool no_room = status == SQLITE_FULL || status == SQLITE_IOERR;
  throw DatabaseError(
      fmt::format("cannot use {}: {}.{}", name_, sqlite3_errstr(status),
                  no_room
                      ? " The disk may be full. What was stored before is intact: make room, and go on with --resume."
                      : ""),
      status);
}

Statement::Statement(const Database& database, const char* sql)
    : database_(database), handle_(nullptr, sqlite3_finalize) {
  sqlite3_stmt* prepared = nullptr;
  database.check(sqlite3_prepare_v2(database.handle(), sql, -1, &prepared, nullptr));
  handle_.reset(prepared);
}

void Statement::reset() { sqlite3_reset(handle_.get()); }

void Statement::bind(int position, std::int64_t value) {
  database_.check(sqlite3_bind_int64(handle_.get(), position, value));
}

void Statement::bind(int position, double value) {
  database_.check(sqlite3_bind_double(handle_.get(), position, value));
}

void Statement::bind(int position, const std::string& value) {
  database_.check(
      sqlite3_bind_text64(handle_.get(), position, value.data(), value.size(), SQLITE_TRANSIENT, SQLITE_UTF8));
}

void Statement::bind(int position, Bytes value) {
  database_.check(
      sqlite3_bind_blob64(handle_.get(), position, value.content.data(), value.content.size(), SQLITE_STATIC));
}

bool Statement::step() {
  const int status = sqlite3_step(handle_.get());
  database_.check(status);
  return status == SQLITE_ROW;
}

std::int64_t Statement::whole(int column) const { return sqlite3_column_int64(handle_.get(), column); }

double Statement::number(int column) const { return sqlite3_column_double(handle_.get(), column); }

std::string Statement::text(int column) const {
  const auto* letters = reinterpret_cast<const char*>(sqlite3_column_text(handle_.get(), column));
  return letters == nullptr ? "" : std::string(letters, sqlite3_column_bytes(handle_.get(), column));
}

std::string_view Statement::bytes(int column) const {
  const auto* first = static_cast<const char*>(sqlite3_column_blob(handle_.get(), column));
  return {first, static_cast<std::size_t>(sqlite3_column_bytes(handle_.get(), column))};
}

}  // namespace shoal::runs
