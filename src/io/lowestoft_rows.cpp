#include "io/lowestoft_rows.hpp"

#include <algorithm>
#include <optional>
#include <span>
#include <utility>

#include "io/limits.hpp"
#include "io/text.hpp"

namespace shoal::io {
namespace {

constexpr std::size_t kTitleLines = 2;

std::string_view before_comment(std::string_view line) { return line.substr(0, line.find('#')); }

bool is_value(const std::string& cell) {
  return is_number_in_any_style(without_footnote_mark(cell)) || is_missing_mark(cell);
}

/// Commas separate values if the years have one between them, or if most rows with commas make no sense otherwise.
bool has_commas_between_values(std::span<const std::string> lines) {
  constexpr std::size_t kLinesJudged = 200;
  int balance = 0;
  for (const std::string& line : lines.first(std::min(lines.size(), kLinesJudged))) {
    const std::string_view text = before_comment(line).substr(0, 1000);
    if (text.find(',') == std::string_view::npos) continue;
    const std::vector<std::string> parts = split(text, " \t;,\"");
    if (parts.size() < 2 || !std::all_of(parts.begin(), parts.end(), is_value)) continue;
    if (parts.size() == 2 && year_in(parts[0]) && year_in(parts[1])) return true;
    const std::vector<std::string> spaced = split(text, " \t;\"");
    balance += std::all_of(spaced.begin(), spaced.end(), is_value) ? -1 : 1;
  }
  return balance > 0;
}

/// Two commas with nothing between them stand for a missing value.
std::vector<std::string> split_at_commas(std::string_view text) {
  std::vector<std::string> cells;
  for (std::size_t start = 0; start <= text.size();) {
    const std::size_t end = std::min(text.find(',', start), text.size());
    const std::vector<std::string> parts = split(text.substr(start, end - start), " \t;\"");
    cells.insert(cells.end(), parts.begin(), parts.end());
    if (parts.empty()) cells.emplace_back();
    start = end + 1;
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

}  // namespace

bool LowestoftRows::Row::has_values() const { return !cells.empty() && is_value(cells[0]); }

std::vector<int> LowestoftRows::Row::whole_numbers() const {
  std::vector<int> values;
  for (const std::string& cell : cells) {
    const std::optional<int> value =
        parse_whole(std::string_view(cell).substr(0, cell.size() - (cell.ends_with('+') ? 1 : 0)));
    if (!value) break;
    values.push_back(*value);
  }
  return values;
}

LowestoftRows::LowestoftRows(const TextFile& file, Inputs& inputs)
    : file_(file), account_(inputs.account().table(file.name)) {
  by_commas_ = has_commas_between_values(std::span(file.lines).subspan(std::min(kTitleLines, file.lines.size())));
  std::size_t total = 0;
  for (std::size_t i = kTitleLines; i < file.lines.size(); ++i) {
    const std::string_view line = trim(file.lines[i]);
    if (line.starts_with("#'") && trim(line.substr(2)).starts_with('@')) {
      refuse(file.at(i),
             "this line attaches an R expression, which shoal does not run. Remove it; observation "
             "weights go in a file of their own.");
    }
    if (total + line.size() / 2 > 2 * kMaxFileValues) refuse(file.at(i), "the file has too many values. Check it.");
    const std::string_view values = before_comment(line);
    Row row{static_cast<int>(i) + 1, by_commas_ ? split_at_commas(values) : split(values, " \t;\""), line};
    if (row.cells.empty() && values.size() == line.size()) continue;
    total += row.cells.size();
    if (row.has_values()) {
      for (const std::string& cell : row.cells) style_.observe(cell);
    }
    rows_.push_back(std::move(row));
  }
}

const LowestoftRows::Row* LowestoftRows::peek(std::size_t ahead) const {
  return next_ + ahead < rows_.size() ? &rows_[next_ + ahead] : nullptr;
}

void LowestoftRows::skip_comments() {
  while (next_ < rows_.size() && rows_[next_].cells.empty()) ++next_;
}

bool LowestoftRows::skip_closing_remarks() {
  const std::span rest = std::span(rows_).subspan(next_);
  const auto has_data = [](const Row& row) {
    return row.has_values() && std::any_of(row.cells.begin(), row.cells.end(),
                                           [](const std::string& cell) { return is_number_in_any_style(cell); });
  };
  if (std::any_of(rest.begin(), rest.end(), has_data)) return false;
  for (const Row& row : rest) mark(row, 0, row.cells.size(), {Stage::kPassed, "they are a remark below the table"});
  next_ = rows_.size();
  return true;
}

const LowestoftRows::Row& LowestoftRows::take(std::string_view expected) {
  skip_comments();
  if (peek() == nullptr) refuse(end(), "the file ends before {}. It may have been cut short.", expected);
  return skip();
}

const LowestoftRows::Row& LowestoftRows::take_values(std::string_view expected, int count) {
  Row& row = rows_[&take(expected) - rows_.data()];
  const std::string_view text = before_comment(row.text);
  if (by_commas_ && std::ssize(row.cells) < count && std::ranges::count(text, ',') + 1 >= count)
    row.cells.resize(count);
  if (std::ssize(row.cells) <= count) return row;
  const auto words = std::find_if_not(row.cells.begin() + count, row.cells.end(), is_value);
  const std::size_t values = words - row.cells.begin();
  mark(row, values, row.cells.size() - values, {Stage::kPassed, "they are a remark"});
  row.cells.resize(values);
  if (by_commas_ || text.find_first_of("\t;") == std::string_view::npos) return row;
  std::vector<std::string> grouped = split(text, "\t;");
  for (std::string& cell : grouped) cell = std::string(trim(cell));
  std::erase(grouped, "");
  if (std::ssize(grouped) == count && std::all_of(grouped.begin(), grouped.end(), is_value))
    row.cells = std::move(grouped);
  return row;
}

const LowestoftRows::Row& LowestoftRows::take_whole(std::size_t count, std::string_view expected, bool more_allowed) {
  const Row& row = take(expected);
  const std::size_t found = row.whole_numbers().size();
  if (found < count || (found > count && !more_allowed)) {
    refuse(where(row),
           "found '{}' where {} should be. A Lowestoft file has two title lines, and separates values with "
           "spaces.",
           excerpt(join(row.cells, " ")), expected);
  }
  return row;
}

double LowestoftRows::number(const Row& row, std::size_t cell) const {
  place_.line = row.line;
  return style_.read(row.cells[cell], place_);
}

void LowestoftRows::mark(const Row& row, std::size_t first, std::size_t count, const Fate& fate) {
  if (count == 0) return;
  const int number = account_.fate(fate);
  for (std::size_t cell = first; cell < first + count; ++cell)
    account_.mark({row.line, static_cast<int>(cell) + 1}, number);
}

}  // namespace shoal::io
