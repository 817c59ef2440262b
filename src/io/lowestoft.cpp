#include "io/lowestoft.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <string_view>
#include <utility>

#include "io/limits.hpp"
#include "io/number_style.hpp"
#include "io/text.hpp"

namespace shoal::io {
namespace {

constexpr std::size_t kTitleLines = 2;

struct Row {
  int line = 0;
  std::vector<std::string> cells;
  std::string_view text;
};

/// The rows of a file after its two title lines, without blank lines.
class Rows {
 public:
  /// In a table "#" starts a comment; in a survey file it can start a fleet's name.
  Rows(const TextFile& file, bool has_comments) : file_(file) {
    std::size_t total = 0;
    for (std::size_t i = kTitleLines; i < file.lines.size(); ++i) {
      std::string_view line = trim(file.lines[i]);
      if (line.starts_with("#'") && trim(line.substr(2)).starts_with('@')) {
        refuse(file.at(i),
               "this line attaches an R expression, which shoal does not run. Remove it; observation "
               "weights go in a file of their own.");
      }
      if (has_comments) line = line.substr(0, line.find('#'));
      if (total + line.size() / 2 > 2 * kMaxFileValues) refuse(file.at(i), "the file has too many values. Check it.");
      Row row{static_cast<int>(i) + 1, split(line, " \t;"), line};
      if (row.cells.empty()) continue;
      total += row.cells.size();
      if (!is_name(row)) {
        for (const std::string& cell : row.cells) style_.observe(cell);
      }
      rows_.push_back(std::move(row));
    }
  }

  static bool is_name(const Row& row) {
    return std::string_view("0123456789+-.").find(row.cells[0][0]) == std::string_view::npos && row.cells[0] != "NA";
  }

  [[nodiscard]] bool done() const { return next_ == rows_.size(); }
  [[nodiscard]] const Row& peek() const { return rows_[next_]; }
  [[nodiscard]] Location where(const Row& row) const { return {file_.name, row.line}; }
  [[nodiscard]] Location end() const { return {file_.name, static_cast<int>(file_.lines.size())}; }

  const Row& take(std::string_view expected) {
    if (done()) refuse(end(), "the file ends before {}. It may have been cut short.", expected);
    return rows_[next_++];
  }

  /// A row of `count` values. If tabs or semicolons give just that many, spaces within them separate thousands.
  const Row& take_values(std::string_view expected, int count) {
    Row& row = rows_[&take(expected) - rows_.data()];
    if (std::ssize(row.cells) <= count || row.text.find_first_of("\t;") == std::string_view::npos) return row;
    std::vector<std::string> grouped = split(row.text, "\t;");
    for (std::string& cell : grouped) cell = std::string(trim(cell));
    std::erase(grouped, "");
    const auto is_one_value = [](const std::string& cell) {
      return cell.find(' ') == std::string::npos || is_number_in_any_style(cell);
    };
    if (std::ssize(grouped) == count && std::all_of(grouped.begin(), grouped.end(), is_one_value))
      row.cells = std::move(grouped);
    return row;
  }

  [[nodiscard]] double number(const Row& row, std::size_t cell) const {
    return style_.read(row.cells[cell], where(row));
  }

  /// A header line that starts with `count` whole numbers. Words may follow them.
  std::vector<int> take_whole(std::size_t count, std::string_view expected, Location& at, bool more_allowed = false) {
    const Row& row = take(expected);
    at = where(row);
    std::vector<int> values;
    for (const std::string& cell : row.cells) {
      const std::optional<int> value =
          parse_whole(std::string_view(cell).substr(0, cell.size() - (cell.ends_with('+') ? 1 : 0)));
      if (!value) break;
      values.push_back(*value);
    }
    if (values.size() < count || (values.size() > count && !more_allowed)) {
      refuse(at,
             "found '{}' where {} should be. A Lowestoft file has two title lines, and separates values with "
             "spaces.",
             excerpt(join(row.cells, " ")), expected);
    }
    return values;
  }

 private:
  const TextFile& file_;
  std::vector<Row> rows_;
  std::size_t next_ = 0;
  NumberStyle style_;
};

/// Rows must be equally long, since a longer one usually means that a value was split or added by mistake.
void check_width(const Rows& rows, const Row& row, const Row& first, int needed, const std::string& reason,
                 Inputs& inputs) {
  const auto found = static_cast<int>(row.cells.size());
  if (found < needed) {
    refuse(rows.where(row), "this row has {} values, but {} need {}. Correct the row or the header.", found, reason,
           needed);
  }
  for (const std::string& cell : row.cells) {
    if (found == needed || cell.size() < 3 || cell[0] != '0' || !parse_whole(cell.substr(0, 3))) continue;
    refuse(rows.where(row),
           "'{}' looks like the end of a number with a space between its thousands. Remove such spaces, or separate "
           "the values with tabs.",
           excerpt(cell));
  }
  if (row.cells.size() != first.cells.size()) {
    refuse(rows.where(row),
           "this row has {} values, but line {} has {}, and {} need {}. Make the rows equally long, with no spaces "
           "inside numbers.",
           found, first.line, first.cells.size(), reason, needed);
  }
  if (found > needed && &row == &first) {
    inputs.warn(rows.where(row),
                fmt::format("the rows have {} values but {} need {}; the rest are not used.", found, reason, needed));
  }
}

double read_timing(Rows& rows, const std::string& name) {
  const Row& row = rows.take(fmt::format("the timing of '{}'", name));
  const double start = row.cells.size() == 4 ? rows.number(row, 2) : kMissing;
  const double end = row.cells.size() == 4 ? rows.number(row, 3) : kMissing;
  if (0.0 <= start && start <= end && end <= 1.0) return (start + end) / 2.0;
  refuse(rows.where(row),
         "found '{}' as the timing of '{}'. Give four numbers, of which the last two are the start "
         "and the end as shares of the year, such as '1 1 0.5 0.6'.",
         excerpt(join(row.cells, " ")), name);
}

void read_survey_rows(Rows& rows, Survey& survey, Inputs& inputs) {
  AgeTable& table = survey.values;
  const std::string reason =
      survey.aggregate ? "the effort and one index" : "the effort and ages " + table.ages().text();
  const Row* first = nullptr;
  for (const int year : table.years()) {
    if (rows.done() || Rows::is_name(rows.peek())) {
      refuse(
          rows.done() ? rows.end() : rows.where(rows.peek()),
          "'{}' has {} rows, but its years {} need {}. Add the rows, with NA for missing values, or correct line {}.",
          survey.name, year - table.years().first, table.years().text(), table.years().count(), table.where.line);
    }
    const Row& row = rows.take_values({}, 1 + table.ages().count());
    if (first == nullptr) first = &row;
    check_width(rows, row, *first, 1 + table.ages().count(), reason, inputs);
    const double effort = rows.number(row, 0);
    for (const int age : table.ages()) {
      const double value = rows.number(row, 1 + age - table.ages().first);
      if (!(effort > 0.0) && !std::isnan(value)) {
        refuse(rows.where(row), "the effort of '{}' in {} is '{}'. Make it positive, and mark missing values NA.",
               survey.name, year, row.cells[0]);
      }
      table(year, age) = value / effort;
      table.lines(year, age) = row.line;
    }
  }
}

}  // namespace

AgeTable read_lowestoft_table(const TextFile& file, Inputs& inputs) {
  Rows rows(file, true);
  Location years_at;
  Location at;
  const std::vector<int> year_limits = rows.take_whole(2, "the first and last year", years_at);
  const Span years = checked_years(year_limits[0], year_limits[1], years_at);
  const std::vector<int> age_limits = rows.take_whole(2, "the first and last age", at);
  const Span ages = checked_ages(age_limits[0], age_limits[1], at);
  const int code = rows.take_whole(1, "the format code", at)[0];
  if (code != 1 && code != 2 && code != 3 && code != 5) {
    refuse(at, "the format code is {}. Use 1 (by year and age), 2 (by age), 3 (one value) or 5 (by year).", code);
  }
  const bool by_year = code == 1 || code == 5;
  const bool by_age = code == 1 || code == 2;

  AgeTable table(years, ages, kMissing, years_at);
  const Row* first = nullptr;
  const Row* row = nullptr;
  for (const int year : years) {
    if (by_year || row == nullptr)
      row = &rows.take_values(fmt::format("the row of {} (its years are {})", year, years.text()),
                              by_age ? ages.count() : 1);
    if (first == nullptr) first = row;
    if (by_age) {
      check_width(rows, *row, *first, ages.count(), "the header's ages " + ages.text(), inputs);
    } else if (row->cells.size() != 1) {
      refuse(rows.where(*row), "this row has {} values, but format {} takes one. Correct the row or line {}.",
             row->cells.size(), code, at.line);
    }
    for (const int age : ages) {
      table(year, age) = rows.number(*row, by_age ? age - ages.first : 0);
      table.lines(year, age) = row->line;
    }
  }
  if (!rows.done()) {
    refuse(rows.where(rows.peek()),
           "this row is one too many: years {} in format {} need {}. Remove it or correct the "
           "header.",
           years.text(), code, by_year ? years.count() : 1);
  }
  return table;
}

std::vector<Survey> read_lowestoft_surveys(const TextFile& file, Inputs& inputs) {
  Rows rows(file, false);
  std::vector<Survey> surveys;
  do {
    const Row& title = rows.take("the name of the first survey");
    if (!Rows::is_name(title)) {
      refuse(rows.where(title),
             "found '{}' where a survey's name should be. Start a name with a letter, or check the "
             "years of the survey above.",
             excerpt(join(title.cells, " ")));
    }
    if (surveys.size() == kMaxFleets)
      refuse(rows.where(title), "there are more than {} surveys, the limit.", kMaxFleets);
    Survey survey;
    survey.name = join(title.cells, " ");
    Location years_at;
    Location ages_at;
    const std::vector<int> years = rows.take_whole(2, fmt::format("the years of '{}'", survey.name), years_at);
    survey.timing = read_timing(rows, survey.name);
    const std::vector<int> ages = rows.take_whole(2, fmt::format("the ages of '{}'", survey.name), ages_at, true);
    survey.aggregate = ages[0] < 0;
    survey.values =
        AgeTable(checked_years(years[0], years[1], years_at),
                 survey.aggregate ? Span{0, 0} : checked_ages(ages[0], ages[1], ages_at), kMissing, years_at);
    read_survey_rows(rows, survey, inputs);
    surveys.push_back(std::move(survey));
  } while (!rows.done());
  return surveys;
}

}  // namespace shoal::io
