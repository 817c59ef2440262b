// A thin owner of SQLite's handles. Every failure throws, and values are only ever bound, never pasted into SQL.
#pragma once

#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>

struct sqlite3;
struct sqlite3_stmt;

namespace shoal::runs {

class Database;

/// A reader changes nothing, not even to undo a write that was cut short. Where locks do not reach across machines,
/// that write may still be going on.
enum class Access : std::uint8_t { kRead, kWrite };

class DatabaseError : public std::runtime_error {
 public:
  DatabaseError(const std::string& message, int status) : std::runtime_error(message), status_(status) {}

  [[nodiscard]] bool is_busy() const;
  [[nodiscard]] bool is_damaged() const;
  /// A reader met a write that has not ended.
  [[nodiscard]] bool is_half_written() const;

 private:
  int status_;
};

/// To be bound as a blob.
struct Bytes {
  std::string_view content;
};

class Statement {
 public:
  Statement(const Database& database, const char* sql);

  /// Starts again with new values for the placeholders, in order. Bytes must stay valid until the last step().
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
  /// Valid until the next step.
  [[nodiscard]] std::string_view bytes(int column) const;

 private:
  void reset();
  void bind(int position, std::int64_t value);
  void bind(int position, int value) { bind(position, std::int64_t{value}); }
  void bind(int position, double value);
  void bind(int position, const std::string& value);
  void bind(int position, Bytes value);

  const Database& database_;
  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> handle_;
};

class Database {
 public:
  /// An empty path gives a private database that spills to a temporary file and goes away with the object.
  explicit Database(const std::string& path, Access access = Access::kWrite);

  void execute(const char* sql) const;
  void try_execute(const char* sql) const noexcept;
  /// Runs `schema` on an empty database. Refuses one that is another program's, or of a later format. Gives its format.
  std::int64_t require_format(std::int64_t application, int format, const char* schema) const;
  /// Whether another connection holds the file.
  static bool is_locked(const std::string& path);
  /// Throws DatabaseError, naming the file, unless `status` is one of success.
  void check(int status) const;
  /// By the last statement.
  [[nodiscard]] int changed_rows() const;
  [[nodiscard]] sqlite3* handle() const { return handle_.get(); }

 private:
  void require_locks() const;

  std::string name_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_;
};

}  // namespace shoal::runs
