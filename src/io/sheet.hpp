// Rows of cells as a text file or a workbook has them, before they are given any meaning.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "io/text_file.hpp"

namespace shoal::io {

struct Sheet {
  struct Row {
    int line = 0;
    std::vector<std::string> cells;  ///< trimmed, and not all empty
  };

  std::string source;  ///< the file, and for a workbook the sheet
  std::vector<Row> rows;
  char separator = '\0';  ///< between the cells of a text file
  /// The first cell of a workbook that is text, but holds a number with a point or a comma. What those mean depends on
  /// who typed it.
  std::optional<Place> first_text_number;
  std::string known_column;  ///< one that the study names, by which the header can be told; may be empty
};

/// Splits at the commas, semicolons, tabs or spaces that its header has. Quotes protect those, and line ends too.
Sheet split_into_cells(const TextFile& file, const std::string& known_column = {});
/// The same where the separator is known.
Sheet split_into_cells(const TextFile& file, char separator);

/// The position of the row that names the columns: the first that has "year", "age" or the known column, or years side
/// by side, or else the first with an empty corner above R's row names.
std::optional<std::size_t> find_header(std::span<const Sheet::Row> rows, const std::string& known_column = {});

/// The columns of a header that are years, if it has the years across the top.
std::vector<int> year_columns(const std::vector<std::string>& header);

}  // namespace shoal::io
