#include "models/likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "symbolic/calculus.hpp"

namespace shoal::models {
namespace {

using symbolic::Space;

constexpr double kNormalPeak = std::numbers::inv_sqrtpi / std::numbers::sqrt2;
constexpr double kT3Peak = 2.0 * std::numbers::inv_pi * std::numbers::inv_sqrt3;

double peak_density(double t3_fraction) { return (1.0 - t3_fraction) * kNormalPeak + t3_fraction * kT3Peak; }

/// -log of the noise's density at z, relative to its peak.
Expr noise_kernel(Expr z, double t3_fraction) {
  if (t3_fraction == 0.0) return 0.5 * square(z);
  if (t3_fraction == 1.0) return 2.0 * log1p(square(z) / 3.0);
  const double heavy = t3_fraction * kT3Peak / peak_density(t3_fraction);
  return -log((1.0 - heavy) * exp(-0.5 * square(z)) + heavy * square(1.0 / (1.0 + square(z) / 3.0)));
}

std::vector<int> places_by_year(const std::vector<State>& states) {
  std::vector<int> order(states.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return states[a].year < states[b].year; });
  std::vector<int> places(states.size());
  for (int place = 0; place < std::ssize(order); ++place) places[order[place]] = place;
  return places;
}

}  // namespace

VariateDensity variate_density(const Problem& problem, const Variate& variate) {
  return {noise_kernel(problem.residual(variate), variate.t3_fraction),
          log(variate.sd) - std::log(peak_density(variate.t3_fraction))};
}

inference::Density make_density(const Problem& problem, Switches switches) {
  inference::Density density;
  density.graph = problem.graph.get();
  density.parameter_count = static_cast<int>(problem.parameters.size());
  density.state_places = places_by_year(problem.states);
  density.data = problem.data;
  if (switches == Switches::kYes) density.switch_count = static_cast<int>(problem.observations.size());

  for (const Variate& variate : problem.variates) {
    const auto [kernel, normaliser] = variate_density(problem, variate);
    if (switches == Switches::kNo || variate.observation == kNone) {
      density.terms.insert(density.terms.end(), {kernel, normaliser});
      continue;
    }
    const Expr on = problem.graph->leaf(Space::kDatum, static_cast<int>(problem.data.size()) + variate.observation);
    density.terms.push_back(on * (kernel + normaliser));
    const Observation& observation = problem.observations[variate.observation];
    if (observation.missing) {
      // Switched off, a state that stands for a missing value still needs a density, and this one integrates to 1.
      const double centre = problem.states[observation.value.node().index].start;
      density.terms.push_back((1.0 - on) * (noise_kernel(observation.value - centre, 0.0) - std::log(kNormalPeak)));
    }
  }
  for (const Quantity& quantity : problem.quantities) density.reported.push_back(quantity.log_value);
  return density;
}

std::vector<double> rough_information(const Problem& problem, std::span<const double> switches, int last_year) {
  // For a mean, 1 / sd^2 at a usual sd. For a log sd it would be 2, but the states absorb much of that.
  constexpr double kOfMean = 12.0;
  constexpr double kOfSpread = 0.4;
  std::vector<double> information(problem.parameters.size(), 0.0);
  symbolic::Walker walker(*problem.graph);
  const auto add = [&](Expr part, double amount) {
    for (const int parameter : walker.leaves(part, Space::kParameter)) information[parameter] += amount;
  };
  for (const Variate& variate : problem.variates) {
    const int observation = variate.observation;
    if (observation == kNone ? variate.year > last_year : !switches.empty() && switches[observation] == 0.0) continue;
    if (observation != kNone && problem.observations[observation].missing) continue;
    add(variate.prediction, kOfMean);
    add(variate.sd, kOfSpread);
    for (const auto& [earlier, coefficient] : variate.regression) {
      add(coefficient, kOfSpread / static_cast<double>(variate.regression.size()));
    }
  }
  return information;
}

double unobserved_process_value(const Problem& problem, int last_year) {
  double total = 0.0;
  for (const Variate& variate : problem.variates) {
    if (variate.observation != kNone || variate.year <= last_year || variate.t3_fraction == 0.0) continue;
    const double peak = peak_density(variate.t3_fraction);
    const double curvature = 1.0 + variate.t3_fraction * kT3Peak / (3.0 * peak);
    total += std::log(std::sqrt(curvature) * kNormalPeak / peak);
  }
  return total;
}

}  // namespace shoal::models
