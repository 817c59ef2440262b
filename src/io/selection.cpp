#include "io/selection.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "io/text.hpp"

namespace shoal::io {
namespace {

bool cell_matches(const std::string& cell, const std::string& wanted) {
  if (cell == wanted || fold_name(cell) == fold_name(wanted)) return true;
  const std::optional<double> number = parse_number(cell);
  return number && number == parse_number(wanted);
}

/// Rows of several stocks that share no year would otherwise pass for one series.
void warn_of_several_stocks(const Csv& csv, std::span<const Csv::Row* const> rows, Inputs& inputs) {
  for (int column = 0; column < std::ssize(csv.names()); ++column) {
    if (!is_among(join(words_of(csv.names()[column]), ""), "stock stockid stockcode fishstock species espece"))
      continue;
    std::set<std::string> stocks;
    for (const Csv::Row* row : rows) stocks.insert(fold(row->cells[column]));
    stocks.erase("");
    if (stocks.size() < 2 || csv.holds_numbers(column)) continue;
    inputs.warn(csv.header(),
                fmt::format("the column '{}' has {}, whose rows are all read as one stock. Choose one with 'where'.",
                            csv.names()[column], quoted_list(std::vector(stocks.begin(), stocks.end()))));
  }
}

}  // namespace

std::vector<int> value_columns(const Csv& csv, const Selection& selection) {
  std::vector<std::optional<int>> keys{csv.find("year"), csv.find("age"), csv.find("fleet")};
  for (const auto& [name, value] : selection.where) keys.emplace_back(csv.require(name));
  std::vector<int> columns;
  for (int column = 0; column < std::ssize(csv.names()); ++column) {
    if (std::find(keys.begin(), keys.end(), column) == keys.end()) columns.push_back(column);
  }
  if (columns.empty()) refuse(csv.header(), "there is no column of values. Add one.");
  return columns;
}

void pass_column(const Csv& csv, int column, const std::string& reason, const std::string& remedy, Inputs& inputs) {
  TableAccount& account = inputs.account().table(csv.header().file);
  const int fate = account.fate({remedy.empty() ? Stage::kPassed : Stage::kUnmatched,
                                 fmt::format("'{}' {}", excerpt(csv.names()[column]), reason), remedy});
  for (const Csv::Row& row : csv.rows()) {
    if (!row.cells[column].empty()) account.mark(csv.place(row, column), fate);
  }
}

std::vector<const Csv::Row*> select_rows(const Csv& csv, const Selection& selection, std::span<const int> columns,
                                         Inputs& inputs) {
  std::vector<std::pair<int, std::string>> conditions;
  for (const auto& [column, value] : selection.where) conditions.emplace_back(csv.require(column), value);
  const std::optional<int> fleet = csv.find("fleet");
  if (selection.names_fleet || (fleet && !selection.fleet.empty()))
    conditions.emplace_back(csv.require("fleet"), selection.fleet);

  TableAccount& account = inputs.account().table(csv.header().file);
  const int label = account.fate({Stage::kLabel});
  std::vector<const Csv::Row*> rows;
  std::map<std::pair<int, std::string>, int> fates;
  for (const Csv::Row& row : csv.rows()) {
    for (const auto& [column, value] : conditions) account.mark(csv.place(row, column), label);
    const auto failed = std::find_if(conditions.begin(), conditions.end(),
                                     [&](const auto& one) { return !cell_matches(row.cells[one.first], one.second); });
    if (failed == conditions.end()) {
      rows.push_back(&row);
      continue;
    }
    const bool is_fleet = failed - conditions.begin() == std::ssize(selection.where);
    const auto [fate, is_new] = fates.try_emplace({failed->first, is_fleet ? row.cells[failed->first] : ""});
    if (is_new && !is_fleet) {
      fate->second = account.fate(
          {Stage::kPassed, fmt::format("their '{}' is not '{}'", csv.names()[failed->first], failed->second)});
    } else if (is_new) {
      const bool is_meant = selection.names_fleet || names_summary(row.cells[failed->first]);
      fate->second = account.fate({is_meant ? Stage::kPassed : Stage::kUnmatched,
                                   fmt::format("the study has no fleet '{}'", excerpt(row.cells[failed->first])),
                                   is_meant ? ""
                                            : "Correct the name or add the fleet; or, to leave them out, name the rows "
                                              "that you want, as { file = \"...\", fleet = \"...\" }."});
    }
    for (const int column : columns) account.mark(csv.place(row, column), fate->second);
  }
  if (rows.empty()) {
    const auto& [column, wanted] = conditions.back();
    std::set<std::string> present;
    for (const Csv::Row& row : csv.rows()) present.insert(row.cells[column]);
    refuse(csv.header(), "no row has '{}' in the column '{}'{}. It has {}.", wanted, csv.names()[column],
           conditions.size() > 1 ? " and meets the other conditions" : "",
           quoted_list(std::vector(present.begin(), present.end())));
  }
  warn_of_several_stocks(csv, rows, inputs);
  return rows;
}

void refuse_repeat(const Csv& csv, const Csv::Row& first, const Csv::Row& second, const std::string& what) {
  std::string remedy = "Keep one.";
  for (int column = static_cast<int>(csv.names().size()) - 1; column >= 0; --column) {
    if (first.cells[column] == second.cells[column] || csv.holds_numbers(column)) continue;
    remedy =
        fmt::format("Keep one, or choose the rows to read, as {{ file = \"...\", where = {{ \"{}\" = \"{}\" }} }}.",
                    excerpt(csv.names()[column]), excerpt(first.cells[column]));
  }
  refuse(csv.where(second), "{} is given twice, here and on line {}. {}", what, first.line, remedy);
}

}  // namespace shoal::io
