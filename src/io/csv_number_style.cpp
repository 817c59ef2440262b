// What the points and commas in a table's numbers mean, judged from all of them together.
#include <algorithm>

#include "io/csv.hpp"
#include "io/text.hpp"

namespace shoal::io {
namespace {

/// The first row with a number such as 1.085, unless another number shows that a point marks decimals.
const Csv::Row* row_with_doubtful_point(const std::vector<Csv::Row>& rows) {
  const Csv::Row* first = nullptr;
  for (const Csv::Row& row : rows) {
    for (const std::string& cell : row.cells) {
      const std::size_t point = cell.find('.');
      if (point == std::string::npos || !parse_number(cell)) continue;
      if (point == 0 || point > 3 || cell[0] == '0' || cell.size() != point + 4) return nullptr;
      if (first == nullptr) first = &row;
    }
  }
  return first;
}

/// A number such as 1,403 from a file in which all look so. If commas separated thousands, a column with them would
/// usually have smaller numbers too, which have none.
std::optional<std::string> uniform_comma_number(const std::vector<Csv::Row>& rows) {
  std::optional<std::string> example;
  bool has_plain = false;
  for (const Csv::Row& row : rows) {
    const auto has_comma = [](const std::string& cell) {
      return cell.find(',') != std::string::npos && is_numeric_cell(cell);
    };
    const auto first = std::find_if(row.cells.begin(), row.cells.end(), has_comma);
    if (first != row.cells.end() && !example) example = *first;
    for (auto cell = first; cell != row.cells.end(); ++cell) has_plain = has_plain || parse_number(*cell) > 0.0;
  }
  for (std::size_t column = 0; example && column < rows[0].cells.size(); ++column) {
    const auto any = [&](const auto& test) {
      return std::any_of(rows.begin(), rows.end(), [&](const Csv::Row& row) { return test(row.cells[column]); });
    };
    has_plain = has_plain || (any([](const std::string& cell) { return parse_number(cell) > 0.0; }) &&
                              any([](const std::string& cell) { return cell.find(',') != std::string::npos; }));
  }
  return has_plain ? std::nullopt : example;
}

/// A number such as 1,403 from a file whose other numbers are what thousands would leave: all under 1000, with one in
/// the hundreds for every ten that have a comma.
std::optional<std::string> grouped_number(const std::vector<Csv::Row>& rows, std::optional<int> year) {
  std::optional<std::string> example;
  int grouped = 0;
  int plain = 0;
  for (const Csv::Row& row : rows) {
    for (int column = 0; column < std::ssize(row.cells); ++column) {
      const std::string& cell = row.cells[column];
      if (column == year || !is_numeric_cell(cell)) continue;
      if (parse_number(cell) >= 1000.0) return std::nullopt;
      plain += parse_number(cell) >= 100.0 ? 1 : 0;
      if (cell.find(',') != std::string::npos && grouped++ == 0) example = cell;
    }
  }
  return 10 * plain >= grouped ? example : std::nullopt;
}

/// A workbook stores every true number with a point, so those say nothing of what a comma means in its text.
void refuse_mixed_marks(const std::vector<Csv::Row>& rows, const Location& where) {
  bool has_point = false;
  const Csv::Row* with_comma = nullptr;
  for (const Csv::Row& row : rows) {
    for (const std::string& cell : row.cells) {
      const bool is_pointed = cell.find('.') != std::string::npos;
      has_point = has_point || (is_pointed && parse_number(cell));
      if (!is_pointed && cell.find(',') != std::string::npos && is_numeric_cell(cell)) with_comma = &row;
    }
  }
  if (has_point && with_comma != nullptr)
    refuse(where.at(with_comma->line), "a number with a comma is stored as text here. Convert the cell to a number.");
}

}  // namespace

void Csv::settle_number_style(const Sheet& sheet) {
  const char separator = sheet.separator;
  if (sheet.first_text_number && row_with_doubtful_point(rows_) != nullptr) {
    refuse(header_.at(sheet.first_text_number->line),
           "numbers are stored as text here, and their points could separate thousands, as in 1.085, or mark decimals. "
           "Convert the cells to numbers.");
  }
  if (const Row* row = separator == ';' ? row_with_doubtful_point(rows_) : nullptr) {
    refuse(where(*row),
           "every point in this file could separate thousands, as in 1.085, or mark decimals. Remove the "
           "points if they separate thousands; otherwise put commas between the cells, not semicolons.");
  }
  for (const Row& row : rows_) {
    for (const std::string& cell : row.cells) style_.observe(cell);
  }
  if (sheet.first_text_number && style_.is_settled()) refuse_mixed_marks(rows_, header_);
  if (const std::optional<std::string> example = (separator == ',' || sheet.first_text_number) && !style_.is_settled()
                                                     ? grouped_number(rows_, find("year"))
                                                     : std::nullopt) {
    style_.observe("0.5");
    caution_ = fmt::format(
        "commas are read as separating thousands, as in {}, since all the other numbers are whole and under 1000. If "
        "they mark decimals, use points.",
        *example);
  }
  if (separator != ';' || style_.is_settled()) return;
  // Spreadsheets put semicolons between cells where the comma is the decimal mark.
  if (const std::optional<std::string> example = uniform_comma_number(rows_)) {
    style_.observe("0,5");
    caution_ = fmt::format(
        "commas are read as decimal marks, as in {}, since semicolons separate the cells. If they separate thousands, "
        "remove them.",
        *example);
  }
}

}  // namespace shoal::io
