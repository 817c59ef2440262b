#include "models/sam/fishing.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "models/common/longer_stock.hpp"

namespace shoal::models::sam {
namespace {

constexpr double kParallelCorrelation = 0.99;

/// With V the mean of log F and U the departures from it, V' = rho_V V - alpha_S and U' = rho_U U + alpha. The last
/// departure makes them all sum to 0.
std::vector<Expr> separable_prediction(std::span<const Expr> log_f, std::span<const Expr> alpha, Expr rho_u,
                                       Expr rho_v) {
  const Expr mean = mean_of(log_f);
  const Expr next_mean = rho_v * mean - alpha.back();
  std::vector<Expr> next(log_f.size(), next_mean);
  for (std::size_t i = 0; i + 1 < log_f.size(); ++i) {
    const Expr departure = rho_u * (log_f[i] - mean) + alpha[i];
    next[i] += departure;
    next.back() -= departure;
  }
  return next;
}

/// The lower triangle of the covariance of a step in log F that such steps in U and V give.
std::vector<std::vector<Expr>> separable_covariance(int size, Expr sd_u, Expr sd_v) {
  std::vector<std::vector<Expr>> covariance(size);
  for (int i = 0; i + 1 < size; ++i) {
    covariance[i].assign(i + 1, square(sd_v));
    covariance[i].back() += square(sd_u);
  }
  covariance.back().assign(size - 1, square(sd_v) - square(sd_u));
  covariance.back().push_back(square(sd_v) + (size - 1) * square(sd_u));
  return covariance;
}

}  // namespace

std::vector<FState> f_states_of(const Settings& settings) {
  std::vector<FState> states;
  for (int fleet = 0; fleet < std::ssize(settings.fleets); ++fleet) {
    const Keys& keys = settings.fleets[fleet].f_state;
    states.resize(std::max<std::size_t>(states.size(), keys.count()));
    for (const int age : keys.span()) {
      if (keys(age) == kNone || states[keys(age)].fleet == fleet) continue;
      FState& state = states[keys(age)];
      state = state.fleet == kNone ? FState{fleet, age, fleet, age} : FState{state.sd_fleet, state.sd_age, fleet, age};
    }
  }
  return states;
}

FishingProcess::FishingProcess(const Declaration& model, const RoughCohorts& rough)
    : model_(model), rough_(rough), states_(f_states_of(model.settings)) {
  const Stock& stock = model.stock;
  const int fleets = stock.catch_fleet_count();
  steps_.correlation = independent(static_cast<int>(states_.size()));
  for (int fleet = 0; fleet < fleets; ++fleet) {
    const std::string whose = fleets > 1 ? " of " + stock.fleets[fleet].name : "";
    components_.push_back(model.problem.add_component({"fishing mortality" + whose}));
    for (const int age : stock.ages) steps_.elements.push_back(model.settings.fleets[fleet].f_state(age));
  }
  if (model.settings.is_separable()) {
    make_separable();
    return;
  }
  for (const FState& state : states_) {
    const int key = model.settings.fleets[state.sd_fleet].f_sd(state.sd_age);
    steps_.sds.push_back(exp(model.parameters.f_sd.use(key, model.label_of(state.sd_fleet), state.sd_age)));
  }
  int next_correlation = 0;
  for (int fleet = 0; fleet < fleets; ++fleet) correlate_fleet(fleet, next_correlation);
}

void FishingProcess::correlate_fleet(int fleet, int& next_correlation) {
  const FleetSettings& own = model_.settings.fleets[fleet];
  if (own.f_correlation == FCorrelation::kIndependent) return;
  std::vector<int> owned;
  for (int state = 0; state < std::ssize(states_); ++state) {
    if (states_[state].fleet == fleet) owned.push_back(state);
  }
  const Expr rho = own.estimates_f_correlation()
                       ? tanh(model_.parameters.f_correlation.use(next_correlation++, model_.label_of(fleet)))
                       : kParallelCorrelation;
  Correlation within = own.f_correlation == FCorrelation::kAutoregressive
                           ? autoregressive(owned, rho)
                           : exchangeable(static_cast<int>(owned.size()), rho);
  for (std::size_t i = 0; i < owned.size(); ++i) {
    for (auto& [earlier, weight] : within[i].on_earlier) earlier = owned[earlier];
    steps_.correlation[owned[i]] = within[i];
  }
}

void FishingProcess::make_separable() {
  Parameters& parameters = model_.parameters;
  const auto size = static_cast<int>(states_.size());
  const auto covariance =
      separable_covariance(size, exp(parameters.separable_sd.use(0)), exp(parameters.separable_sd.use(1)));
  steps_.correlation = from_covariance(covariance);
  for (int i = 0; i < size; ++i) steps_.sds.push_back(sqrt(covariance[i][i]));
  for (int i = 0; i + 1 < size; ++i) parameters.separable_drift.use(i, {}, states_[i].age);
  steps_.predict = [alpha = parameters.separable_drift.all(), rho = parameters.separable_correlation.all()](
                       std::span<const Expr> log_f, const std::function<Expr(Expr)>& value_of) {
    std::vector<Expr> drifts;
    for (const Expr& drift : alpha) drifts.push_back(value_of(drift));
    return separable_prediction(log_f, drifts, value_of(tanh(rho[0])), value_of(tanh(rho[1])));
  };
  // SAM counts the Jacobian of (U, V) in the first year too, which has no density.
  model_.problem.penalties.emplace_back(std::log(size));
}

/// The rough F of all fleets, times the fleet's share of the catch at that age.
double FishingProcess::start_of(const FState& state, int year) const {
  constexpr double kLeastShare = 1e-4;
  const std::span<const Fleet> fleets = model_.stock.catch_fleets();
  if (fleets.size() == 1) return rough_.log_f(year, state.age);
  const auto caught = [&](const Fleet& fleet) {
    const int nearest = std::clamp(year, fleet.years().first, fleet.years().last);
    return fleet.ages().contains(state.age) ? mean_over(fleet.values, {nearest - 1, nearest + 1}, state.age, true)
                                            : 0.0;
  };
  double total = 0.0;
  for (const Fleet& fleet : fleets) total += caught(fleet);
  return rough_.log_f(year, state.age) + std::log(std::fmax(caught(fleets[state.fleet]) / total, kLeastShare));
}

void FishingProcess::add_year(int year) {
  std::vector<Expr> log_f;
  log_f.reserve(states_.size());
  for (const FState& state : states_) log_f.push_back(model_.problem.add_state(start_of(state, year), year));
  auto element = steps_.elements.begin();
  for (Population::Fishery& fishery : model_.population.fisheries) {
    for (const int age : model_.stock.ages) {
      if (const int state = *element++; state != kNone) fishery.log_f(year, age) = log_f[state];
    }
  }

  std::vector<Expr> expected = std::exchange(last_, log_f);
  if (year == model_.stock.years.first) {
    if (!model_.settings.has_initial_state) return;
    for (int i = 0; i < std::ssize(states_); ++i)
      expected.push_back(model_.parameters.initial_f.use(i, model_.label_of(states_[i].fleet), states_[i].age));
  }
  if (steps_.predict) expected = steps_.predict(expected, std::identity());
  std::vector<Variate> steps;
  for (std::size_t i = 0; i < states_.size(); ++i) {
    steps.push_back({.value = log_f[i],
                     .prediction = expected[i],
                     .sd = steps_.sds[i],
                     .t3_fraction = steps_.predict ? 0.0 : model_.settings.f_t3_fraction,
                     .component = components_[states_[i].fleet],
                     .year = year,
                     .age = states_[i].age});
  }
  add_correlated(model_.problem, steps, steps_.correlation);
}

}  // namespace shoal::models::sam
