#pragma once

#include <optional>
#include <string>
#include <vector>

#include "io/account.hpp"
#include "io/headings.hpp"
#include "io/number_style.hpp"
#include "io/sheet.hpp"

namespace shoal::io {

/// A table with named columns, from a delimited file or a workbook as people make them.
///
/// Titles, remarks, rows of totals and R's row numbers are left out. A table with the years across the top is turned,
/// so that the year is always a column.
class Csv {
 public:
  struct Row {
    int line = 0;
    std::vector<std::string> cells;  ///< one for each column
    std::vector<Place> places;       ///< of the cells, if the table was turned
  };

  /// Enters every value in the account, and there gives the reason for each row that it leaves out.
  Csv(Sheet sheet, TableAccount& account);

  /// As written. Names are compared without regard to case or accents.
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] const std::vector<Row>& rows() const { return rows_; }
  [[nodiscard]] const Location& header() const { return header_; }
  [[nodiscard]] Location where(const Row& row) const { return header_.at(row.line); }
  [[nodiscard]] Place place(const Row& row, int column) const {
    return row.places.empty() ? Place{row.line, file_columns_[column]} : row.places[column];
  }
  /// A warning about how its numbers were read; usually empty.
  [[nodiscard]] const std::string& caution() const { return caution_; }

  /// "year", "age" and "fleet" also find their French and other usual names.
  [[nodiscard]] std::optional<int> find(std::string_view name) const;
  [[nodiscard]] int require(std::string_view name) const;
  /// False for a column of words, or an empty one.
  [[nodiscard]] bool holds_numbers(int column) const;

  /// NaN if missing.
  [[nodiscard]] double number(const Row& row, int column) const {
    return style_.read(row.cells[column], header_.at(place(row, column).line));
  }
  /// A year or an age. A plus sign may follow.
  [[nodiscard]] int whole(const Row& row, int column) const;

 private:
  void name_row_labels(const std::vector<Sheet::Row>& rows);
  void take_rows(std::vector<Sheet::Row> rows, TableAccount& account);
  void drop_unlabelled_total(TableAccount& account);
  void turn(const std::vector<int>& years, TableAccount& account);
  void drop_unnamed_columns(TableAccount& account);
  void settle_number_style(const Sheet& sheet);

  std::vector<std::string> names_;
  std::vector<int> file_columns_;
  std::vector<Row> rows_;
  Location header_;
  NumberStyle style_;
  std::string caution_;
};

}  // namespace shoal::io
