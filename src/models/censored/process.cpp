// Log recruitment is AR(1) and log F is AR(1) by AR(1), each round block means. Log N follows its cohort with errors.
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "models/censored/declaration.hpp"
#include "models/common/rough_cohorts.hpp"

namespace shoal::models::censored {
namespace {

using Field = std::vector<std::vector<Variate>>;

/// Beyond this F the density can fall without limit, because an index of zero rewards killing every fish.
constexpr double kLogFCeiling = 3.0;

/// With no process error, numbers at age follow from all earlier F, and the Hessian would be dense. An error this
/// small keeps it banded. A phased fit comes down to it in steps.
constexpr double kNegligibleSd = 1e-3;

/// Start values from the catch at age, scaled so that its weight is the landings'.
RoughCohorts rough_population(const Setup& setup) {
  Stock stock = setup.stock;
  AgeTable& catches = stock.fleets[0].values;
  for (const int year : catches.years()) {
    const bool known = setup.has_composition(year) && setup.has_landings(year);
    double weight = 0.0;
    for (const int age : setup.fished_ages)
      weight += known ? catches(year, age) * stock.catch_weight(year, age) : io::kMissing;
    const double landed =
        known ? setup.landings(year, 0) * std::sqrt(setup.lower(year, 0) * setup.upper(year, 0)) : io::kMissing;
    for (const int age : catches.ages()) catches(year, age) *= setup.fished_ages.contains(age) ? landed / weight : 0.0;
  }
  return rough_cohorts(stock);
}

void declare_states(Declaration& model) {
  const Setup& setup = model.setup;
  const Stock& stock = setup.stock;
  Problem& problem = model.problem;
  const RoughCohorts rough = rough_population(setup);
  for (const int year : stock.years) {
    for (const int age : stock.ages) {
      Expr& log_n = model.population.log_n(year, age);
      const bool recruit = age == stock.ages.first;
      if (!recruit && year == stock.years.first) {
        log_n = model.single(
            {"log_n_first", fmt::format("numbers: age {}, {}", age, year), Scale::kLog, rough.log_n(year, age)},
            stock.catches().values.where);
      } else if (recruit || year < stock.years.last || !setup.carries_last_error) {
        log_n = problem.add_state(rough.log_n(year, age), year);
      }
    }
    for (const int age : setup.fished_years.contains(year) ? setup.fished_ages : Span{}) {
      model.population.fisheries[0].log_f(year, age) = problem.add_state(rough.log_f(year, age), year);
      problem.states.back().ceiling = kLogFCeiling;
    }
  }
}

void declare_recruitment(Declaration& model) {
  const Setup& setup = model.setup;
  const int component = model.problem.add_component({"recruitment"});
  const int age = setup.stock.ages.first;
  BlockedParameter& mean = model.blocked({"mean_log_rec", "mean recruitment"}, {{&setup.recruitment_mean}});
  BlockedParameter& sd = model.blocked(
      {"log_sd_rec", "sd of log recruitment", Scale::kLog, std::log(0.4), kLogSdBounds}, {{&setup.recruitment.sd}});
  const Expr by_year =
      model.correlation(setup.recruitment.by_year, "atanh_phi_rec", "correlation of recruitment between years", 0.2);
  Field rows;
  for (const int year : setup.stock.years) {
    rows.push_back(
        {{model.population.log_n(year, age), mean(year, age), exp(sd(year, age)), {}, 0.0, component, year, age}});
  }
  add_field(model.problem, rows, 0.0, by_year);
}

void declare_fishing(Declaration& model) {
  const Setup& setup = model.setup;
  const int component = model.problem.add_component({"fishing mortality"});
  BlockedParameter& mean = model.blocked({"mean_log_f", "mean F"}, {{&setup.f_mean}});
  BlockedParameter& sd =
      model.blocked({"log_sd_f", "sd of log F", Scale::kLog, std::log(0.8), kLogSdBounds}, {{&setup.fishing.sd}});
  for (const Span ages : setup.f_fields) {
    const std::string of = (ages.count() > 1 ? ": ages " : ": age ") + ages.text();
    const Expr by_age = ages.count() > 1 ? model.correlation(setup.fishing.by_age, "atanh_phi_f_age",
                                                             "correlation of F between ages" + of, 1.5)
                                         : 0.0;
    const Expr by_year = model.correlation(setup.fishing.by_year, "atanh_phi_f_year",
                                           "correlation of F between years" + of, ages.count() > 1 ? 1.5 : 1.0);
    Field rows;
    for (const int year : setup.fished_years) {
      rows.emplace_back();
      for (const int age : ages) {
        const Expr expected = mean(year, age) + (setup.f_pattern ? std::log((*setup.f_pattern)(year, age)) : 0.0);
        rows.back().push_back({model.population.fisheries[0].log_f(year, age).value(),
                               expected,
                               exp(sd(year, age)),
                               {},
                               0.0,
                               component,
                               year,
                               age});
      }
    }
    add_field(model.problem, rows, by_age, by_year);
  }
}

AgeNoise declare_survival(Declaration& model) {
  const Setup& setup = model.setup;
  const Stock& stock = setup.stock;
  Population& population = model.population;
  const int component = model.problem.add_component({"survival"});
  BlockedParameter& sd = model.blocked({"log_sd_proc", "process sd of log N", Scale::kLog, std::log(0.3), kLogSdBounds},
                                       {{&setup.process.sd}});
  if (!setup.has_process_error) {
    Parameter& parameter = model.problem.parameters.back();
    parameter.start = parameter.second_start = std::log(kNegligibleSd);
    parameter.bounds = {parameter.start, parameter.start};
    parameter.eased = {std::log(0.2), std::log(0.05), std::log(0.015), std::log(0.004)};
  }
  const Expr by_age = model.correlation(setup.process.by_age, "atanh_phi_proc_age",
                                        "correlation of process error between ages", 0.0, 1);
  const Expr by_year = model.correlation(setup.process.by_year, "atanh_phi_proc_year",
                                         "correlation of process error between years", 0.0, 1);
  Field rows;
  for (const int year : Span{stock.years.first + 1, stock.years.last}) {
    std::vector<Variate> row;
    for (const int age : Span{stock.ages.first + 1, stock.ages.last}) {
      const Expr expected = population.log_expected(year, age);
      if (year == stock.years.last && setup.carries_last_error) {
        population.log_n(year, age) =
            expected + (population.log_n(year - 1, age) - population.log_expected(year - 1, age));
      } else {
        row.push_back({population.log_n(year, age), expected, exp(sd(year, age)), {}, 0.0, component, year, age});
      }
      model.problem.details.push_back({"process_error", {}, year, age, population.log_n(year, age) - expected});
    }
    if (!row.empty()) rows.push_back(std::move(row));
  }
  add_field(model.problem, rows, by_age, by_year);

  AgeNoise noise{
      .elements = {kNone}, .correlation = markov(std::vector(stock.ages.count() - 2, by_age)), .by_year = by_year};
  const int last = stock.years.last;
  for (const int age : Span{stock.ages.first + 1, stock.ages.last}) {
    noise.elements.push_back(static_cast<int>(noise.sds.size()));
    noise.sds.push_back(exp(sd(rows.back()[0].year, age)));
    if (!by_year.is(0.0)) noise.last.push_back(population.log_n(last, age) - population.log_expected(last, age));
  }
  return noise;
}

}  // namespace

AgeNoise declare_population(Declaration& model) {
  declare_states(model);
  declare_recruitment(model);
  declare_fishing(model);
  return declare_survival(model);
}

}  // namespace shoal::models::censored
