#include "io/csv.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <string_view>
#include <utility>

#include "io/limits.hpp"
#include "io/text.hpp"

namespace shoal::io {
namespace {

constexpr std::size_t kMostTitleLines = 30;
constexpr std::size_t kMostColumns = 2000;

std::string canonical(std::string_view name) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 10> kSynonyms{{{"annee", "year"},
                                                                                     {"annees", "year"},
                                                                                     {"an", "year"},
                                                                                     {"yr", "year"},
                                                                                     {"years", "year"},
                                                                                     {"time", "year"},
                                                                                     {"ages", "age"},
                                                                                     {"survey", "fleet"},
                                                                                     {"releve", "fleet"},
                                                                                     {"flotte", "fleet"}}};
  std::string folded = fold(trim(name));
  std::replace(folded.begin(), folded.end(), ' ', '_');
  for (const auto& [synonym, meaning] : kSynonyms) {
    if (folded == synonym) return std::string(meaning);
  }
  return folded;
}

/// Stops early, with more than kMostColumns cells, on an absurdly long line.
std::vector<std::string> split_cells(std::string_view line, char separator) {
  std::vector<std::string> cells(1);
  bool quoted = false;
  for (std::size_t i = 0; i < line.size() && cells.size() <= kMostColumns; ++i) {
    if (line[i] == '"' && quoted && line.substr(i).starts_with("\"\"")) {
      cells.back() += line[i++];
    } else if (line[i] == '"' && (quoted || trim(cells.back()).empty())) {
      quoted = !quoted;
    } else if (line[i] == separator && !quoted) {
      cells.emplace_back();
    } else {
      cells.back() += line[i];
    }
  }
  for (std::string& cell : cells) cell = std::string(trim(cell));
  return cells;
}

/// The header is the first row that names the year or the age, or else has an empty corner above R's row names.
std::pair<std::size_t, char> find_header(const TextFile& file) {
  for (const bool by_name : {true, false}) {
    for (std::size_t i = 0; i < std::min(file.lines.size(), kMostTitleLines); ++i) {
      for (const char separator : {'\t', ';', ','}) {
        const std::vector<std::string> cells = split_cells(file.lines[i], separator);
        const auto filled = std::count_if(cells.begin(), cells.end(), [](const auto& cell) { return !cell.empty(); });
        const bool named = std::any_of(cells.begin(), cells.end(), [](const std::string& cell) {
          return canonical(cell) == "year" || canonical(cell) == "age";
        });
        if (filled >= 2 && (by_name ? named : cells[0].empty())) return {i, separator};
      }
    }
  }
  refuse(file.at(0),
         "found no header row. Start the table with the names of its columns, one of them 'year' or "
         "'age', separated by commas, semicolons or tabs.");
}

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

}  // namespace

Csv::Csv(const TextFile& file) {
  const auto [header, separator] = find_header(file);
  header_ = file.at(header);
  names_ = split_cells(file.lines[header], separator);
  if (names_.size() > kMostColumns) refuse(header_, "there are more than {} columns, the limit.", kMostColumns);
  while (names_.back().empty()) names_.pop_back();
  std::vector<Row> rows;
  for (std::size_t i = header + 1; i < file.lines.size(); ++i) {
    Row row{static_cast<int>(i) + 1, split_cells(file.lines[i], separator)};
    const bool blank = std::all_of(row.cells.begin(), row.cells.end(), [](const auto& cell) { return cell.empty(); });
    if (blank || row.cells[0].starts_with('#')) continue;
    while (row.cells.size() > names_.size() && row.cells.back().empty()) row.cells.pop_back();
    if ((rows.size() + 1) * std::max(names_.size(), row.cells.size()) > kMaxFileValues) {
      refuse(file.at(i), "the file has more than {} values, which is the limit. Check it.", kMaxFileValues);
    }
    rows.push_back(std::move(row));
  }
  take_rows(std::move(rows));
  drop_unnamed_columns();
  if (const Row* row = separator == ';' ? row_with_doubtful_point(rows_) : nullptr) {
    refuse(where(*row),
           "every point in this file could separate thousands, as in 1.085, or mark decimals. Remove the "
           "points if they separate thousands; otherwise put commas between the cells, not semicolons.");
  }
  for (const Row& row : rows_) {
    for (const std::string& cell : row.cells) style_.observe(cell);
  }
}

void Csv::take_rows(std::vector<Row> rows) {
  if (rows.empty()) refuse(header_, "there are no rows below this header. The file may have been cut short.");
  // R's write.table numbers the rows and leaves that column out of the header.
  bool numbered = true;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    numbered = numbered && rows[i].cells.size() == names_.size() + 1 && rows[i].cells[0] == std::to_string(i + 1);
  }
  if (numbered) names_.insert(names_.begin(), "");
  for (const Row& row : rows) {
    if (row.cells.size() == names_.size()) continue;
    refuse(where(row),
           "this row has {} cells, but the header on line {} has {}. Give each column one cell, with NA "
           "for a missing value; if commas are decimal marks, separate cells with semicolons.",
           row.cells.size(), header_.line, names_.size());
  }
  rows_ = std::move(rows);
}

void Csv::drop_unnamed_columns() {
  // Row names are the years if no other column is.
  if (names_[0].empty() && !find("year") && !find("age") && !rows_[0].cells[0].empty()) names_[0] = "year";
  for (int column = static_cast<int>(names_.size()) - 1; column >= 0; --column) {
    if (!names_[column].empty()) {
      if (find(names_[column]) != column) refuse(header_, "two columns are named '{}'. Rename one.", names_[column]);
      continue;
    }
    names_.erase(names_.begin() + column);
    for (Row& row : rows_) {
      if (column > 0 && !row.cells[column].empty()) {
        refuse(where(row), "column {} has values but no name. Name it on line {}.", column + 1, header_.line);
      }
      row.cells.erase(row.cells.begin() + column);
    }
  }
}

std::optional<int> Csv::find(std::string_view name) const {
  const std::string wanted = canonical(name);
  for (int column = 0; column < std::ssize(names_); ++column) {
    if (canonical(names_[column]) == wanted) return column;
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

int Csv::whole(const Row& row, int column) const {
  std::string cell = row.cells[column];
  if (cell.ends_with('+')) cell.pop_back();
  const double value = style_.read(trim(cell), where(row));
  if (std::abs(value) < 1e6 && value == static_cast<int>(value)) return static_cast<int>(value);
  refuse(where(row), "found '{}' in the column '{}'. Write a whole number, or remove the row.",
         excerpt(row.cells[column]), names_[column]);
}

}  // namespace shoal::io
