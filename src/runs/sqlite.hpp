// A thin owner of SQLite's handles. Every failure throws, and values are only ever bound, never pasted into SQL.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>

struct sqlite3;
struct sqlite3_stmt;

namespace shoal::runs {

class Database;

class Statement {
 public:
  Statement(const Database& database, const char* sql);

  /// Starts again with new values for the placeholders, in order. Spans must stay valid until the last step().
  template <class... Values>
  Statement& with(const Values&... values) {
    reset();
    [[maybe_unused]] int position = 0;
    (bind(++position, values), ...);
    return *this;
  }

  /// True if there is a row to read.
  bool step();

  [[nodiscard]] std::int64_t whole(int column) const;
  [[nodiscard]] double number(int column) const;
  [[nodiscard]] std::string text(int column) const;
  /// Copies a blob, which must be exactly this long.
  void numbers(int column, std::span<double> values) const;

 private:
  void reset();
  void bind(int position, std::int64_t value);
  void bind(int position, int value) { bind(position, std::int64_t{value}); }
  void bind(int position, double value);
  void bind(int position, const std::string& value);
  void bind(int position, std::span<const double> values);

  const Database& database_;
  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> handle_;
};

class Database {
 public:
  /// An empty path gives a private database that spills to a temporary file and goes away with the object.
  explicit Database(const std::string& path);

  void execute(const char* sql) const;
  /// Throws std::runtime_error, naming the file, unless `status` is one of success.
  void check(int status) const;
  [[nodiscard]] sqlite3* handle() const { return handle_.get(); }

 private:
  std::string name_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_;
};

}  // namespace shoal::runs
