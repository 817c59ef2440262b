#include "models/surba/setup.hpp"

#include <cmath>
#include <string>
#include <utility>

#include "models/common/data_files.hpp"
#include "models/common/plausibility.hpp"
#include "models/common/table_source.hpp"
#include "models/surba/surba.hpp"

namespace shoal::models::surba {
namespace {

using io::Value;

/// All the years and ages of the surveys, unless the study cuts them.
void find_grid(const std::vector<Fleet>& fleets, const Value& data, Setup& setup) {
  for (const Fleet& fleet : fleets) {
    if (!fleet.used) continue;
    if (fleet.aggregate)
      refuse(fleet.values.where, "SURBA needs indices at age, and '{}' has no ages. Leave it out.", fleet.name);
    setup.years = setup.years.hull(fleet.years());
    setup.ages = setup.ages.hull(fleet.ages());
  }
  if (setup.years.empty())
    refuse(data.where(), "there is no survey. Add one under [fleets], or name a file as data.surveys.");
  for (const auto& [key, span] : {std::pair("years", &setup.years), {"ages", &setup.ages}}) {
    if (data[key] && !span->covers(data[key].span()))
      data[key].expected(fmt::format("within the surveys' {}, {}", key, span->text()));
    if (data[key]) *span = data[key].span();
    if (span->count() < 4)
      refuse(data.where(), "SURBA needs four {} or more, but has {}. Give more.", key, span->text());
  }
  io::checked_years(setup.years.first, setup.years.last, data.where());
}

AgeTable read_on(const Value& setting, Span years, Span ages, const std::string& what, io::Inputs& inputs,
                 const std::string& fleet = {}) {
  return restrict_table(read_table(setting, years, ages, inputs, fleet), years, ages, what);
}

Survey read_survey(Fleet fleet, const Value& settings, const Setup& setup, io::Inputs& inputs) {
  const Span years = fleet.years().overlap(setup.years);
  const Span ages = fleet.ages().overlap(setup.ages);
  if (years.empty() || ages.empty())
    refuse(fleet.values.where, "'{}' has no data in the study's years and ages. Leave it out, with use = false.",
           fleet.name);
  if (fleet.all_ages.ends_in_plus && ages.last == fleet.all_ages.ages().last)
    refuse(fleet.values.where,
           "'{}' ends in the plus group {}+, which SURBA cannot follow. Cut that age off with 'ages'.", fleet.name,
           ages.last);
  const AgeTable& values = fleet.values = restrict_table(fleet.values, years, ages, fleet.name);
  int zeros = 0;
  int positive = 0;
  for (const int year : years) {
    for (const int age : ages) {
      zeros += values(year, age) == 0.0 ? 1 : 0;
      positive += values(year, age) > 0.0 ? 1 : 0;
    }
  }
  if (positive == 0) refuse(values.where, "'{}' has no value above 0. Leave it out, with use = false.", fleet.name);
  if (zeros > 0)
    inputs.warn({values.where.file},
                fmt::format("{} zeros of '{}' are taken as its smallest positive value.", zeros, fleet.name));
  if (const int missing = years.count() * ages.count() - zeros - positive; missing > 0)
    inputs.warn(
        {values.where.file},
        fmt::format("{} values of '{}' are negative or absent, and are treated as missing.", missing, fleet.name));
  inputs.use(values, "'" + fleet.name + "'", [&](int year, int age) {
    return values(year, age) < 0.0 ? "they are negative, and so count as missing" : "";
  });
  warn_of_jumps(values, "'" + fleet.name + "'", true, inputs);

  const auto factor = [&](const char* key, double least) {
    if (!settings[key]) return AgeTable(years, ages, 1.0, values.where);
    const std::string what = fmt::format("the {} of '{}'", key, fleet.name);
    AgeTable table = read_on(settings[key], years, ages, what, inputs, fleet.name);
    require_values(table, least, HUGE_VAL, what);
    inputs.use(table, what,
               [&](int year, int age) { return values(year, age) >= 0.0 ? "" : "the index is missing there"; });
    return table;
  };
  return {fleet, factor("catchability", 1e-30), factor("weights", 0.0)};
}

void read_options(const Value& stated, Setup& setup, Value& in_force) {
  stated.allow({"reference_age", "mean_z_ages", "lambda", "peel"});
  Value& table = in_force.set("surba", Value::table());
  table.set("lambda", setup.lambda);
  table.set("peel", "same-year");
  table.merge(stated);
  setup.where = stated.require("reference_age").where();
  setup.reference_age = stated["reference_age"].whole(setup.ages.first + 1, setup.ages.last - 2);
  setup.mean_z_ages = stated.require("mean_z_ages").span();
  if (!setup.ages.covers(setup.mean_z_ages)) stated["mean_z_ages"].expected("within the ages " + setup.ages.text());
  setup.lambda = table["lambda"].number(0.0, 1e9);
  setup.peels_each_survey = table["peel"].choice({"same-year", "each-survey"}) == 1;
}

}  // namespace

Setup read_setup(const Value& study, io::Inputs& inputs, Value& in_force) {
  study.allow({"data", "fleets", "surba", "start", "fixed"});
  study.require("data").allow({"folder", "prefix", "surveys", "stock_weight", "maturity", "years", "ages"});
  const Value data = with_folder_files(study["data"], inputs);
  std::vector<Fleet> fleets = read_surveys_alone(study, data, inputs);
  Setup setup;
  find_grid(fleets, data, setup);
  for (const Fleet& fleet : fleets) {
    const Value& settings = fleet_settings(study, fleet.name);
    settings.allow({"file", "timing", "years", "ages", "use", "catchability", "weights"});
    if (fleet.used) {
      setup.surveys.push_back(read_survey(fleet, settings, setup, inputs));
    } else {
      ignore_all_but_use(settings);
      inputs.use(fleet.all_ages, {}, [&](int, int) { return fmt::format("'{}' is left out", fleet.name); });
    }
  }
  setup.stock_weight = read_on(require_data(data, "stock_weight"), setup.years, setup.ages, "stock weight", inputs);
  require_values(setup.stock_weight, 0.0, 1e9, "stock weight");
  setup.maturity = read_on(require_data(data, "maturity"), setup.years, setup.ages, "maturity", inputs);
  require_values(setup.maturity, 0.0, 1.0, "maturity");
  inputs.use(setup.stock_weight, "stock weight");
  inputs.use(setup.maturity, "maturity", [&](int year, int age) {
    return setup.stock_weight(year, age) > 0.0 ? "" : "the stock weight is 0 there";
  });
  warn_of_jumps(setup.stock_weight, "stock weight", false, inputs);
  if (data["folder"])
    inputs.pass_over_rest(find_data_folder(data, inputs).path, "SURBA takes only surveys, stock weights and maturity");
  read_options(study.require("surba"), setup, in_force);
  return setup;
}

Setup shorter_setup(Setup setup, int years, bool same_year) {
  setup.years.last -= years;
  for (Survey& survey : setup.surveys) {
    Fleet& fleet = survey.fleet;
    const int last = setup.peels_each_survey && !same_year ? fleet.years().last - years : setup.years.last;
    const Span kept = fleet.years().overlap({0, last});
    fleet.used = !kept.empty();
    if (fleet.used) fleet.values = restrict_table(fleet.values, kept, fleet.ages(), fleet.name);
  }
  std::erase_if(setup.surveys, [](const Survey& survey) { return !survey.fleet.used; });
  return setup;
}

std::string starter_text() {
  return R"toml(# A SURBA study. Paths start at this file's folder. 'shoal check' validates it.
format = 1
model = "surba"
title = "My stock"

[data]
stock_weight = "stock_weight.csv"
maturity = "maturity.csv"
# ages = [1, 6]  # the last must be a true age, and not a plus group

[surba]
reference_age = 3  # whose age effect is 1
mean_z_ages = [2, 4]
lambda = 1  # the weight of the smoother on the year effects

[fleets.survey]
file = "survey.csv"
timing = 0.5
# catchability = [0.3, 0.8, 1, 1, 1, 1]  # assumed, and not estimated
# weights = 1  # of the squared residuals
)toml";
}

}  // namespace shoal::models::surba
