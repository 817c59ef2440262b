#include "io/csv.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numeric>
#include <string_view>
#include <utility>

#include "io/limits.hpp"
#include "io/text.hpp"

namespace shoal::io {
namespace {

void pass_row(int line, const std::vector<std::string>& cells, const std::string& reason, TableAccount& account) {
  const int fate = account.fate({Stage::kPassed, reason});
  for (int column = 0; column < std::ssize(cells); ++column) {
    if (!cells[column].empty()) account.mark({line, column + 1}, fate);
  }
}

/// Why a row is not data, going by its cell in the column `key`, which is the year or the age. Empty if it is data.
std::string why_not_data(const std::vector<std::string>& cells, std::size_t key) {
  if (cells[0].starts_with('#')) return "they are a comment";
  const std::string label = key < cells.size() ? cells[key] : "";
  if (is_numeric_cell(label) || age_in(label)) return {};
  // A footnote may well have a year in it.
  const auto is_value = [](const std::string& cell) { return is_numeric_cell(cell) && !year_in(cell); };
  const bool is_short = std::ssize(cells) - std::ranges::count(cells, "") <= 2;
  if (std::none_of(cells.begin(), cells.end(), is_numeric_cell) ||
      (is_short && label.find(' ') != std::string::npos && std::none_of(cells.begin(), cells.end(), is_value)))
    return "they are a remark";
  const bool is_summary = label.empty() ? std::any_of(cells.begin(), cells.end(), names_summary) : names_summary(label);
  return is_summary ? "they are a row of totals or means" : "";
}

/// Joins a header of two rows, in which "Age" stands above the ages or "Year" above the years.
bool join_second_header(std::vector<std::string>& names, const std::vector<std::string>& second) {
  const auto is_heading = [](const std::string& cell) { return age_in(cell).has_value(); };
  const auto first = std::find_if(second.begin(), second.end(), [](const auto& cell) { return !cell.empty(); });
  const auto start = static_cast<std::size_t>(first - second.begin());
  if (start == 0 || start + 1 != names.size() || !is_among(canonical_heading(names.back()), "age year") ||
      std::count_if(first, second.end(), is_heading) < 2)
    return false;
  names.pop_back();
  names.insert(names.end(), first, second.end());
  return true;
}

}  // namespace

Csv::Csv(Sheet sheet, TableAccount& account) {
  const std::optional<std::size_t> header = find_header(sheet.rows, sheet.known_column);
  if (!header) {
    refuse({sheet.source, 1},
           "found no header row. Start the table with the names of its columns, one of them 'year' or "
           "'age', separated by commas, semicolons or tabs.");
  }
  for (const Sheet::Row& title : std::span(sheet.rows).first(*header))
    pass_row(title.line, title.cells, "they are above the header", account);
  header_ = {sheet.source, sheet.rows[*header].line};
  names_ = std::move(sheet.rows[*header].cells);
  if (names_.size() > kMaxColumns) refuse(header_, "there are more than {} columns, the limit.", kMaxColumns);
  while (names_.back().empty()) names_.pop_back();
  std::size_t first_row = *header + 1;
  if (first_row < sheet.rows.size() && join_second_header(names_, sheet.rows[first_row].cells)) ++first_row;
  sheet.rows.erase(sheet.rows.begin(), sheet.rows.begin() + static_cast<std::ptrdiff_t>(first_row));
  for (Sheet::Row& row : sheet.rows) {
    // A workbook does not store the empty cells at the end of a row.
    if (sheet.separator == '\0')
      row.cells.resize(
          std::max(row.cells.size(), std::min<std::size_t>(names_.size(), kMaxFileValues / sheet.rows.size())));
    while (row.cells.size() > names_.size() && row.cells.back().empty()) row.cells.pop_back();
  }
  name_row_labels(sheet.rows);
  take_rows(std::move(sheet.rows), account);
  if (const std::vector<int> years = year_columns(names_); !years.empty()) turn(years, account);
  drop_unnamed_columns(account);
  drop_unlabelled_total(account);
  settle_number_style(sheet);

  for (int column = 0; column < std::ssize(names_); ++column) {
    const bool is_label = is_among(canonical_heading(names_[column]), "year age fleet");
    const int fate = account.fate({is_label ? Stage::kLabel : Stage::kUnread,
                                   fmt::format("nothing asks for the column '{}'", excerpt(names_[column]))});
    for (const Row& row : rows_) {
      if (!row.cells[column].empty()) account.mark(place(row, column), fate);
    }
  }
}

/// R's write.table leaves the column of row names out of the header, and write.csv leaves it without a name.
void Csv::name_row_labels(const std::vector<Sheet::Row>& rows) {
  const bool across = !year_columns(names_).empty();
  bool lacks_corner = !rows.empty();
  for (std::size_t i = 0; i < rows.size(); ++i) {
    lacks_corner = lacks_corner && rows[i].cells.size() == names_.size() + 1 &&
                   (across ? year_in(names_[0]).has_value() : rows[i].cells[0] == std::to_string(i + 1));
  }
  if (lacks_corner) names_.insert(names_.begin(), "");
  if (across || find("year") || find("age")) return;
  // The row names are then the years. Any columns before them are a margin.
  for (std::size_t column = 0; column < names_.size() && names_[column].empty(); ++column) {
    if (rows.empty() || column >= rows[0].cells.size() || rows[0].cells[column].empty()) continue;
    names_[column] = "year";
    return;
  }
}

void Csv::take_rows(std::vector<Sheet::Row> rows, TableAccount& account) {
  const std::vector<int> years = year_columns(names_);
  const std::optional<int> age = find("age");
  const int key = years.empty() ? find("year").value_or(age.value_or(0)) : years[0];
  for (Sheet::Row& row : rows) {
    // With the years across the top, rows have names, and a total becomes a column.
    std::string reason = why_not_data(row.cells, key);
    if (!years.empty() && row.cells.size() == names_.size() && !row.cells[0].starts_with('#') &&
        std::any_of(years.begin(), years.end(), [&](int column) {
          return is_numeric_cell(row.cells[column]) ||
                 (!row.cells[column].empty() && is_missing_mark(row.cells[column]));
        }))
      reason.clear();
    if (reason.empty() && age && years.empty() && *age < std::ssize(row.cells) && !age_in(row.cells[*age]) &&
        !same_word(row.cells[*age], "all") && names_summary(row.cells[*age]))
      reason = "they are a row of totals or means";
    if (!reason.empty()) {
      pass_row(row.line, row.cells, reason, account);
      continue;
    }
    // Words after the last column are a remark.
    if (row.cells.size() == names_.size() + 1 && is_numeric_cell(row.cells[names_.size() - 1]) &&
        !is_numeric_cell(row.cells.back()) && !is_missing_mark(row.cells.back())) {
      account.mark({row.line, static_cast<int>(row.cells.size())}, account.fate({Stage::kPassed, "they are a remark"}));
      row.cells.pop_back();
    }
    if (row.cells.size() != names_.size()) {
      refuse(header_.at(row.line),
             "this row has {} cells, but the header on line {} has {}. Give each column one cell, with NA "
             "for a missing value; if commas are decimal marks, separate cells with semicolons.",
             row.cells.size(), header_.line, names_.size());
    }
    rows_.push_back({row.line, std::move(row.cells)});
  }
  if (rows_.empty()) refuse(header_, "there are no rows below this header. The file may have been cut short.");
  file_columns_.resize(names_.size());
  std::iota(file_columns_.begin(), file_columns_.end(), 1);
}

/// A last row that has no year, and holds the sums of the columns.
void Csv::drop_unlabelled_total(TableAccount& account) {
  const std::optional<int> year = find("year");
  const Row& last = rows_.back();
  if (!year || rows_.size() < 3 || !last.places.empty() || !last.cells[*year].empty()) return;
  for (std::size_t column = 0; column < names_.size(); ++column) {
    const std::optional<double> total = parse_number(last.cells[column]);
    double sum = 0.0;
    for (const Row& row : std::span(rows_).first(rows_.size() - 1))
      sum += parse_number(row.cells[column]).value_or(0.0);
    if (total && std::abs(*total - sum) > 1e-3 * std::abs(sum)) return;
  }
  for (int column = 0; column < std::ssize(names_); ++column)
    account.mark(place(last, column), account.fate({Stage::kPassed, "they are a row of totals or means"}));
  rows_.pop_back();
}

/// With one label to a row, such as its age, each row becomes a column. With more, or with a fleet or a stock, each
/// value becomes a row of its own, with the labels and the year.
void Csv::turn(const std::vector<int>& years, TableAccount& account) {
  std::vector<int> labels;
  for (int column = 0; column < std::ssize(names_); ++column) {
    if (std::binary_search(years.begin(), years.end(), column)) continue;
    const bool is_filled =
        std::any_of(rows_.begin(), rows_.end(), [&](const Row& row) { return !row.cells[column].empty(); });
    // A first year whose heading is spoilt must not pass for a label.
    const bool is_spoilt =
        !labels.empty() && column + 1 == years[0] && holds_numbers(column) &&
        (is_missing_mark(names_[column]) || names_[column].find_first_of("#0123456789") != std::string::npos);
    if (is_spoilt)
      refuse(header_, "the column '{}' is not a year, as the others are. Correct its heading.",
             excerpt(names_[column]));
    if (column < years[0] && is_filled) labels.push_back(column);
    if (column < years[0] || !is_filled) continue;
    if (holds_numbers(column) && !names_summary(names_[column]))
      refuse(header_, "the column '{}' is not a year, as the others are. Rename or remove it.",
             excerpt(names_[column]));
    const int fate =
        account.fate({Stage::kPassed, fmt::format("the column '{}' is not a year", excerpt(names_[column]))});
    for (const Row& row : rows_) account.mark(place(row, column), fate);
  }
  if (labels.size() == 2 && names_[labels[0]].empty()) labels.erase(labels.begin());  // R's row numbers.
  const bool as_columns = labels.size() == 1 && !is_among(canonical_heading(names_[labels[0]]), "fleet stock");
  if (as_columns ? rows_.size() >= kMaxColumns : rows_.size() * years.size() * (labels.size() + 2) > kMaxFileValues)
    refuse(header_, "the table has too many rows for one with the years across the top. Check it.");

  std::vector<std::string> names{"year"};
  for (const Row& row : as_columns ? std::span(rows_) : std::span<Row>()) names.push_back(row.cells[labels[0]]);
  for (const int label : as_columns ? std::span<int>() : std::span(labels)) names.push_back(names_[label]);
  if (!as_columns) names.emplace_back("value");
  std::vector<Row> turned;
  const auto add = [&](const Row& from, int column) {
    turned.back().cells.push_back(from.cells[column]);
    turned.back().places.push_back(place(from, column));
  };
  for (const int year : years) {
    const Row start{header_.line, {std::to_string(*year_in(names_[year]))}, {{header_.line}}};
    if (as_columns) turned.push_back(start);
    for (const Row& row : rows_) {
      if (!as_columns) turned.emplace_back(start).line = row.line;
      for (const int label : as_columns ? std::span<int>() : std::span(labels)) add(row, label);
      add(row, year);
    }
  }
  names_ = std::move(names);
  rows_ = std::move(turned);
  file_columns_.resize(names_.size());
}

void Csv::drop_unnamed_columns(TableAccount& account) {
  std::map<std::string, int> counts;
  for (const std::string& name : names_) ++counts[canonical_heading(name)];
  std::vector<int> kept;
  for (int column = 0; column < std::ssize(names_); ++column) {
    if (!names_[column].empty()) {
      // Each of several series may be followed by a column such as "CV".
      const std::array<std::string, 2> beside{"value", names_[column]};
      if (counts[canonical_heading(names_[column])] > 1 && column > 0 &&
          kinds_of_columns(beside)[1] != ColumnKind::kSeries) {
        names_[column] = names_[column - 1] + " " + names_[column];
      } else if (counts[canonical_heading(names_[column])] > 1) {
        refuse(header_, "two columns are named '{}'. Rename one.", excerpt(names_[column]));
      }
      kept.push_back(column);
      continue;
    }
    const int fate = account.fate({Stage::kPassed, column == 0 ? "they are row names" : "they are a remark"});
    for (const Row& row : rows_) {
      if (row.cells[column].empty()) continue;
      if (column > 0 && is_numeric_cell(row.cells[column]))
        refuse(header_.at(place(row, column).line), "{} has values but no name. Name it.",
               row.places.empty() ? fmt::format("column {}", column + 1) : "this row");
      account.mark(place(row, column), fate);
    }
  }
  if (kept.size() == names_.size()) return;
  const auto keep = [&](auto& items) {
    for (std::size_t i = 0; i < kept.size() && !items.empty(); ++i) std::swap(items[i], items[kept[i]]);
    items.resize(std::min(items.size(), kept.size()));
  };
  keep(names_);
  keep(file_columns_);
  for (Row& row : rows_) {
    keep(row.cells);
    keep(row.places);
  }
}

std::optional<int> Csv::find(std::string_view name) const {
  const std::string wanted = canonical_heading(name);
  for (int column = 0; column < std::ssize(names_); ++column) {
    if (canonical_heading(names_[column]) == wanted) return column;
  }
  for (const auto& [french, english] : {std::pair("valeur", "value"),
                                        {"sexe", "sex"},
                                        {"longueur", "length"},
                                        {"captures", "catch"},
                                        {"indice", "index"},
                                        {"nombre", "number"}}) {
    if (wanted == english) return find(french);
  }
  return std::nullopt;
}

int Csv::require(std::string_view name) const {
  if (const std::optional<int> column = find(name)) return *column;
  refuse(header_, "there is no column '{}'. {}", name, suggest(name, names_));
}

bool Csv::holds_numbers(int column) const {
  // A spreadsheet's errors, and formulas without a saved value, stand where numbers were meant.
  std::ptrdiff_t numbers = 0;
  std::ptrdiff_t words = 0;
  for (const Row& row : rows_) {
    const std::string& cell = row.cells[column];
    if (is_missing_mark(cell)) continue;
    const bool is_meant = cell.starts_with('=') || (cell.starts_with('#') && cell.ends_with('!')) ||
                          is_numeric_cell(std::string_view(cell).substr(0, cell.find_first_of(" %")));
    ++(is_meant ? numbers : words);
  }
  return numbers > 0 && 2 * numbers >= words;
}

int Csv::whole(const Row& row, int column) const {
  std::string cell = row.cells[column];
  if (cell.ends_with('+')) cell.pop_back();
  const double value = style_.read(trim(cell), where(row));
  if (std::abs(value) < 1e6 && value == static_cast<int>(value)) return static_cast<int>(value);
  refuse(where(row), "found '{}' in the column '{}'. Write a whole number, or remove the row.",
         excerpt(row.cells[column]), names_[column]);
}

}  // namespace shoal::io
