#include "runs/sqlite.hpp"

#include <sqlite3.h>

#include <cstring>
#include <stdexcept>

namespace shoal::runs {

Database::Database(const std::string& path)
    : name_(path.empty() ? "a temporary file" : path), handle_(nullptr, sqlite3_close_v2) {
  sqlite3* opened = nullptr;
  const int status = sqlite3_open(path.c_str(), &opened);
  handle_.reset(opened);
  check(status);
}

void Database::execute(const char* sql) const { check(sqlite3_exec(handle(), sql, nullptr, nullptr, nullptr)); }

void Database::check(int status) const {
  if (status == SQLITE_OK || status == SQLITE_ROW || status == SQLITE_DONE) return;
  throw std::runtime_error("cannot use " + name_ + ": " + sqlite3_errmsg(handle()) + ".");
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

void Statement::bind(int position, std::span<const double> values) {
  database_.check(sqlite3_bind_blob64(handle_.get(), position, values.data(), values.size_bytes(), SQLITE_STATIC));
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

void Statement::numbers(int column, std::span<double> values) const {
  const void* blob = sqlite3_column_blob(handle_.get(), column);
  if (static_cast<std::size_t>(sqlite3_column_bytes(handle_.get(), column)) != values.size_bytes()) {
    throw std::runtime_error("a stored result has the wrong length; the store is damaged.");
  }
  if (!values.empty()) std::memcpy(values.data(), blob, values.size_bytes());
}

}  // namespace shoal::runs
