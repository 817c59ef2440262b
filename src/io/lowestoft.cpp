#include "io/lowestoft.hpp"

#include <algorithm>
#include <cmath>
#include <string_view>
#include <utility>

#include "io/limits.hpp"
#include "io/lowestoft_rows.hpp"
#include "io/text.hpp"

namespace shoal::io {
namespace {

using LowestoftRow = LowestoftRows::Row;

/// The rows of one table or survey, which must be equally long, since a longer one usually means that a value was
/// split or added by mistake.
class RowBlock {
 public:
  /// `reason` says what needs so many values. With `years`, each row may start with its year.
  RowBlock(LowestoftRows& rows, int needed, std::string reason, Span years, Inputs& inputs)
      : rows_(rows), needed_(needed), reason_(std::move(reason)), years_(years), inputs_(inputs) {}

  /// The next row. Its values start at offset().
  const LowestoftRow& take(std::string_view expected, int year) {
    const LowestoftRow& row = rows_.take_values(expected, needed_);
    const bool starts_with_year = !years_.empty() && !row.cells.empty() && parse_whole(row.cells[0]) == year;
    if (first_ == nullptr) {
      first_ = &row;
      const LowestoftRow* next = rows_.peek();
      offset_ = std::ssize(row.cells) > needed_ && starts_with_year && next != nullptr && next->has_values() &&
                        parse_whole(next->cells[0]) == year + 1
                    ? 1
                    : 0;
    }
    if (offset_ == 1 && !starts_with_year)
      refuse(rows_.where(row), "this row starts with '{}', but the others start with their year. It should be {}.",
             excerpt(row.cells[0]), year);
    check_width(row);
    rows_.mark(row, 0, offset_, {Stage::kLabel});
    rows_.mark(row, offset_ + needed_, row.cells.size() - offset_ - needed_, beyond_);
    return row;
  }

  [[nodiscard]] int offset() const { return offset_; }

 private:
  void check_width(const LowestoftRow& row) {
    const int found = static_cast<int>(row.cells.size()) - offset_;
    if (found < needed_) {
      refuse(rows_.where(row), "this row has {} values, but {} need {}. Correct the row or the header.", found, reason_,
             needed_);
    }
    for (const std::string& cell : row.cells) {
      if (found == needed_ || !cell.starts_with('0') ||
          std::min(cell.find_first_not_of("0123456789"), cell.size()) != 3)
        continue;
      refuse(rows_.where(row),
             "'{}' looks like the end of a number with a space between its thousands. Remove such spaces, or separate "
             "the values with tabs.",
             excerpt(cell));
    }
    if (row.cells.size() != first_->cells.size()) {
      refuse(rows_.where(row),
             "this row has {} values, but line {} has {}, and {} need {}. Make the rows equally long, with no spaces "
             "inside numbers.",
             row.cells.size(), first_->line, first_->cells.size(), reason_, needed_);
    }
    if (found > needed_ && &row == first_) {
      inputs_.warn(rows_.where(row), fmt::format("the rows have {} values but {} need {}; the rest are not used.",
                                                 found, reason_, needed_));
    }
  }

  LowestoftRows& rows_;
  int needed_;
  std::string reason_;
  Fate beyond_{Stage::kPassed, "they lie beyond " + reason_};
  Span years_;
  Inputs& inputs_;
  const LowestoftRow* first_ = nullptr;
  int offset_ = 0;
};

/// An empty table with the years and ages of these two header lines.
AgeTable table_under(const LowestoftRows& rows, const LowestoftRow& years, const LowestoftRow& ages) {
  const std::vector<int> year_limits = years.whole_numbers();
  const std::vector<int> age_limits = ages.whole_numbers();
  const Span year_span = checked_years(year_limits[0], year_limits[1], rows.where(years));
  AgeTable table(year_span, checked_ages(age_limits[0], age_limits[1], rows.where(ages)), kMissing, rows.where(years));
  table.ends_in_plus = ages.cells[1].ends_with('+');
  return table;
}

double read_timing(LowestoftRows& rows, const std::string& name) {
  const LowestoftRow& row = rows.take_values(fmt::format("the timing of '{}'", name), 4);
  const double start = row.cells.size() == 4 ? rows.number(row, 2) : kMissing;
  const double end = row.cells.size() == 4 ? rows.number(row, 3) : kMissing;
  if (0.0 <= start && start <= end && end <= 1.0) return (start + end) / 2.0;
  refuse(rows.where(row),
         "found '{}' as the timing of '{}'. Give four numbers, of which the last two are the start "
         "and the end as shares of the year, such as '1 1 0.5 0.6'.",
         excerpt(join(row.cells, " ")), name);
}

/// A name can start with a digit, as "4X survey" does, or with "#". What marks it is the line of years after it, and
/// then the line of timing.
bool is_at_survey_name(const LowestoftRows& rows) {
  const LowestoftRow& row = *rows.peek();
  if (!row.cells.empty() && !row.has_values()) return true;
  const LowestoftRow* years = rows.peek(1);
  const LowestoftRow* timing = rows.peek(2);
  if (timing == nullptr || timing->cells.size() < 4) return false;
  const std::vector<int> limits = years->whole_numbers();
  const bool has_words = std::any_of(row.cells.begin(), row.cells.end(), [](const std::string& cell) {
    return !is_number_in_any_style(cell) && !is_missing_mark(cell);
  });
  return limits.size() == 2 && limits[0] <= limits[1] && limits[0] > 1000 && (has_words || row.cells.size() <= 1);
}

/// Skips comments, and says whether anything follows them.
bool skip_to_survey_row(LowestoftRows& rows) {
  while (rows.peek() != nullptr && rows.peek()->cells.empty() && !is_at_survey_name(rows)) rows.skip();
  return rows.peek() != nullptr;
}

/// Without the quotes and empty cells that a spreadsheet adds.
std::string survey_name(std::string_view line) {
  line = line.substr(0, line.find_last_not_of(" \t;,") + 1);
  if (line.size() > 1 && line.starts_with('"') && line.ends_with('"')) line = line.substr(1, line.size() - 2);
  return join(split(line, " \t;"), " ");
}

void read_survey_rows(LowestoftRows& rows, Survey& survey, Inputs& inputs) {
  AgeTable& table = survey.values;
  RowBlock block(rows, 1 + table.ages().count(),
                 survey.aggregate ? "the effort and one index" : "the effort and ages " + table.ages().text(),
                 table.years(), inputs);
  std::vector<int> without_effort;
  int efforts_like_years = 0;
  for (const int year : table.years()) {
    if (!skip_to_survey_row(rows) || is_at_survey_name(rows)) {
      refuse(
          rows.peek() == nullptr ? rows.end() : rows.where(*rows.peek()),
          "'{}' has {} rows, but its years {} need {}. Add the rows, with NA for missing values, or correct line {}.",
          survey.name, year - table.years().first, table.years().text(), table.years().count(), table.where.line);
    }
    const LowestoftRow& row = block.take({}, year);
    const double effort = rows.number(row, block.offset());
    rows.mark(row, block.offset(), 1, {Stage::kLabel});
    efforts_like_years += effort == year ? 1 : 0;
    for (const int age : table.ages()) {
      const int cell = block.offset() + 1 + age - table.ages().first;
      const double value = rows.number(row, cell);
      if (!(effort > 0.0) && !std::isnan(value)) without_effort.push_back(year);
      table(year, age) = effort > 0.0 ? value / effort : kMissing;
      table.places(year, age) = {row.line, cell + 1};
    }
  }
  if (!without_effort.empty()) {
    inputs.warn(table.location(without_effort[0], table.ages().first),
                fmt::format("'{}' has no positive effort in {}, so its values then are treated as missing.",
                            survey.name, describe_runs(without_effort)));
  }
  if (efforts_like_years > 1 && efforts_like_years == table.years().count()) {
    inputs.warn(
        table.location(table.years().first, table.ages().first),
        fmt::format("each row of '{}' starts with its year, where the effort belongs, so its values are divided by "
                    "the year. Write 1 there.",
                    survey.name));
  }
}

}  // namespace

bool is_lowestoft_table(const TextFile& file) {
  std::vector<int> numbers;
  std::vector<std::size_t> ends;
  for (std::size_t i = 2; i < file.lines.size() && ends.size() < 3; ++i) {
    const std::vector<std::string> cells = split(std::string_view(file.lines[i]).substr(0, 200), " \t;,\"+");
    for (auto cell = cells.begin(); cell != cells.end() && parse_whole(*cell); ++cell)
      numbers.push_back(*parse_whole(*cell));
    if (!cells.empty()) ends.push_back(numbers.size());
  }
  return ends == std::vector<std::size_t>{2, 4, 5} && numbers[0] > 1000 && numbers[2] < 1000 && numbers[4] <= 5;
}

AgeTable read_lowestoft_table(const TextFile& file, const std::string& purpose, Inputs& inputs) {
  LowestoftRows rows(file, inputs);
  const LowestoftRow& years_row = rows.take_whole(2, "the first and last year");
  AgeTable table = table_under(rows, years_row, rows.take_whole(2, "the first and last age"));
  const Span years = table.years();
  const Span ages = table.ages();
  const LowestoftRow& code_row = rows.take_whole(1, "the format code");
  const int code = code_row.whole_numbers()[0];
  if (code != 1 && code != 2 && code != 3 && code != 5) {
    refuse(rows.where(code_row),
           "the format code is {}. Use 1 (by year and age), 2 (by age), 3 (one value) or 5 (by year).", code);
  }
  const bool by_year = code == 1 || code == 5;
  const bool by_age = code == 1 || code == 2;

  RowBlock block(rows, by_age ? ages.count() : 1, by_age ? "the header's ages " + ages.text() : "these rows",
                 by_year ? years : Span{}, inputs);
  const std::string years_text = years.text();
  const LowestoftRow* row = nullptr;
  for (const int year : years) {
    if (by_year || row == nullptr)
      row = &block.take(fmt::format("the row of {} (its years are {})", year, years_text), year);
    if (!by_age && std::ssize(row->cells) != block.offset() + 1) {
      refuse(rows.where(*row), "this row has {} values, but format {} takes one. Correct the row or line {}.",
             row->cells.size(), code, code_row.line);
    }
    for (const int age : ages) {
      const int cell = block.offset() + (by_age ? age - ages.first : 0);
      table(year, age) = rows.number(*row, cell);
      table.places(year, age) = {row->line, cell + 1};
    }
  }
  if (!rows.skip_closing_remarks()) {
    refuse(rows.where(rows.take({})),
           "this row is one too many: years {} in format {} need {}. Remove it or correct the header.", years_text,
           code, by_year ? years.count() : 1);
  }
  inputs.enter(table, purpose);
  return table;
}

YearlyMatrices read_lowestoft_matrices(const TextFile& file, const std::string& purpose, Inputs& inputs) {
  LowestoftRows rows(file, inputs);
  const LowestoftRow& years_row = rows.take_whole(2, "the first and last year");
  const AgeTable shape = table_under(rows, years_row, rows.take_whole(2, "the first and last age"));
  const Span ages = shape.ages();
  const LowestoftRow& code_row = rows.take_whole(1, "the format code");
  const int code = code_row.whole_numbers()[0];
  if (code != 1 && code != 2)
    refuse(rows.where(code_row), "the format code is {}. Use 1 (a matrix for each year) or 2 (one for all).", code);
  RowBlock block(rows, ages.count(), "the header's ages " + ages.text(), {}, inputs);
  YearlyMatrices matrices{shape.where};
  AgeTable matrix(ages, ages, kMissing, shape.where);
  for (const int year : shape.years()) {
    for (const int age : code == 1 || year == shape.years().first ? ages : Span{}) {
      const LowestoftRow& row = block.take(fmt::format("the row of age {} in {}", age, year), year);
      rows.mark(row, 0, ages.count(), {Stage::kRead, "the model does not take these years or ages of " + purpose});
      for (const int other : ages) {
        matrix(age, other) = rows.number(row, other - ages.first);
        matrix.places(age, other) = {row.line, other - ages.first + 1};
      }
    }
    matrices.by_year[year] = matrix;
  }
  if (!rows.skip_closing_remarks()) {
    refuse(rows.where(rows.take({})),
           "this row is one too many for years {} and ages {} in format {}. Remove it or correct the header.",
           shape.years().text(), ages.text(), code);
  }
  return matrices;
}

std::vector<Survey> read_lowestoft_surveys(const TextFile& file, Inputs& inputs) {
  LowestoftRows rows(file, inputs);
  std::vector<Survey> surveys;
  do {
    skip_to_survey_row(rows);
    if (rows.peek() == nullptr || !is_at_survey_name(rows)) {
      const LowestoftRow& row = rows.take("the name of the first survey");
      refuse(rows.where(row),
             "found '{}' where a survey's name should be. Add the name, or check the years of the survey above.",
             excerpt(join(row.cells, " ")));
    }
    const LowestoftRow& title = rows.skip();
    if (surveys.size() == kMaxFleets)
      refuse(rows.where(title), "there are more than {} surveys, the limit.", kMaxFleets);
    Survey survey;
    survey.name = survey_name(title.text);
    const LowestoftRow& years = rows.take_whole(2, fmt::format("the years of '{}'", survey.name));
    survey.timing = read_timing(rows, survey.name);
    const LowestoftRow& ages = rows.take_whole(2, fmt::format("the ages of '{}'", survey.name), true);
    survey.aggregate = ages.whole_numbers()[0] < 0;
    survey.values = table_under(rows, years, survey.aggregate ? LowestoftRow{ages.line, {"0", "0"}} : ages);
    read_survey_rows(rows, survey, inputs);
    inputs.enter(survey.values, "'" + survey.name + "'");
    surveys.push_back(std::move(survey));
  } while (!rows.skip_closing_remarks());
  return surveys;
}

}  // namespace shoal::io
