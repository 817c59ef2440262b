#include "models/common/tuned_surveys.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <span>

#include "models/common/longer_stock.hpp"
#include "models/common/parameter_block.hpp"
#include "models/common/stock_account.hpp"
#include "models/likelihood.hpp"
#include "models/log_measurements.hpp"

namespace shoal::models {
namespace {

using io::Value;

/// The log of what a survey would see with a catchability of 1.
Expr log_available(const Population& population, const Fleet& fleet, const TunedSurvey& survey, int year, int age) {
  const double timing = fleet.timing(std::min(year, fleet.years().last));
  if (fleet.aggregate) return log(survey.of_ssb ? population.ssb(year) : population.biomass(year, timing));
  return fleet.plus_group && age == fleet.ages().last ? population.log_alive_from(year, age, timing)
                                                      : population.log_alive(year, age, timing);
}

void check_surveys(const TunedStock& setup, io::Inputs& inputs) {
  constexpr int kFewestForSd = 3;
  std::map<int, int> sd_counts;
  std::set<int> informed;
  for (std::size_t i = 1; i < setup.surveys.size(); ++i) {
    const Fleet& fleet = setup.stock.fleets[i];
    int missing = 0;
    int unseen = 0;
    for (const int year : fleet.years()) {
      for (const int age : fleet.ages()) {
        const bool positive = fleet.values(year, age) > 0.0;
        const bool used = positive && setup.can_see(fleet, year, age);
        missing += positive ? 0 : 1;
        unseen += positive && !used ? 1 : 0;
        sd_counts[setup.surveys[i].sd(age)] += used ? 1 : 0;
        if (used) informed.insert(setup.surveys[i].catchability(age));
      }
    }
    const io::Location file{fleet.values.where.file};
    if (missing > 0)
      inputs.warn(file, fmt::format("{} values of '{}' are zero, negative or absent, and are treated as missing.",
                                    missing, fleet.name));
    if (unseen > 0)
      inputs.warn(file,
                  fmt::format("{} values of '{}' come after the last catch, and are treated as missing. This model "
                              "can use only survivors on the next 1 January.",
                              unseen, fleet.name));
  }
  for (std::size_t i = 1; i < setup.surveys.size(); ++i) {
    const TunedSurvey& survey = setup.surveys[i];
    for (const int age : survey.sd.span()) {
      if (sd_counts[survey.sd(age)] >= kFewestForSd &&
          (survey.catchability(age) == kNone || informed.contains(survey.catchability(age))))
        continue;
      refuse(survey.sd.where,
             "'{}' has too few values at age {} for its own catchability or sd. Group it with another age, or cut the "
             "ages.",
             setup.stock.fleets[i].name, age);
    }
  }
}

}  // namespace

std::vector<const Keys*> TunedStock::rows(Keys TunedSurvey::* member) const {
  std::vector<const Keys*> all;
  for (const TunedSurvey& survey : surveys) all.push_back(&(survey.*member));
  return all;
}

void read_surveys(const Value& study, TunedStock& setup, io::Inputs& inputs, Value& in_force) {
  std::vector<std::string> keys = fleet_data_keys();
  keys.insert(keys.end(), {"catchability", "sd", "index"});
  fleet_settings(study, kCatchFleet).allow({});
  GroupReader catchabilities;
  GroupReader sds;
  setup.surveys.resize(1);
  Value fleets;
  for (const Fleet& fleet : std::span(setup.stock.fleets).subspan(1)) {
    Value own;
    own.set("catchability", "each");
    own.set("sd", "each");
    if (fleet.aggregate) own.set("index", "biomass");
    own.locate(fleet.values.where);
    const Value& stated = fleet_settings(study, fleet.name);
    stated.allow(keys);
    own.merge(stated);
    if (!fleet.aggregate && own["index"]) own["index"].expected("left out for a survey at age");
    const TunedSurvey& survey = setup.surveys.emplace_back(
        catchabilities.read(own["catchability"], fleet.ages()), sds.read(own["sd"], fleet.ages()),
        fleet.aggregate && own["index"].choice({"biomass", "ssb"}) == 1);
    for (const int age : fleet.ages()) {
      if (survey.sd(age) == kNone) own["sd"].expected(fmt::format("groups that include age {}", age));
    }
    fleets.set(stated ? stated.key() : fleet.name, own);
  }
  for (const auto member : {&TunedSurvey::catchability, &TunedSurvey::sd}) {
    std::vector<Keys*> rows;
    for (TunedSurvey& survey : setup.surveys) rows.push_back(&(survey.*member));
    renumber(rows);
  }
  if (fleets) in_force.set("fleets", fleets);
  check_surveys(setup, inputs);
}

void account_for_tuned_stock(TunedStock& setup, io::Inputs& inputs) {
  Stock& stock = setup.stock;
  const int last = stock.catches().years().last;
  const auto why_skipped = [&](const Fleet& fleet, int year, int age) -> std::string {
    if (&fleet == &stock.catches()) return {};
    return setup.can_see(fleet, year, age) ? why_not_positive(fleet.values(year, age))
                                           : "they come after the last catch";
  };
  account_for_stock(stock, {.why_skipped = why_skipped, .fished_ages = stock.ages}, inputs);
  lengthen_biology(stock, last + 1, last, {last - 2, last});
}

SurveyFits declare_surveys(const TunedStock& setup, const Population& population, Problem& problem) {
  const Stock& stock = setup.stock;
  ParameterBlock log_q(problem, {"log_q", "catchability", Scale::kLog, std::log(0.2)},
                       origins_of(setup.rows(&TunedSurvey::catchability)));
  SurveyFits tuning;
  for (int i = 1; i < std::ssize(stock.fleets); ++i) {
    const Fleet& fleet = stock.fleets[i];
    problem.add_component({fleet.name, true});
    for (const int age : fleet.ages()) {
      const int key = setup.surveys[i].catchability(age);
      tuning.log_q[{i, age}] = key == kNone ? 0.0 : log_q.use(key, fleet.name, fleet.aggregate ? kNone : age);
      if (key != kNone) log_q[key].information += 2.0 * fleet.years().count();
      if (!fleet.aggregate)
        problem.details.push_back({"catchability", fleet.name, kNone, age, exp(tuning.log_q[{i, age}])});
    }
  }
  log_q.write_labels();

  std::map<int, std::vector<int>> sd_groups;
  for (const int year : stock.years) {
    for (int i = 1; i < std::ssize(stock.fleets); ++i) {
      const Fleet& fleet = stock.fleets[i];
      for (const int age : fleet.years().contains(year) ? fleet.ages() : Span{}) {
        if (!setup.can_see(fleet, year, age)) continue;
        const Expr prediction = tuning.log_q[{i, age}] + log_available(population, fleet, setup.surveys[i], year, age);
        if (observe_log(problem, i - 1, year, fleet.aggregate ? kNone : age, fleet.values(year, age), prediction)) {
          sd_groups[setup.surveys[i].sd(age)].push_back(static_cast<int>(problem.variates.size()) - 1);
        }
      }
    }
  }
  for (const auto& [key, variates] : sd_groups) {
    const Expr sd = concentrate_sd(problem, variates, {});
    for (auto& [cell, unused] : tuning.log_q) {
      if (setup.surveys[cell.first].sd(cell.second) != key) continue;
      tuning.sd[cell] = sd;
      problem.details.push_back({"observation_sd", stock.fleets[cell.first].name, kNone,
                                 stock.fleets[cell.first].aggregate ? kNone : cell.second, sd});
    }
  }
  return tuning;
}

void declare_tuned_measurements(const TunedStock& setup, Problem& problem) {
  declare_log_measurements(problem, setup.stock.catches().values.where);
  problem.measure = [&stock = setup.stock, surveys = problem.measure](const Problem& own,
                                                                      std::span<const Expr> values) {
    Measurements measurements = surveys(own, values);
    for (const int year : stock.catches().years()) {
      for (const int age : stock.ages) measurements[{kCatchFleet, year, age}] = stock.catches().values(year, age);
    }
    return with_landings(std::move(measurements), stock);
  };
}

Measurements observe_future(const TunedStock& setup, const SurveyFits& tuning, const FutureData& data,
                            const Population& truth, FutureContext& context, double catch_sd) {
  const Stock& stock = truth.stock();
  Measurements measurements;
  for (const int year : Span{stock.first_free_year, data.last_catch_year}) {
    for (const int age : stock.ages)
      measurements[{kCatchFleet, year, age}] = exp(log(truth.cohort(year, age).caught().count() + 1e-100) +
                                                   catch_sd * context.normal(FleetNoise{kCatchFleet}, year, age));
  }
  for (const FutureSurvey& survey : data.surveys) {
    for (const auto& [cell, sd] : tuning.sd) {
      const auto [i, age] = cell;
      const Fleet& fleet = stock.fleets[i];
      for (const int year : fleet.name == survey.like ? survey.years : std::vector<int>()) {
        const Expr noise = (survey.settings["sd"] ? survey.settings["sd"].positive() : context.spread(sd)) *
                           context.normal(FleetNoise{survey.name}, year, age);
        measurements[{survey.name, year, fleet.aggregate ? kNone : age}] = exp(
            context.drawn(tuning.log_q.at(cell)) + log_available(truth, fleet, setup.surveys[i], year, age) + noise);
      }
    }
  }
  return with_landings(std::move(measurements), stock);
}

}  // namespace shoal::models
