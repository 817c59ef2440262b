#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <ostream>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "shoal/table.hpp"

namespace shoal::io {

/// One value of a row.
class Field {
 public:
  // NOLINTBEGIN(google-explicit-constructor): rows are written as plain lists.
  Field(double number) : value_(number) {}
  Field(int number) : value_(static_cast<double>(number)) {}
  Field(std::int64_t number) : value_(static_cast<double>(number)) {}
  /// On macOS this is another type than std::int64_t.
  Field(std::same_as<std::ptrdiff_t> auto number) : Field(std::int64_t{number}) {}
  Field(std::string text) : value_(std::move(text)) {}
  Field(std::string_view text) : value_(std::string(text)) {}
  Field(const char* text) : value_(std::string(text)) {}
  // NOLINTEND(google-explicit-constructor)

  void append_to(Column& column) const;

 private:
  std::variant<double, std::string> value_;
};

Table make_table(std::string name, const std::vector<std::string>& column_names);
/// One field for each column, and always of the same kind.
void add_row(Table& table, std::span<const Field> fields);
inline void add_row(Table& table, std::initializer_list<Field> fields) { add_row(table, std::span(fields)); }

/// A year or an age, of which a negative one is missing.
double or_missing(int value);

enum class CsvStyle : std::uint8_t {
  kDecimalPoint,
  kDecimalComma,  ///< with semicolons between cells, as a French spreadsheet expects
};

/// At full precision, with NA for missing. Text that a spreadsheet would take for a formula gets a leading apostrophe.
void write_csv(const Table& table, std::ostream& stream, int threads = 1, CsvStyle style = CsvStyle::kDecimalPoint);

/// The reverse, for what that wrote with decimal points. A column is of numbers if all its cells are, unless it is
/// among `text_columns`. Empty if the rows differ in length.
Table read_csv(std::string name, std::istream& stream, const std::vector<std::string>& text_columns = {});

/// Aligned for a terminal: the first column, and any other of words, to the left.
std::string align_columns(const std::vector<std::vector<std::string>>& rows);

/// Four significant digits or so, without an exponent for everyday sizes.
std::string readable(double value);
std::string fixed(double value, int decimals);
/// A share as a percentage with one decimal.
std::string percent(double share);

}  // namespace shoal::io
