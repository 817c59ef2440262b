#include "models/production/series_file.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>

#include "io/limits.hpp"
#include "io/text.hpp"
#include "models/common/table_source.hpp"

namespace shoal::models::production {
namespace {

using CsvRows = std::vector<const io::Csv::Row*>;

/// The role that a heading suggests, if any. "Survey catch" and "catch per hour" are indices.
std::optional<SeriesRole> role_in(const std::string& heading) {
  const std::vector<std::string> words = io::words_of(heading);
  const auto has = [&](std::string_view wanted) {
    return std::ranges::any_of(words, [&](const std::string& word) { return io::is_among(word, wanted); });
  };
  const std::string whole = io::join(words, "");
  if (has("cpue lpue pue index indice indices survey releve biomass biomasse ssb abundance abondance per rate") ||
      io::is_among(whole, "bt obsi"))
    return SeriesRole::kIndex;
  if (has("catch catches landings landing discards removals yield capture captures prises debarquements") ||
      io::is_among(whole, "ct obsc"))
    return SeriesRole::kCatch;
  return std::nullopt;
}

class SeriesReader {
 public:
  SeriesReader(const io::Value& setting, SeriesRole role, io::Inputs& inputs)
      : setting_(setting),
        role_(role),
        inputs_(inputs),
        source_(read_table_setting(setting, {"column", "columns", "fleet", "scale"})),
        csv_(inputs.read_table(source_.file)),
        year_(csv_.require("year")),
        fleet_(csv_.find("fleet")) {
    if (csv_.find("age")) refuse(csv_.header(), "this file has ages. Give one value a year in each column.");
    // A column of numbers named "survey" is that survey's index.
    if (fleet_ && csv_.holds_numbers(*fleet_) && !source_.selection.names_fleet) fleet_.reset();
  }

  std::vector<Series> read() {
    std::vector<int> columns = names_columns(setting_) ? named_columns() : columns_of_numbers();
    rows_ = select_rows(csv_, source_.selection, columns, inputs_);
    if (!names_columns(setting_)) choose(columns);
    std::vector<Series> all;
    for (const auto& [fleet, rows] : rows_by_fleet(columns)) {
      for (const int column : columns) {
        const std::string& name = csv_.names()[column];
        all.push_back(series_of(fleet.empty()         ? name
                                : columns.size() == 1 ? fleet
                                                      : fmt::format("{} {}", fleet, name),
                                column, rows));
        if (all.size() > io::kMaxFleets)
          refuse(csv_.header(), "there are more than {} series, the limit. Choose some with 'columns' or 'where'.",
                 io::kMaxFleets);
      }
    }
    return all;
  }

 private:
  [[nodiscard]] std::vector<int> named_columns() const {
    std::vector<int> columns;
    for (const io::Value& name : setting_["columns"].items()) columns.push_back(csv_.require(name.text()));
    if (setting_["column"]) columns.push_back(csv_.require(setting_["column"].text()));
    for (const int column : columns) {
      if (std::ranges::count(columns, column) > 1)
        refuse(setting_.where(), "the column '{}' is named twice. Keep one.", csv_.names()[column]);
    }
    return columns;
  }

  std::vector<int> columns_of_numbers() {
    std::vector<int> labels{year_, fleet_.value_or(year_)};
    for (const auto& [name, value] : source_.selection.where) labels.push_back(csv_.require(name));
    std::vector<int> columns;
    for (int column = 0; column < std::ssize(csv_.names()); ++column) {
      if (std::ranges::count(labels, column) > 0) continue;
      if (csv_.holds_numbers(column)) {
        columns.push_back(column);
      } else {
        pass_column(csv_, column, "holds no numbers", {}, inputs_);
      }
    }
    if (columns.empty()) refuse(csv_.header(), "there is no column of numbers besides the year. Add one.");
    return columns;
  }

  [[nodiscard]] std::vector<std::string> names_of(const std::vector<int>& columns) const {
    std::vector<std::string> names;
    for (const int column : columns) names.push_back(csv_.names()[column]);
    return names;
  }

  void drop(std::vector<int>& columns, int column, const std::string& reason, const std::string& advice = {}) {
    const std::string remedy =
        fmt::format("{}To choose the columns of '{}' yourself, write {{ file = \"...\", columns = [...] }}.", advice,
                    setting_.key());
    pass_column(csv_, column, reason, role_ == SeriesRole::kErrors ? "" : remedy, inputs_);
    inputs_.note_correction(fmt::format("the columns of '{}'", setting_.key()));
    std::erase(columns, column);
  }

  void choose(std::vector<int>& columns) {
    const std::vector<int> all = columns;
    const std::vector<io::ColumnKind> kinds = io::kinds_of_columns(names_of(all));
    const bool has_errors = std::ranges::count(kinds, io::ColumnKind::kError) > 0;
    for (std::size_t i = 0; i < all.size(); ++i) {
      const bool is_error = kinds[i] == io::ColumnKind::kError;
      const bool is_series = kinds[i] == io::ColumnKind::kSeries || kinds[i] == io::ColumnKind::kTotal;
      if (role_ == SeriesRole::kErrors ? is_error || !has_errors : is_series) continue;
      drop(columns, all[i], fmt::format("holds {}", describe(kinds[i])),
           is_error && role_ == SeriesRole::kIndex ? "Errors go in a setting of their own, such as index_se. " : "");
    }
    if (role_ == SeriesRole::kErrors) return;
    const auto is_of_other_role = [&](int column) { return role_in(csv_.names()[column]).value_or(role_) != role_; };
    for (const int column : std::ranges::all_of(columns, is_of_other_role) ? std::vector<int>() : columns) {
      if (is_of_other_role(column))
        drop(columns, column, role_ == SeriesRole::kCatch ? "is named as an index" : "is named as a catch");
    }
    if (role_ == SeriesRole::kCatch) drop_sums(columns);
    drop_named_total(columns);
  }

  /// Whether a column is the sum of `parts` in every row, give or take rounding, with at least two that are not 0.
  [[nodiscard]] bool is_sum(int column, std::span<const int> parts) const {
    int telling_rows = 0;
    for (const io::Csv::Row* row : rows_) {
      double sum = 0.0;
      int positive = 0;
      for (const int part : parts) {
        sum += std::fmax(csv_.number(*row, part), 0.0);
        positive += csv_.number(*row, part) > 0.0 ? 1 : 0;
      }
      const double rounding = sum == std::round(sum) ? 0.5 * static_cast<double>(parts.size()) : 0.0;
      if (std::abs(csv_.number(*row, column) - sum) > 0.01 * sum + rounding) return false;
      telling_rows += positive > 1 && sum > 10.0 * rounding && !std::isnan(csv_.number(*row, column)) ? 1 : 0;
    }
    return telling_rows >= 3;
  }

  /// A total, whatever its name, stands before or after its parts.
  void drop_sums(std::vector<int>& columns) {
    constexpr std::ptrdiff_t kMostColumns = 40;  // The search takes their cube.
    for (std::ptrdiff_t i = 0; i < std::ssize(columns) && std::ssize(columns) <= kMostColumns; ++i) {
      const std::span<const int> all(columns);
      bool found = false;
      for (std::ptrdiff_t count = 2; count < std::ssize(all) && !found; ++count) {
        found = (count <= i && is_sum(all[i], all.subspan(i - count, count))) ||
                (i + count < std::ssize(all) && is_sum(all[i], all.subspan(i + 1, count)));
      }
      if (found) drop(columns, columns[i--], "is the sum of other columns");
    }
  }

  void drop_named_total(std::vector<int>& columns) {
    const std::vector<std::string> names = names_of(columns);
    const std::vector<io::ColumnKind> kinds = io::kinds_of_columns(names);
    const auto total = std::ranges::find(kinds, io::ColumnKind::kTotal) - kinds.begin();
    if (total == std::ssize(kinds)) return;
    if (role_ == SeriesRole::kIndex) return drop(columns, columns[total], "is a total of other indices");
    refuse(csv_.header(),
           "the column '{}' is named as a total, but the other columns of {} do not add up to it. Say which is the "
           "catch, as {{ file = \"...\", columns = [\"{}\"] }}.",
           names[total], io::quoted_list(names), names[total]);
  }

  /// In order of first appearance. Without a column of fleets, there is one, with no name.
  std::vector<std::pair<std::string, CsvRows>> rows_by_fleet(const std::vector<int>& columns) {
    std::vector<std::pair<std::string, CsvRows>> fleets;
    for (const io::Csv::Row* row : rows_) {
      const std::string name = fleet_ ? row->cells[*fleet_] : "";
      auto own =
          std::ranges::find(fleets, io::fold_name(name), [](const auto& one) { return io::fold_name(one.first); });
      if (own == fleets.end()) own = fleets.insert(own, {name, {}});
      own->second.push_back(row);
      if (fleets.size() > io::kMaxFleets)
        refuse(csv_.where(*row), "there are more than {} fleets, the limit.", io::kMaxFleets);
    }
    // A named column with one value a year is one series, whichever fleets its rows name.
    if (names_columns(setting_) && !has_repeated_year()) return {{"", rows_}};
    const auto is_total = [](const auto& fleet) { return io::names_summary(fleet.first); };
    if (std::ranges::all_of(fleets, is_total)) return fleets;
    io::TableAccount& account = inputs_.account().table(csv_.header().file);
    for (const auto& fleet : fleets) {
      for (const io::Csv::Row* row : is_total(fleet) ? fleet.second : CsvRows()) {
        for (const int column : columns)
          account.mark(csv_.place(*row, column),
                       account.fate({io::Stage::kPassed, "they are totals of the other fleets"}));
      }
    }
    std::erase_if(fleets, is_total);
    return fleets;
  }

  [[nodiscard]] double time_of(const io::Csv::Row& row) const {
    const double time = csv_.number(row, year_);
    return std::abs(time) < 1e6 ? time : csv_.whole(row, year_);  // The latter refuses it.
  }

  [[nodiscard]] bool has_repeated_year() const {
    std::vector<double> years;
    for (const io::Csv::Row* row : rows_) years.push_back(std::floor(time_of(*row)));
    std::ranges::sort(years);
    return std::ranges::adjacent_find(years) != years.end();
  }

  Series series_of(const std::string& name, int column, const CsvRows& rows) {
    // Series that are observed at different times of year share a file by leaving each other's rows empty.
    const bool has_times =
        std::ranges::any_of(rows, [&](const io::Csv::Row* row) { return std::fmod(time_of(*row), 1.0) != 0.0; });
    std::map<int, const io::Csv::Row*> by_year;
    for (const io::Csv::Row* row : rows) {
      if (has_times && std::isnan(csv_.number(*row, column))) continue;
      const auto year = static_cast<int>(std::floor(time_of(*row)));
      const auto [earlier, is_new] = by_year.try_emplace(year, row);
      if (!is_new && time_of(*earlier->second) == time_of(*row))
        refuse_repeat(csv_, *earlier->second, *row, fmt::format("year {}", year));
      if (!is_new) {
        refuse(csv_.where(*row), "'{}' has two values in {}, but the model takes one a year. {}", name, year,
               role_ == SeriesRole::kCatch ? "Sum each year's catches." : "Give each season a column of its own.");
      }
      io::checked_years(by_year.begin()->first, by_year.rbegin()->first, csv_.where(*row));
    }
    if (by_year.empty()) refuse(csv_.header(), "'{}' has no values. Remove it.", name);
    Series series{name, {{by_year.begin()->first, by_year.rbegin()->first}, {}, io::kMissing, csv_.header()}};
    for (const auto& [year, row] : by_year) {
      series.values(year, 0) = source_.scale * csv_.number(*row, column);
      series.values.places(year, 0) = csv_.place(*row, column);
      if (has_times) series.timings[year] = time_of(*row) - year;
    }
    if (std::ranges::all_of(series.timings, [](const auto& one) { return one.second == 0.0; })) series.timings.clear();
    inputs_.enter(series.values, "'" + name + "'");
    return series;
  }

  const io::Value& setting_;
  SeriesRole role_;
  io::Inputs& inputs_;
  TableSetting source_;
  const io::Csv& csv_;
  int year_;
  std::optional<int> fleet_;
  CsvRows rows_;
};

}  // namespace

bool names_columns(const io::Value& setting) {
  return setting.is_table() && (setting["column"] || !setting["columns"].items().empty());
}

std::vector<Series> read_series(const io::Value& setting, SeriesRole role, io::Inputs& inputs) {
  return SeriesReader(setting, role, inputs).read();
}

}  // namespace shoal::models::production
