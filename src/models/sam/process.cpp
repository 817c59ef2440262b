// Log N follows its cohort with independent errors. The first year has a flat prior, or is a step from estimated
// values.
#include <algorithm>
#include <utility>
#include <vector>

#include "models/common/correlation.hpp"
#include "models/common/rough_cohorts.hpp"
#include "models/sam/declaration.hpp"
#include "models/sam/fishing.hpp"

namespace shoal::models::sam {
namespace {

Expr log_recruitment(const Declaration& model, int year) {
  const Stock& stock = model.stock;
  ParameterBlock& parameters = model.parameters.recruitment;
  const RecruitmentModel& recruitment = *model.settings.recruitment;
  const Expr last = model.population.log_n(year - 1, stock.ages.first);
  if (recruitment.code == kRandomWalk) return last;
  if (recruitment.code == kAutoregressiveMean)
    return parameters.use(0) + tanh(0.5 * parameters.use(1)) * (last - parameters.use(0));
  if (recruitment.code == kConstantMean) {
    const std::vector<double>& breaks = model.settings.recruitment_breaks;
    const auto period = std::count_if(breaks.begin(), breaks.end(), [&](double end) { return end < year; });
    return parameters.use(static_cast<int>(period), {}, kNone, year);
  }
  // The first year's SSB stands in for earlier ones.
  const int spawned = std::max(year - stock.ages.first, stock.years.first);
  const Expr spawners = model.population.ssb(spawned);
  if (spawners.is_number()) {
    refuse(stock.maturity.location(spawned, stock.ages.first),
           "no age is mature and has weight in {}, so SSB cannot "
           "give recruits. Correct the maturity.",
           spawned);
  }
  return recruitment.log_recruits(parameters.all(), spawners);
}

/// What is added to a predicted log N so that the prediction is the mean or the mode of N, and not its median.
Expr centre_shift(Centre centre, Expr sd) {
  if (centre == Centre::kMedian) return 0.0;
  return (centre == Centre::kMean ? -0.5 : 1.0) * square(sd);
}

}  // namespace

std::pair<AgeNoise, AgeNoise> declare_population(const Declaration& model) {
  const Stock& stock = model.stock;
  const Settings& settings = model.settings;
  Problem& problem = model.problem;
  Population& population = model.population;
  population.plus_group = settings.fleets[0].plus_group;
  const RoughCohorts rough = rough_cohorts(stock);
  FishingProcess fishing(model, rough);
  const int recruitment = problem.add_component({"recruitment"});
  const int survival = problem.add_component({"survival"});
  const auto sd_at = [&](int age) { return exp(model.parameters.n_sd.use(settings.n_sd(age), {}, age)); };
  const auto shift_at = [&](int age) {
    return centre_shift(settings.n_centres[age > stock.ages.first ? 1 : 0], sd_at(age));
  };

  for (const int year : stock.years) {
    // N and then F, each by age, gives a narrower band than the two interleaved.
    for (const int age : stock.ages) population.log_n(year, age) = problem.add_state(rough.log_n(year, age), year);
    fishing.add_year(year);
    const auto add_numbers = [&](int age, Expr prediction) {
      problem.variates.push_back({.value = population.log_n(year, age),
                                  .prediction = prediction,
                                  .sd = sd_at(age),
                                  .t3_fraction = settings.n_t3_fractions[age - stock.ages.first],
                                  .component = age > stock.ages.first ? survival : recruitment,
                                  .year = year,
                                  .age = age});
    };
    if (year == stock.years.first) {
      for (const int age : settings.has_initial_state ? stock.ages : Span{})
        add_numbers(age, model.parameters.initial_n.use(age - stock.ages.first, {}, age));
      continue;
    }
    for (const int age : Span{stock.ages.first + 1, stock.ages.last})
      add_numbers(age, population.log_expected(year, age) + shift_at(age));
    // Last, because recruits of age 0 come from this year's older fish.
    add_numbers(stock.ages.first, log_recruitment(model, year) + shift_at(stock.ages.first));
  }

  AgeNoise n_errors{.correlation = independent(stock.ages.count() - 1)};
  for (const int age : stock.ages) {
    n_errors.elements.push_back(age - stock.ages.first - 1);
    if (age == stock.ages.first) continue;
    n_errors.sds.push_back(sd_at(age));
    n_errors.means.push_back(shift_at(age));
  }
  return {fishing.steps(), n_errors};
}

}  // namespace shoal::models::sam
