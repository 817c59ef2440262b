#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "io/age_table.hpp"
#include "io/location.hpp"

namespace shoal::io {

/// A tree of settings or results: what a TOML study is read into, and what a JSON summary is written from.
/// The typed getters refuse anything else, naming the key and the line.
class Value {
 public:
  enum class Kind : std::uint8_t { kAbsent, kFlag, kWhole, kNumber, kText, kList, kTable };

  Value() = default;
  // NOLINTBEGIN(google-explicit-constructor): plain values are values.
  Value(bool flag) : kind_(Kind::kFlag), whole_(flag ? 1 : 0) {}
  Value(int whole) : Value(std::int64_t{whole}) {}
  Value(std::int64_t whole) : kind_(Kind::kWhole), whole_(whole), number_(static_cast<double>(whole)) {}
  /// On macOS this is another type than std::int64_t.
  Value(std::same_as<std::ptrdiff_t> auto whole) : Value(std::int64_t{whole}) {}
  Value(double number) : kind_(Kind::kNumber), number_(number) {}
  Value(std::string text) : kind_(Kind::kText), text_(std::move(text)) {}
  Value(std::string_view text) : Value(std::string(text)) {}
  Value(const char* text) : Value(std::string(text)) {}
  Value(Span span) : Value(std::vector{span.first, span.last}) {}
  template <class Item>
  Value(const std::vector<Item>& items) : kind_(Kind::kList), items_(items.begin(), items.end()) {}
  // NOLINTEND(google-explicit-constructor)
  static Value table();

  [[nodiscard]] Kind kind() const { return kind_; }
  explicit operator bool() const { return kind_ != Kind::kAbsent; }
  [[nodiscard]] bool is_numeric() const { return kind_ == Kind::kWhole || kind_ == Kind::kNumber; }
  [[nodiscard]] bool is_text() const { return kind_ == Kind::kText; }
  [[nodiscard]] bool is_list() const { return kind_ == Kind::kList; }
  [[nodiscard]] bool is_table() const { return kind_ == Kind::kTable; }

  /// Its key in its table, or that of the list that it is in.
  [[nodiscard]] const std::string& key() const { return key_; }
  [[nodiscard]] const Location& where() const { return where_; }
  /// Gives it, and all in it that have none, a location.
  void locate(const Location& where);

  /// Where a setting can be given in two ways, the one of higher rank counts. Later sources have higher ranks.
  [[nodiscard]] int rank() const { return rank_; }
  void set_rank(int rank);

  /// What has become of a setting since track() was called on it. Copies share it.
  struct Trace {
    bool is_read = false;  ///< by one of the typed getters
    std::string why_ignored;
  };
  /// Starts a trace for each setting in it. A list is one setting, unless it is a list of tables.
  void track();
  /// Null unless it is tracked.
  [[nodiscard]] const Trace* trace() const { return trace_.get(); }
  /// Says why it, or all that is in it, has no effect although it may have been read.
  void ignore(const std::string& reason) const;

  /// A table's entry; absent if there is none, or if this is itself absent.
  [[nodiscard]] const Value& operator[](std::string_view key) const;
  [[nodiscard]] const Value& require(std::string_view key) const;
  /// Refuses a table with any other key, and suggests the nearest.
  void allow(const std::vector<std::string>& keys) const;
  /// The entries of a table or the items of a list, in the order written. None if absent.
  [[nodiscard]] const std::vector<Value>& entries() const;
  [[nodiscard]] const std::vector<Value>& items() const;

  [[nodiscard]] bool flag() const;
  [[nodiscard]] bool flag_or(bool otherwise) const { return *this ? flag() : otherwise; }
  [[nodiscard]] std::int64_t big_whole() const;
  [[nodiscard]] int whole(int lowest, int highest) const;
  [[nodiscard]] double number() const;
  /// Infinity and NaN too.
  [[nodiscard]] double any_number() const { return number_; }
  [[nodiscard]] double number(double lowest, double highest) const;
  [[nodiscard]] double positive() const;
  [[nodiscard]] const std::string& text() const;
  /// The position of the text among the choices, in any letter case. So go by the choice, and not by the text.
  [[nodiscard]] int choice(const std::vector<std::string>& choices) const;
  template <class Enum>
  [[nodiscard]] Enum choice_or(Enum otherwise, const std::vector<std::string>& choices) const {
    return *this ? static_cast<Enum>(choice(choices)) : otherwise;
  }
  /// `count` numbers, or one that stands for all of them.
  [[nodiscard]] std::vector<double> numbers(int count) const;
  /// [first, last]
  [[nodiscard]] Span span() const;

  /// Adds or replaces an entry; an absent value becomes a table.
  Value& set(const std::string& key, Value value);
  void erase(std::string_view key);
  void push(Value item);
  /// False for a table of separate settings. One that describes a set of data is one value, since parts of two such
  /// tables would describe neither.
  [[nodiscard]] bool is_one_value() const;
  /// Lays another table over this one, entry by entry through nested tables.
  void merge(const Value& other);

  /// Text as it is, and anything else as TOML: for a setting that may be written either way, such as 3 or "3".
  [[nodiscard]] std::string as_text() const;
  /// As TOML on one line.
  [[nodiscard]] std::string to_toml() const;

  [[noreturn]] void expected(std::string_view what) const;

 private:
  void name(const std::string& key);
  void share_trace(const std::shared_ptr<Trace>& trace);
  void note_read() const;

  Kind kind_ = Kind::kAbsent;
  std::int64_t whole_ = 0;
  double number_ = 0.0;
  std::string text_;
  std::vector<Value> items_;
  std::string key_;
  Location where_;
  int rank_ = 0;
  std::shared_ptr<Trace> trace_;
};

/// The dotted key of the first place where two trees differ, whatever the order of their tables.
std::optional<std::string> first_difference(const Value& a, const Value& b);

/// A key as TOML needs it, quoted unless it is plain.
std::string toml_key(const std::string& key);

}  // namespace shoal::io
