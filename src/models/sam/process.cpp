// Log F is a correlated random walk. Log N follows its cohort with independent errors. The first year has a flat prior.
#include <algorithm>
#include <utility>
#include <vector>

#include "models/common/correlation.hpp"
#include "models/common/rough_cohorts.hpp"
#include "models/sam/declaration.hpp"

namespace shoal::models::sam {
namespace {

/// The youngest age that uses each F state.
std::vector<int> first_ages(const Keys& f_state) {
  std::vector<int> ages(f_state.count(), kNone);
  for (const int age : f_state.span()) {
    if (f_state(age) != kNone && ages[f_state(age)] == kNone) ages[f_state(age)] = age;
  }
  return ages;
}

Correlation f_correlation(const Declaration& model, int size) {
  if (model.settings.f_correlation == FCorrelation::kIndependent) return independent(size);
  const Expr rho = tanh(model.parameters.f_correlation.use(0));
  if (model.settings.f_correlation == FCorrelation::kConstant) return exchangeable(size, rho);
  return markov(std::vector<Expr>(size - 1, rho));
}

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
  const int fishing = problem.add_component({"fishing mortality"});
  const int recruitment = problem.add_component({"recruitment"});
  const int survival = problem.add_component({"survival"});

  const RoughCohorts rough = rough_cohorts(stock);
  const std::vector<int> f_ages = first_ages(settings.f_state);
  const Correlation correlation = f_correlation(model, static_cast<int>(f_ages.size()));
  std::vector<Expr> last_log_f;
  for (const int year : stock.years) {
    // N and then F, each by age, gives a narrower band than the two interleaved.
    for (const int age : stock.ages) population.log_n(year, age) = problem.add_state(rough.log_n(year, age), year);
    std::vector<Expr> log_f;
    log_f.reserve(f_ages.size());
    for (const int age : f_ages) log_f.push_back(problem.add_state(rough.log_f(year, age), year));
    for (const int age : stock.ages) {
      if (settings.f_state(age) != kNone) population.log_f(year, age) = log_f[settings.f_state(age)];
    }
    const std::vector<Expr> earlier_log_f = std::exchange(last_log_f, log_f);
    if (year == stock.years.first) continue;

    std::vector<Variate> steps;
    for (std::size_t state = 0; state < f_ages.size(); ++state) {
      const int age = f_ages[state];
      const Expr sd = exp(model.parameters.f_sd.use(settings.f_sd(age), {}, age));
      steps.push_back({log_f[state], earlier_log_f[state], sd, {}, settings.f_t3_fraction, fishing, year, age});
    }
    add_correlated(problem, steps, correlation);

    const auto add_numbers = [&](int age, Expr prediction, int component) {
      const Expr sd = exp(model.parameters.n_sd.use(settings.n_sd(age), {}, age));
      problem.variates.push_back({population.log_n(year, age),
                                  prediction + centre_shift(settings.n_centres[age > stock.ages.first ? 1 : 0], sd),
                                  sd,
                                  {},
                                  settings.n_t3_fractions[age - stock.ages.first],
                                  component,
                                  year,
                                  age});
    };
    for (const int age : Span{stock.ages.first + 1, stock.ages.last}) {
      add_numbers(age, population.log_expected(year, age), survival);
    }
    // Last, because recruits of age 0 come from this year's older fish.
    add_numbers(stock.ages.first, log_recruitment(model, year), recruitment);
  }

  AgeNoise f_steps{.correlation = correlation};
  AgeNoise n_errors{.correlation = independent(stock.ages.count() - 1)};
  for (const int age : f_ages) f_steps.sds.push_back(exp(model.parameters.f_sd.use(settings.f_sd(age))));
  for (const int age : stock.ages) {
    f_steps.elements.push_back(settings.f_state(age));
    n_errors.elements.push_back(age - stock.ages.first - 1);
    if (age == stock.ages.first) continue;
    n_errors.sds.push_back(exp(model.parameters.n_sd.use(settings.n_sd(age))));
    n_errors.means.push_back(centre_shift(settings.n_centres[1], n_errors.sds.back()));
  }
  return {f_steps, n_errors};
}

}  // namespace shoal::models::sam
