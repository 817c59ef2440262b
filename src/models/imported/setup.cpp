#include "models/imported/setup.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include "io/text.hpp"
#include "models/common/table_source.hpp"

namespace shoal::models::imported {
namespace {

using io::Value;

AgeTable read_estimates(const Value& setting, io::Inputs& inputs) {
  AgeTable table = read_table(setting, {}, {}, inputs);
  if (table.years().empty() || table.ages().count() < 2)
    refuse(table.where, "'{}' needs years, and two ages or more. Give a table by year and age.", setting.key());
  return table;
}

/// A last year with no F at all is the year of the survivors, which many programs write so.
Span fished_years_of(const AgeTable& fishing) {
  Span years = fishing.years();
  bool has_f = false;
  for (const int age : fishing.ages()) has_f = has_f || !std::isnan(fishing(years.last, age));
  return {years.first, years.last - (has_f ? 0 : 1)};
}

std::vector<double> sds_by_age(const Value& setting, Span ages) {
  std::vector<double> sds = setting.numbers(ages.count());
  if (std::ranges::min(sds) < 0.0 || std::ranges::max(sds) > 3.0)
    setting.expected("from 0 to 3, since it is the sd of a log");
  return sds;
}

void read_options(const Value& study, Setup& setup, Value& in_force) {
  const Span ages = setup.stock.ages;
  const Value& stated = study.require("imported");
  stated.allow({"fbar", "plus_group", "survivor_sd", "process_sd", "catch_sd"});
  Value& table = in_force.set("imported", Value::table());
  table.set("plus_group", true);
  for (const char* key : {"survivor_sd", "process_sd", "catch_sd"}) table.set(key, 0.0);
  table.merge(stated);
  setup.fbar = stated.require("fbar").span();
  if (!ages.covers(setup.fbar)) stated["fbar"].expected("within the ages " + ages.text());
  setup.plus_group = table["plus_group"].flag();
  setup.survivor_sds = sds_by_age(table["survivor_sd"], ages);
  setup.process_sds = sds_by_age(table["process_sd"], ages);
  setup.catch_sd = table["catch_sd"].number(0.0, 3.0);
}

/// Numbers that do not follow their cohorts are usually of another time of year, or go with another M.
void check_survival(const Setup& setup, io::Inputs& inputs) {
  constexpr double kLargestMeanError = 0.05;
  const Stock& stock = setup.stock;
  const Span years{stock.years.first + 1, setup.fishing.years().last};
  const Span older{stock.ages.first + 1, stock.ages.last};
  double all = 0.0;
  double oldest = 0.0;
  for (const int year : years) {
    for (const int age : older) {
      const auto last_year = [&](int at) {
        return Cohort<double>{
            {setup.numbers(year - 1, at)}, setup.fishing(year - 1, at), stock.natural_mortality(year - 1, at)};
      };
      const double error =
          std::log(setup.numbers(year, age) / survivors_to(age, older.last, setup.plus_group, last_year).count()) /
          years.count();
      all += error / older.count();
      oldest += age == older.last ? error : 0.0;
    }
  }
  if (std::abs(all) < kLargestMeanError && std::abs(oldest) < 2.0 * kLargestMeanError) return;
  inputs.warn(
      {setup.numbers.where.file},
      fmt::format("on average the numbers are {:.2f} times the survivors that F and M give, and {:.2f} times at the "
                  "oldest age, so "
                  "the future will not follow the past. Check M, 'plus_group', and that the numbers are for 1 January.",
                  std::exp(all), std::exp(oldest)));
}

}  // namespace

Setup read_setup(const Value& study, io::Inputs& inputs, Value& in_force) {
  study.allow({"data", "fleets", "imported", "series"});
  study["series"].allow({"mean_f", "weighted_f"});
  study.require("data").allow({"numbers", "fishing_mortality", "surveys", "stock_weight", "catch_weight",
                               "landing_weight", "discard_weight", "landed_fraction", "maturity", "natural_mortality",
                               "f_before_spawning", "m_before_spawning", "years"});
  const AgeTable numbers = read_estimates(study["data"].require("numbers"), inputs);
  const AgeTable fishing = read_estimates(study["data"].require("fishing_mortality"), inputs);
  Value biology = study;
  Value data = study["data"];
  data.erase("numbers");
  data.erase("fishing_mortality");
  biology.set("data", data);
  const AgeTable shape(fished_years_of(fishing), numbers.ages(), 1.0, numbers.where);
  Setup setup{{read_stock(biology, inputs, {.catch_shape = &shape})}};
  Stock& stock = setup.stock;
  std::erase_if(stock.fleets, [](const Fleet& fleet) { return !fleet.used; });
  read_options(study, setup, in_force);

  const Span years = stock.catches().years();
  setup.fishing = restrict_table(fishing, years, stock.ages, "fishing mortality");
  require_values(setup.fishing, 0.0, 20.0, "fishing mortality");
  require_values(restrict_table(numbers, years, stock.ages, "numbers"), 1e-30, 1e30, "the number of fish");
  setup.numbers =
      restrict_table(numbers, numbers.years().overlap({years.first, years.last + 1}), stock.ages, "numbers");
  require_values(stock.catch_weight, 0.0, 1e9, "catch weight");
  inputs.use(setup.fishing, "fishing mortality");
  inputs.use(setup.numbers, "numbers at age",
             [&](int year, int age) { return setup.numbers(year, age) > 0.0 ? "" : "they are not above 0"; });
  for (const int year : years) {
    for (const int age : stock.ages) {
      stock.fleets[0].values(year, age) =
          Cohort<double>{
              {numbers(year, age)}, fishing(year, age), std::max(stock.natural_mortality(year, age), kLeastM)}
              .caught()
              .count();
    }
  }
  account_for_tuned_stock(setup, inputs);
  check_survival(setup, inputs);
  read_surveys(study, setup, inputs, in_force);
  return setup;
}

}  // namespace shoal::models::imported
