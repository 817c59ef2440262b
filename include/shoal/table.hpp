#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace shoal {

/// Holds numbers, of which NaN is missing, or text.
struct Column {
  std::string name;
  std::vector<double> numbers;
  std::vector<std::string> text;
};

/// A tidy table, written to a result folder as `name`.csv. Later versions may add columns, so find them by name.
struct Table {
  std::string name;
  std::vector<Column> columns;

  [[nodiscard]] std::size_t rows() const;
  /// Throws std::out_of_range if there is none.
  [[nodiscard]] const Column& column(std::string_view column_name) const;
};

}  // namespace shoal
