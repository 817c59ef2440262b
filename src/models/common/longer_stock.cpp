#include "models/common/longer_stock.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <span>
#include <utility>

#include "models/common/catch_fleets.hpp"

namespace shoal::models {
namespace {

/// Of the right size, so that start values and checks of the data work.
double placeholder(const AgeTable& values, int age) {
  for (int year = values.years().last; year >= values.years().first; --year) {
    if (values(year, age) > 0.0) return values(year, age);
  }
  return 1.0;
}

void lengthen_fleet(Fleet& fleet, int last_year, const std::function<bool(int)>& sampled) {
  const AgeTable real = fleet.values;
  const double timing = fleet.timing(real.years().last);
  fleet.values = longer_table(real, last_year,
                              [&](int year, int age) { return sampled(year) ? placeholder(real, age) : io::kMissing; });
  io::Grid<double> timings(fleet.years(), {}, timing);
  for (const int year : real.years()) timings(year, 0) = fleet.timing(year);
  fleet.timings = timings;
  // Each new year has as many fish tagged and scanned, at the same ages, as the last had.
  std::vector<io::TagRow> design;
  std::ranges::copy_if(fleet.tags, std::back_inserter(design),
                       [&](const io::TagRow& row) { return row.year == fleet.tags.back().year; });
  for (const int year : Span{real.years().last + 1, last_year}) {
    for (io::TagRow& row : sampled(year) ? design : std::span<io::TagRow>()) {
      row.year = year;
      fleet.tags.push_back(row);
    }
  }
}

std::optional<double> later_value(const Stock& stock, const BiologyTable& kind, int year, int age) {
  const auto later = stock.later.find(stock.later_key(kind));
  if (later == stock.later.end() || !later->second.years().contains(year)) return std::nullopt;
  const double value = later->second(year, age);
  return value > 0.0 || (value == 0.0 && !kind.is_weight) ? std::optional(value) : std::nullopt;
}

}  // namespace

double mean_over(const AgeTable& table, Span years, int age, bool zero_is_missing) {
  double sum = 0.0;
  int count = 0;
  for (int year = std::min(years.last, table.years().last);
       year >= table.years().first && (year >= years.first || count == 0); --year) {
    if (!(table(year, age) >= 0.0) || (zero_is_missing && table(year, age) == 0.0)) continue;
    sum += table(year, age);
    ++count;
  }
  return sum / std::max(count, 1);
}

double mean_log(const AgeTable& table, int age) {
  double sum = 0.0;
  int count = 0;
  for (const int year : table.years()) {
    if (!(table(year, age) > 0.0)) continue;
    sum += std::log(table(year, age));
    ++count;
  }
  return sum / std::max(count, 1);
}

AgeTable longer_table(const AgeTable& table, int last_year, const std::function<double(int, int)>& value) {
  AgeTable longer({table.years().first, std::max(last_year, table.years().last)}, table.ages(), 0.0, table.where);
  for (const int year : longer.years()) {
    for (const int age : table.ages().or_one())
      longer(year, age) = year <= table.years().last ? table(year, age) : value(year, age);
  }
  return longer;
}

std::optional<double> known_value(const Stock& stock, const BiologyTable& kind, int year, int age) {
  const AgeTable& table = stock.table(kind);
  if (table.years().contains(year)) return table(year, age) >= 0.0 ? std::optional(table(year, age)) : std::nullopt;
  return later_value(stock, kind, year, age);
}

bool is_stand_in(const Stock& stock, const BiologyTable& kind, int year, int age) {
  return year >= stock.first_added_year && !later_value(stock, kind, year, age);
}

void lengthen_biology(Stock& stock, int last_year, int last_catch_year, Span averaged) {
  for (const BiologyTable& kind : stock.all_tables()) {
    AgeTable& table = stock.table(kind);
    table = longer_table(table, kind.is_of_catch ? last_catch_year : last_year, [&](int year, int age) {
      return known_value(stock, kind, year, age).value_or(mean_over(table, averaged, age, kind.is_weight));
    });
    // A closed loop may have measured a year that so far had a stand-in.
    for (const int year : Span{stock.first_added_year, table.years().last}) {
      for (const int age : table.ages())
        table(year, age) = later_value(stock, kind, year, age).value_or(table(year, age));
    }
  }
  stock.first_added_year = std::min(stock.first_added_year, stock.years.last + 1);
  stock.years.last = last_year;
}

Stock longer_stock(const Stock& stock, const FutureData& data, std::vector<int>& copied) {
  Stock longer = stock;
  for (const auto& [key, table] : data.biology) {
    if (table.ages() == stock.ages) longer.later[key] = table;
  }
  for (Fleet& fleet : longer.fleets) {
    if (fleet.is_catch() && fleet.years().last == stock.catches().years().last)
      lengthen_fleet(fleet, data.last_catch_year, [](int) { return true; });
  }
  if (longer.total_catch) longer.total_catch = total_catch_of(longer.fleets);
  int last_year = std::max(stock.years.last, data.last_catch_year);
  for (const FutureSurvey& survey : data.surveys) {
    const auto like = std::find_if(stock.fleets.begin() + 1, stock.fleets.end(),
                                   [&](const Fleet& one) { return one.name == survey.like; });
    if (like == stock.fleets.end() || survey.years.empty()) continue;
    const auto position = static_cast<int>(like - stock.fleets.begin());
    Fleet fleet = *like;
    lengthen_fleet(fleet, survey.years.back(), [&](int year) { return survey.has(year); });
    last_year = std::max(last_year, survey.years.back());
    if (!survey.is_new()) {
      longer.fleets[position] = std::move(fleet);
      continue;
    }
    fleet.name = survey.name;
    fleet.values =
        AgeTable({survey.years.front(), survey.years.back()}, like->ages(), io::kMissing, like->values.where);
    for (const int year : survey.years) {
      for (const int age : like->ages()) fleet.values(year, age) = placeholder(like->values, age);
    }
    longer.fleets.push_back(std::move(fleet));
    copied.push_back(position);
  }
  lengthen_biology(longer, last_year, data.last_catch_year, data.averaged_years);
  return longer;
}

}  // namespace shoal::models
