// Tables by year and age, from wide or long tables.
#include <algorithm>
#include <array>
#include <utility>

#include "io/selection.hpp"
#include "io/text.hpp"

namespace shoal::io {
namespace {

struct ValueColumn {
  int column = 0;
  std::optional<AgeHeading> heading;  ///< in a wide table
};

/// The columns that are ages. "+gp" is the age after the last, and "3+" beside older ages is their total.
std::vector<ValueColumn> age_columns(const Csv& csv, std::vector<int>& others, Inputs& inputs) {
  std::vector<ValueColumn> ages;
  std::erase_if(others, [&](int column) {
    std::optional<AgeHeading> heading = age_in(csv.names()[column]);
    if (!ages.empty() && is_among(join(words_of(csv.names()[column]), ""), "gp plus plusgp plusgroup pg"))
      heading = {ages.back().heading->age + 1, true};
    if (heading) ages.push_back({column, heading});
    return heading.has_value();
  });
  const std::vector<ValueColumn> all = ages;
  std::erase_if(ages, [&](const ValueColumn& one) {
    const bool is_total =
        one.heading->is_plus && std::any_of(all.begin(), all.end(), [&](const ValueColumn& other) {
          return other.heading->age - (other.heading->is_plus ? 1 : 0) >= one.heading->age &&
                 (!other.heading->is_plus || std::none_of(all.begin(), all.end(), [&](const ValueColumn& plain) {
                   return !plain.heading->is_plus && plain.heading->age >= other.heading->age;
                 }));
        });
    if (is_total) pass_column(csv, one.column, "is a total of other ages", {}, inputs);
    return is_total;
  });
  return ages;
}

/// Beside the ages of a wide table. A column that might be meant as an age, or to change them, is refused.
void pass_other_column(const Csv& csv, int column, Inputs& inputs) {
  const std::string& name = csv.names()[column];
  const std::vector<std::string> words = words_of(name);
  const ColumnKind kind = names_summary(name) && !is_among(fold(name), "cv sd")
                              ? ColumnKind::kTotal
                              : kinds_of_columns(std::array<std::string, 2>{"value", name})[1];
  const bool is_effort = std::find(words.begin(), words.end(), "effort") != words.end();
  if (!csv.holds_numbers(column)) return pass_column(csv, column, "holds no numbers", {}, inputs);
  if (is_effort) {
    refuse(csv.header(),
           "the column '{}' is not an age. Remove it, having divided the values by it if they are not per unit of "
           "effort yet.",
           excerpt(name));
  }
  if (kind != ColumnKind::kSeries) return pass_column(csv, column, fmt::format("holds {}", describe(kind)), {}, inputs);
  if (name.find_first_of("0123456789+>") != std::string::npos)
    refuse(csv.header(),
           "the column '{}' is not an age, as the others are. Head it with one, such as 7 or 7+, or remove it.",
           excerpt(name));
  pass_column(csv, column, "is not an age", "Head a column of fish with its age, such as 7 or 7+.", inputs);
}

/// Of a long table: the only series among its columns, or else the one that has the name of what is wanted.
int only_series(const Csv& csv, std::vector<int> columns, const Selection& selection, Inputs& inputs) {
  if (columns.size() == 1) return columns[0];
  std::erase_if(columns, [&](int column) {
    if (csv.holds_numbers(column)) return false;
    pass_column(csv, column, "holds no numbers", {}, inputs);
    return true;
  });
  std::vector<std::string> names;
  for (const int column : columns) names.push_back(csv.names()[column]);
  const std::vector<ColumnKind> kinds = kinds_of_columns(names);
  if (const std::optional<int> named = csv.find(selection.purpose); named && std::ranges::count(columns, *named) > 0)
    return *named;
  if (columns.empty()) refuse(csv.header(), "no column holds numbers. Check the file.");
  const auto first = static_cast<std::size_t>(std::ranges::find(kinds, ColumnKind::kSeries) - kinds.begin());
  if (std::ranges::count(kinds, ColumnKind::kSeries) + std::ranges::count(kinds, ColumnKind::kTotal) > 1 ||
      std::ranges::count(names, "effort", fold) > 0 || (!selection.is_series && columns.size() > 1)) {
    refuse(csv.header(),
           "several columns hold values: {}. Choose one in the study, as {{ file = \"...\", column = \"{}\" }}.",
           quoted_list(names), names[first]);
  }
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (i != first) pass_column(csv, columns[i], fmt::format("holds {}", describe(kinds[i])), {}, inputs);
  }
  return columns[first];
}

std::vector<ValueColumn> columns_to_read(const Csv& csv, const Selection& selection, Inputs& inputs) {
  if (!selection.column.empty()) return {{csv.require(selection.column)}};
  std::vector<int> others = value_columns(csv, selection);
  std::vector<ValueColumn> ages = csv.find("age") ? std::vector<ValueColumn>() : age_columns(csv, others, inputs);
  if (ages.empty()) return {{only_series(csv, others, selection, inputs)}};
  for (const int column : others) pass_other_column(csv, column, inputs);
  return ages;
}

struct TableEntry {
  const Csv::Row* row = nullptr;
  int column = 0;
  int year = 0;
  AgeHeading age;
};

}  // namespace

AgeTable read_age_table(const Csv& csv, const Selection& selection, Inputs& inputs) {
  const std::vector<ValueColumn> columns = columns_to_read(csv, selection, inputs);
  std::vector<int> positions;
  for (const ValueColumn& one : columns) positions.push_back(one.column);
  const std::vector<const Csv::Row*> rows = select_rows(csv, selection, positions, inputs);
  const std::optional<int> year = csv.find("year");
  std::optional<int> age = csv.find("age");
  // In a file of several fleets, one that has no ages leaves that column empty.
  if (age && (is_missing_mark(rows[0]->cells[*age]) || same_word(rows[0]->cells[*age], "all"))) {
    if (std::all_of(rows.begin(), rows.end(),
                    [&](const Csv::Row* row) { return row->cells[*age] == rows[0]->cells[*age]; }))
      age.reset();
  }
  const bool has_ages = age || columns[0].heading;

  std::vector<TableEntry> entries;
  Span years;
  Span ages;
  for (const Csv::Row* row : rows) {
    const std::optional<AgeHeading> own_age = age ? age_in(row->cells[*age]) : AgeHeading{};
    for (const auto& [column, heading] : columns) {
      const TableEntry& entry = entries.emplace_back(row, column, year ? csv.whole(*row, *year) : 0,
                                                     heading   ? *heading
                                                     : own_age ? *own_age
                                                               : AgeHeading{csv.whole(*row, *age)});
      if (year) years = years.hull({entry.year, entry.year});
      if (year) checked_years(years.first, years.last, csv.where(*row));
      if (has_ages) ages = ages.hull({entry.age.age, entry.age.age});
      if (has_ages) checked_ages(ages.first, ages.last, csv.where(*row));
    }
  }

  AgeTable table(years, ages, kMissing, csv.header());
  Grid<const Csv::Row*> sources(years, ages);
  for (const TableEntry& entry : entries) {
    if (entry.age.is_plus && entry.age.age < ages.last) {
      refuse(csv.where(*entry.row),
             "age {}+ is a plus group, but there are older ages, up to {}. Give all years the same ages.",
             entry.age.age, ages.last);
    }
    if (const Csv::Row* earlier = std::exchange(sources(entry.year, entry.age.age), entry.row)) {
      refuse_repeat(csv, *earlier, *entry.row,
                    std::string(trim((year ? fmt::format("year {}", entry.year) : "") +
                                     (has_ages ? fmt::format(" age {}", entry.age.age) : ""))));
    }
    table(entry.year, entry.age.age) = csv.number(*entry.row, entry.column);
    table.places(entry.year, entry.age.age) = csv.place(*entry.row, entry.column);
    table.ends_in_plus = table.ends_in_plus || entry.age.is_plus;
  }
  inputs.enter(table, selection.purpose);
  return table;
}

}  // namespace shoal::io
