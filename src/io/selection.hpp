// Taking series out of a table: which rows and columns are meant, and why the others are not.
#pragma once

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "io/inputs.hpp"

namespace shoal::io {

/// Which part of a table to read. Empty strings choose the only one there is.
struct Selection {
  std::string purpose;  ///< the study's key or the fleet's name. Among several columns, one of that name is meant
  std::string column;
  std::string fleet;
  bool names_fleet = false;  ///< the study chose `fleet` itself, so it knows that the file has others
  bool is_series = true;     ///< false for errors, bounds and the like, which are never picked by elimination
  /// (column, value) that a row must have.
  std::vector<std::pair<std::string, std::string>> where;
};

/// The columns that may hold values: all but the year, the age, the fleet and those of `where`.
std::vector<int> value_columns(const Csv& csv, const Selection& selection);

/// Gives the reason why a column is not read. With a `remedy`, the user gets a warning.
void pass_column(const Csv& csv, int column, const std::string& reason, const std::string& remedy, Inputs& inputs);

/// The rows that are meant, of which there is at least one. The account gets the reason for the values that the other
/// rows have in `columns`.
std::vector<const Csv::Row*> select_rows(const Csv& csv, const Selection& selection, std::span<const int> columns,
                                         Inputs& inputs);

/// Refuses a second row for the same `what`, and names the column that tells the two apart if there is one.
[[noreturn]] void refuse_repeat(const Csv& csv, const Csv::Row& first, const Csv::Row& second, const std::string& what);

/// Reads a wide table (the year, then a column for each age) or a long one (year, age and value). A long table may
/// lack the year or the age, and its span of those is then empty. Absent cells are missing.
AgeTable read_age_table(const Csv& csv, const Selection& selection, Inputs& inputs);

}  // namespace shoal::io
