// Tables by year and age, from wide or long CSV files.
#include <algorithm>

#include "io/csv.hpp"
#include "io/text.hpp"

namespace shoal::io {
namespace {

struct Entry {
  int year = 0;
  int age = 0;
  double value = 0.0;
  int line = 0;
};

/// The age in a heading such as "3", "7+", "age 3", "a3", or R's "X3" and "X7.".
std::optional<int> age_in(const std::string& heading) {
  const std::string folded = fold(heading);
  std::string_view rest = folded;
  for (const std::string_view prefix : {"age", "a", "x", "_", " ", "."}) {
    if (rest.starts_with(prefix)) rest.remove_prefix(prefix.size());
  }
  for (const std::string_view suffix : {"plus", "+", ".", " "}) {
    if (rest.ends_with(suffix)) rest.remove_suffix(suffix.size());
  }
  return parse_whole(rest);
}

/// Each column to read, with the age of its heading if the table is wide.
std::vector<std::pair<int, std::optional<int>>> value_columns(const Csv& csv, const CsvSelection& selection) {
  if (!selection.column.empty()) return {{csv.require(selection.column), std::nullopt}};
  const std::vector<std::optional<int>> keys{csv.find("year"), csv.find("age"), csv.find("fleet")};
  std::vector<std::pair<int, std::optional<int>>> columns;
  std::vector<std::string> not_ages;
  for (int column = 0; column < std::ssize(csv.names()); ++column) {
    if (std::find(keys.begin(), keys.end(), column) != keys.end()) continue;
    columns.emplace_back(column, keys[1] ? std::nullopt : age_in(csv.names()[column]));
    if (!columns.back().second) not_ages.push_back(csv.names()[column]);
  }
  if (columns.empty()) refuse(csv.header(), "there is no column of values. Add one.");
  if (not_ages.empty() || columns.size() == 1) return columns;
  if (not_ages.size() < columns.size()) {
    refuse(csv.header(), "the column '{}' is not an age, as the others are. Rename or remove it.", not_ages[0]);
  }
  refuse(csv.header(),
         "several columns hold values: {}. Choose one in the study, as {{ file = \"...\", column = "
         "\"{}\" }}.",
         join(not_ages), not_ages[0]);
}

bool is_selected(const Csv::Row& row, const std::vector<std::pair<int, std::string>>& conditions) {
  return std::all_of(conditions.begin(), conditions.end(), [&](const auto& condition) {
    const std::string& cell = row.cells[condition.first];
    return fold(cell) == fold(condition.second) ||
           (parse_number(cell) && parse_number(cell) == parse_number(condition.second));
  });
}

std::vector<Entry> read_entries(const Csv& csv, const CsvSelection& selection, bool& has_ages) {
  std::vector<std::pair<int, std::string>> conditions;
  for (const auto& [column, value] : selection.where) conditions.emplace_back(csv.require(column), value);
  if (const std::optional<int> fleet = csv.find("fleet"); fleet && !selection.fleet.empty())
    conditions.emplace_back(*fleet, selection.fleet);
  const std::optional<int> year = csv.find("year");
  int age = csv.find("age").value_or(-1);
  const auto columns = value_columns(csv, selection);
  std::vector<Entry> entries;
  for (const Csv::Row& row : csv.rows()) {
    if (!is_selected(row, conditions)) continue;
    // In a file of several fleets, one that has no ages leaves that column empty.
    if (entries.empty() && age >= 0 && (row.cells[age].empty() || row.cells[age] == "NA")) age = -1;
    for (const auto& [column, heading_age] : columns) {
      entries.push_back({year ? csv.whole(row, *year) : 0, age >= 0 ? csv.whole(row, age) : heading_age.value_or(0),
                         csv.number(row, column), row.line});
    }
  }
  if (entries.empty()) {
    refuse(csv.header(), "no row has '{}' in the column '{}'{}. Use the values in the file.", conditions.back().second,
           csv.names()[conditions.back().first], conditions.size() > 1 ? " and meets the other conditions" : "");
  }
  has_ages = age >= 0 || columns[0].second;
  return entries;
}

}  // namespace

AgeTable read_age_table(const Csv& csv, const CsvSelection& selection) {
  bool has_ages = false;
  const std::vector<Entry> entries = read_entries(csv, selection, has_ages);
  const bool has_years = csv.find("year").has_value();
  Span years;
  Span ages;
  for (const Entry& entry : entries) {
    const Location where = csv.header().at(entry.line);
    if (has_years) years = years.hull({entry.year, entry.year});
    if (has_years) checked_years(years.first, years.last, where);
    if (has_ages) ages = ages.hull({entry.age, entry.age});
    if (has_ages) checked_ages(ages.first, ages.last, where);
  }
  AgeTable table(years, ages, kMissing, csv.header());
  for (const Entry& entry : entries) {
    int& line = table.lines(entry.year, entry.age);
    if (line != csv.header().line) {
      refuse(csv.header().at(entry.line), "{}{}is given twice, here and on line {}. Keep one.",
             has_years ? fmt::format("year {} ", entry.year) : "", has_ages ? fmt::format("age {} ", entry.age) : "",
             line);
    }
    line = entry.line;
    table(entry.year, entry.age) = entry.value;
  }
  return table;
}

}  // namespace shoal::io
