#include "models/common/plausibility.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <span>
#include <vector>

#include "inference/statistics.hpp"
#include "io/text.hpp"

namespace shoal::models {
namespace {

/// It rearranges them.
double median_of(std::span<double> values) { return inference::select_quantile(values, 0.5); }

/// By age, the median of the positive values; NaN if there are none.
std::map<int, double> usual_values(const AgeTable& table, Span years, Span ages) {
  std::map<int, double> usual;
  std::vector<double> values;
  for (const int age : ages) {
    values.clear();
    for (const int year : table.years().overlap(years)) {
      if (table(year, age) > 0.0) values.push_back(table(year, age));
    }
    usual[age] = median_of(values);
  }
  return usual;
}

std::string times_text(double log_ratio) {
  const double ratio = std::exp(std::abs(log_ratio));
  const double unit = std::pow(10.0, std::floor(std::log10(ratio)) - 1.0);
  return fmt::format("about {:.0f} times {}", std::round(ratio / unit) * unit, log_ratio > 0.0 ? "larger" : "smaller");
}

/// One warning for all the cells that fail a test, at the line of the first. `message` takes their ages and years.
bool warn_of_cells(const AgeTable& table, const std::function<bool(int, int)>& is_odd,
                   const std::function<std::string(const std::string&)>& message, io::Inputs& inputs) {
  std::vector<int> years;
  std::vector<int> ages;
  for (const int year : table.years()) {
    for (const int age : table.ages()) {
      if (!is_odd(year, age)) continue;
      years.push_back(year);
      ages.push_back(age);
    }
  }
  if (years.empty()) return false;
  const std::string runs = io::describe_runs(ages);
  inputs.warn(
      table.location(years[0], ages[0]),
      message(fmt::format("at age{} {} in {}", io::parse_whole(runs) ? "" : "s", runs, io::describe_runs(years))));
  return true;
}

/// A jump is a year whose median over ages differs by the factor `limit` from the last year that has values.
bool warn_of_year_jumps(const AgeTable& table, const std::string& what, double limit, io::Inputs& inputs) {
  std::vector<int> years;
  double first_step = 0.0;
  int last = kNone;
  std::vector<double> steps;
  for (const int year : table.years()) {
    steps.clear();
    bool has_values = false;
    for (const int age : table.ages().or_one()) {
      has_values = has_values || table(year, age) > 0.0;
      if (last != kNone && table(year, age) > 0.0 && table(last, age) > 0.0)
        steps.push_back(std::log(table(year, age) / table(last, age)));
    }
    if (has_values) last = year;
    const double step = median_of(steps);
    if (!(std::abs(step) > std::log(limit))) continue;
    if (years.empty()) first_step = step;
    years.push_back(year);
  }
  // A series that jumps again and again is just that variable.
  constexpr std::size_t kMostJumps = 4;
  if (years.empty() || years.size() > kMostJumps) return false;
  const std::vector<int> later(years.begin() + 1, years.end());
  inputs.warn(
      table.location(years[0], table.ages().or_one().first),
      fmt::format("{} in {} is {} than the year before{}. Check that all years have the same units.", what, years[0],
                  times_text(first_step), later.empty() ? "" : ", and jumps again in " + io::describe_runs(later)));
  return true;
}

void warn_of_zero_weights(const Stock& stock, Span fished_ages, io::Inputs& inputs) {
  // Fish that have not hatched on 1 January, or that no one weighs, have a stock weight of 0 in all years.
  warn_of_cells(
      stock.stock_weight,
      [&, usual = usual_values(stock.stock_weight, stock.years, stock.ages)](int year, int age) {
        return stock.stock_weight(year, age) == 0.0 &&
               (stock.maturity(year, age) > 0.0 || (age > stock.ages.first && usual.at(age) > 0.0));
      },
      [](const std::string& cells) {
        return fmt::format("the stock weight is 0 {}, so those fish add nothing to SSB or biomass. Give a weight.",
                           cells);
      },
      inputs);
  for (int fleet = 0; fleet < stock.catch_fleet_count(); ++fleet) {
    const AgeTable& catches = stock.fleets[fleet].values;
    const AgeTable& weights = stock.table(kCatchWeight.of_fleet(fleet));
    warn_of_cells(
        weights,
        [&](int year, int age) {
          return weights(year, age) == 0.0 && fished_ages.contains(age) && catches.years().contains(year) &&
                 catches.ages().contains(age) && catches(year, age) > 0.0;
        },
        [](const std::string& cells) {
          return fmt::format(
              "the catch weight is 0 {}, where fish were caught, so they add nothing to the catch in weight. Give a "
              "weight.",
              cells);
        },
        inputs);
  }
}

void warn_of_maturity(const Stock& stock, io::Inputs& inputs) {
  const AgeTable& maturity = stock.maturity;
  const std::map<int, double> medians = usual_values(maturity, stock.years, stock.ages);
  const auto has_collapsed = [&](int year, int age) {
    constexpr double kMostlyMature = 0.7;
    constexpr double kCollapse = 0.25;
    const double usual = std::fmax(medians.at(age), age > stock.ages.first ? maturity(year, age - 1) : 0.0);
    return usual > kMostlyMature && maturity(year, age) < kCollapse * usual;
  };
  if (warn_of_cells(
          maturity, has_collapsed,
          [](const std::string& cells) {
            return fmt::format(
                "maturity collapses {}, to under a quarter of that in other years or at the age before. Check it, "
                "since SSB falls with it.",
                cells);
          },
          inputs))
    return;
  double largest = 0.0;
  for (const int age : stock.ages) largest = std::fmax(largest, medians.at(age));
  if (largest < 0.1)
    inputs.warn(maturity.where,
                fmt::format("maturity is about {:.2g} at most, at any age. Give shares from 0 to 1.", largest));
}

void warn_of_natural_mortality(const Stock& stock, io::Inputs& inputs) {
  // Multispecies models give the youngest fish an M of up to about 3.
  const auto is_absurd = [&](int year, int age) {
    const double m = stock.natural_mortality(year, age);
    return m > (age <= 1 ? 5.0 : 1.9) || (m < 0.005 && age > 0);
  };
  const bool warned = warn_of_cells(
      stock.natural_mortality, is_absurd,
      [](const std::string& cells) {
        return fmt::format(
            "natural mortality is implausible {}: almost no fish die, or almost all do. Give a rate per year, such as "
            "0.2.",
            cells);
      },
      inputs);
  if (!warned) warn_of_year_jumps(stock.natural_mortality, "natural mortality", 5.0, inputs);
}

}  // namespace

void warn_of_jumps(const AgeTable& table, const std::string& what, bool is_noisy, io::Inputs& inputs) {
  const double noisy_limit = table.ages().count() > 2 ? 100.0 : 300.0;
  if (warn_of_year_jumps(table, what, is_noisy ? noisy_limit : 6.0, inputs) || is_noisy) return;
  // The youngest fish grow so fast that their mean weight does vary this much.
  const auto is_stray = [&, usual = usual_values(table, table.years(), table.ages().or_one())](int year, int age) {
    const double ratio = table(year, age) / usual.at(age);
    return ratio > 0.0 && std::max(ratio, 1.0 / ratio) > (age == table.ages().first ? 200.0 : 8.0);
  };
  warn_of_cells(
      table, is_stray,
      [&](const std::string& cells) {
        return fmt::format("{} {} is far from that of other years. Check its units and its decimal mark.", what, cells);
      },
      inputs);
}

void warn_of_implausible_stock(const Stock& stock, Span fished_ages, io::Inputs& inputs) {
  for (const Fleet& fleet : stock.fleets) {
    // Counts of tags, and larvae in a single week, jump by any factor.
    if (fleet.aggregate || fleet.has_ages()) warn_of_jumps(fleet.values, "'" + fleet.name + "'", true, inputs);
  }
  warn_of_jumps(stock.stock_weight, "the stock weight", false, inputs);
  if (stock.catch_weight.where.text() != stock.stock_weight.where.text())
    warn_of_jumps(stock.catch_weight, "the catch weight", false, inputs);
  const std::map<int, double> in_stock = usual_values(stock.stock_weight, stock.years, stock.ages);
  std::vector<double> ratios;
  for (const auto& [age, in_catch] : usual_values(stock.catch_weight, stock.years, stock.ages)) {
    const double ratio = in_catch / in_stock.at(age);
    if (ratio > 0.0) ratios.push_back(std::log(ratio));
  }
  if (std::abs(median_of(ratios)) > std::log(30.0)) {
    inputs.warn(stock.catch_weight.where,
                fmt::format("catch weights are {} than the stock weights in {}. Give both in the same units.",
                            times_text(median_of(ratios)), stock.stock_weight.where.file));
  }
  warn_of_zero_weights(stock, fished_ages, inputs);
  warn_of_maturity(stock, inputs);
  warn_of_natural_mortality(stock, inputs);
}

}  // namespace shoal::models
