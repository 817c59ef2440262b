#pragma once

#include <optional>
#include <string>
#include <vector>

#include "io/age_table.hpp"
#include "io/number_style.hpp"
#include "io/text_file.hpp"

namespace shoal::io {

/// A delimited file as spreadsheets and R save it: commas, semicolons or tabs, with or without a title, blank rows,
/// trailing separators and a column of row names.
class Csv {
 public:
  struct Row {
    int line = 0;
    std::vector<std::string> cells;  ///< one for each column
  };

  explicit Csv(const TextFile& file);

  /// As written. Names are compared without regard to case or accents.
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] const std::vector<Row>& rows() const { return rows_; }
  [[nodiscard]] const Location& header() const { return header_; }
  [[nodiscard]] Location where(const Row& row) const { return header_.at(row.line); }

  /// "year", "age" and "fleet" also find their French and other usual names.
  [[nodiscard]] std::optional<int> find(std::string_view name) const;
  [[nodiscard]] int require(std::string_view name) const;

  /// NaN if missing.
  [[nodiscard]] double number(const Row& row, int column) const { return style_.read(row.cells[column], where(row)); }
  /// A year or an age. A plus sign may follow.
  [[nodiscard]] int whole(const Row& row, int column) const;

 private:
  void take_rows(std::vector<Row> rows);
  void drop_unnamed_columns();

  std::vector<std::string> names_;
  std::vector<Row> rows_;
  Location header_;
  NumberStyle style_;
};

/// Which part of a file with several series to read. Empty strings choose the only one there is.
struct CsvSelection {
  std::string column;
  std::string fleet;
  /// (column, value) that a row must have.
  std::vector<std::pair<std::string, std::string>> where;
};

/// Reads a wide table (the year, then a column for each age) or a long one (year, age and value). A long table may
/// lack the year or the age, and its span of those is then empty. Absent cells are missing.
AgeTable read_age_table(const Csv& csv, const CsvSelection& selection = {});

}  // namespace shoal::io
