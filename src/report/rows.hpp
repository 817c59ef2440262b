#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "shoal/table.hpp"

namespace shoal::report {

/// Some rows of a table, which must outlive this. A null table has none.
class Rows {
 public:
  explicit Rows(const Table* table);

  [[nodiscard]] bool empty() const { return rows_.empty(); }
  [[nodiscard]] std::size_t size() const { return rows_.size(); }
  [[nodiscard]] bool has(std::string_view column) const;
  [[nodiscard]] Rows where(std::string_view column, std::string_view text) const;
  [[nodiscard]] Rows where(std::string_view column, double number) const;
  /// The rows that share a value of a column, in order of first appearance. NaNs are one group.
  [[nodiscard]] std::vector<Rows> by(std::string_view column) const;

  /// Each row alone.
  [[nodiscard]] std::vector<Rows> each() const;
  /// There must be one.
  [[nodiscard]] Rows last() const { return {table_, {rows_.back()}}; }

  /// A column that the table lacks is all NaN.
  [[nodiscard]] std::vector<double> numbers(std::string_view column) const;
  /// Of the first row: NaN or empty if there is no such row or column.
  [[nodiscard]] double number(std::string_view column) const;
  [[nodiscard]] const std::string& text(std::string_view column) const;
  /// The names of the table's columns.
  [[nodiscard]] std::vector<std::string> columns() const;

 private:
  Rows(const Table* table, std::vector<std::size_t> rows) : table_(table), rows_(std::move(rows)) {}

  const Table* table_;
  std::vector<std::size_t> rows_;
};

}  // namespace shoal::report
