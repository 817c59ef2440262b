#include "io/sheet.hpp"

#include <algorithm>
#include <cstdlib>
#include <string_view>
#include <tuple>
#include <utility>

#include "io/headings.hpp"
#include "io/limits.hpp"
#include "io/text.hpp"

namespace shoal::io {
namespace {

constexpr std::size_t kMostTitleRows = 30;

/// Stops early, with more than kMaxColumns cells, on an absurdly long line. Also says whether a quote is left open.
std::pair<std::vector<std::string>, bool> split_cells(std::string_view line, char separator) {
  std::vector<std::string> cells(1);
  bool quoted = false;
  if (separator == ' ') line = trim(line);
  for (std::size_t i = 0; i < line.size() && cells.size() <= kMaxColumns; ++i) {
    if (line[i] == '"' && quoted && line.substr(i).starts_with("\"\"")) {
      cells.back() += line[i++];
    } else if (line[i] == '"' && (quoted || trim(cells.back()).empty())) {
      quoted = !quoted;
    } else if (line[i] != separator || quoted) {
      cells.back() += line[i];
    } else if (separator != ' ' || line[i - 1] != ' ') {
      cells.emplace_back();
    }
  }
  for (std::string& cell : cells) cell = std::string(trim(cell));
  return {std::move(cells), quoted};
}

/// The first `most` rows that are not blank.
std::vector<Sheet::Row> split_rows(const TextFile& file, char separator, std::size_t most) {
  constexpr std::size_t kMostLinesInCell = 8;
  std::vector<Sheet::Row> rows;
  std::size_t values = 0;
  for (std::size_t i = 0; i < file.lines.size() && rows.size() < most; ++i) {
    const int line = static_cast<int>(i) + 1;
    auto [cells, open] = split_cells(file.lines[i], separator);
    // A cell of several lines goes on to the line that ends with its closing quote.
    for (std::size_t last = i + 1; open && last < std::min(i + kMostLinesInCell, file.lines.size()); ++last) {
      const std::size_t quote = file.lines[last].find('"');
      if (quote == std::string::npos) continue;
      if (quote + 1 < file.lines[last].size() && file.lines[last][quote + 1] != separator) break;
      std::tie(cells, open) = split_cells(join(std::span(file.lines).subspan(i, last - i + 1), " "), separator);
      i = last;
    }
    if (std::all_of(cells.begin(), cells.end(), [](const std::string& cell) { return cell.empty(); })) continue;
    values += cells.size();
    if (values > kMaxFileValues)
      refuse(file.at(i), "the file has more than {} values, which is the limit. Check it.", kMaxFileValues);
    rows.push_back({line, std::move(cells)});
  }
  return rows;
}

bool names_columns(const std::vector<std::string>& cells, const std::string& known_column) {
  const auto is_known = [&](const std::string& cell) { return fold(cell) == fold(known_column); };
  if (!known_column.empty() && std::ranges::any_of(cells, is_known)) return true;
  const auto filled = std::count_if(cells.begin(), cells.end(), [](const auto& cell) { return !cell.empty(); });
  const auto is_key = [](const std::string& cell) { return is_among(canonical_heading(cell), "year age"); };
  return filled >= 2 && !cells[0].starts_with("# ") &&
         (std::any_of(cells.begin(), cells.end(), is_key) || !year_columns(cells).empty());
}

char find_separator(const TextFile& file, const std::string& known_column) {
  char best = ',';
  std::optional<std::pair<bool, int>> best_header;
  for (const char separator : {'\t', ';', ','}) {
    const std::vector<Sheet::Row> top = split_rows(file, separator, kMostTitleRows);
    const std::optional<std::size_t> row = find_header(top, known_column);
    if (!row) continue;
    const std::pair header(!names_columns(top[*row].cells, known_column), top[*row].line);
    if (!best_header || header < *best_header) std::tie(best, best_header) = std::pair(separator, header);
  }
  if (best_header) return best;
  const std::vector<Sheet::Row> top = split_rows(file, ' ', kMostTitleRows);
  const std::optional<std::size_t> row = find_header(top, known_column);
  return row && *row + 1 < top.size() && top[*row + 1].cells.size() > 1 ? ' ' : best;
}

}  // namespace

std::vector<int> year_columns(const std::vector<std::string>& header) {
  constexpr int kLongestStep = 10;
  std::vector<int> columns;
  int last = 0;
  int last_step = 0;
  for (int column = 0; column < std::ssize(header); ++column) {
    const std::optional<int> year = year_in(header[column]);
    if (!year && parse_number(header[column])) return {};
    if (!year) continue;
    const int step = columns.empty() ? 0 : *year - last;
    if (std::abs(step) > kLongestStep || step * last_step < 0) return {};
    columns.push_back(column);
    std::tie(last, last_step) = std::pair(*year, step);
  }
  // Two years side by side could be the end of a title.
  const bool has_corner = header[0].empty() || is_among(canonical_heading(header[0]), "year age");
  return std::ssize(columns) >= (has_corner ? 2 : 3) ? columns : std::vector<int>();
}

std::optional<std::size_t> find_header(std::span<const Sheet::Row> rows, const std::string& known_column) {
  rows = rows.first(std::min(rows.size(), kMostTitleRows));
  auto found =
      std::ranges::find_if(rows, [&](const Sheet::Row& row) { return names_columns(row.cells, known_column); });
  if (found == rows.end()) {
    found = std::ranges::find_if(rows, [](const Sheet::Row& row) {
      return row.cells[0].empty() && std::ssize(row.cells) - std::ranges::count(row.cells, "") >= 2;
    });
  }
  return found == rows.end() ? std::nullopt : std::optional<std::size_t>(found - rows.begin());
}

Sheet split_into_cells(const TextFile& file, const std::string& known_column) {
  return split_into_cells(file, find_separator(file, known_column));
}

Sheet split_into_cells(const TextFile& file, char separator) {
  return {file.name, split_rows(file, separator, kMaxFileLines), separator};
}

}  // namespace shoal::io
