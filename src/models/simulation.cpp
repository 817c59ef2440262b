#include "models/simulation.hpp"

#include <cmath>
#include <numeric>

#include "models/point.hpp"
#include "symbolic/calculus.hpp"

namespace shoal::models {

using symbolic::Space;

/// In place of an age, so that it is no other draw's stream.
constexpr int kUniformStream = -2;

ResidualPools residual_pools(const Problem& problem, std::span<const double> parameters,
                             std::span<const double> states) {
  Point at(problem, parameters, states);
  std::map<std::pair<int, int>, std::vector<double>> by_age;
  for (const Variate& variate : problem.variates) {
    if (variate.observation == kNone || problem.observations[variate.observation].missing) continue;
    by_age[{variate.component, variate.age}].push_back(at(problem.residual(variate)));
  }
  ResidualPools pools(problem.components.size());
  for (const auto& [group, residuals] : by_age) {
    const auto count = static_cast<double>(residuals.size());
    const double mean = std::accumulate(residuals.begin(), residuals.end(), 0.0) / count;
    double variance = 0.0;
    for (const double residual : residuals) variance += (residual - mean) * (residual - mean) / count;
    if (variance <= 0.0) continue;
    for (const double residual : residuals) pools[group.first].push_back((residual - mean) / std::sqrt(variance));
  }
  for (std::size_t i = 0; i < pools.size(); ++i) {
    if (!problem.components[i].is_fleet || !pools[i].empty()) continue;
    io::refuse({}, "'{}' has no age with two residuals to resample. Simulate observations instead of a bootstrap.",
               problem.components[i].name);
  }
  return pools;
}

Simulation simulate(const Problem& source, const Truth& truth, inference::Generator& generator) {
  Simulation simulation;
  simulation.states.assign(truth.states.begin(), truth.states.end());
  std::vector<bool> used(simulation.states.size(), false);
  symbolic::Substitution simulated(*source.graph, [&](Space space, int index) {
    if (space == Space::kParameter) return Expr(truth.parameters[index]);
    if (space != Space::kState) throw std::logic_error("a prediction depends on data");
    used[index] = true;
    return simulation.states[index];
  });

  std::vector<kernels::Range> pools;
  if (truth.pools != nullptr) {
    for (const std::vector<double>& pool : *truth.pools) pools.push_back(generator.add_pool(pool));
  }
  std::vector<Expr> errors(source.variates.size());
  std::vector<Expr> values(source.variates.size());
  for (std::size_t i = 0; i < source.variates.size(); ++i) {
    const Variate& variate = source.variates[i];
    const bool is_process = variate.observation == kNone;
    if (is_process && !truth.redraw_states) continue;
    const inference::Generator::Stream stream{variate.component, variate.year, variate.age + variate.step};
    const Expr noise = is_process || pools.empty() || variate.half_width > 0.0
                           ? generator.noise(stream, variate.t3_fraction)
                           : generator.resample(stream, pools[variate.component]);
    errors[i] = simulated(variate.sd) * noise;
    for (const auto& [earlier, coefficient] : variate.regression) errors[i] += simulated(coefficient) * errors[earlier];
    if (!variate.regression.empty()) errors[i] = generator.keep(errors[i]);
    if (variate.half_width > 0.0) {
      errors[i] +=
          variate.half_width * (2.0 * generator.uniform({variate.component, variate.year, kUniformStream}) - 1.0);
    }
    values[i] = variate.relative ? simulated(variate.prediction) * (1.0 + errors[i])
                                 : simulated(variate.prediction) + errors[i];
    if (!is_process) continue;
    const int state = variate.value.node().index;
    if (used[state]) {
      io::refuse({},
                 "{} in {} depends on itself, so states cannot be redrawn. If recruits of age 0 are partly mature, "
                 "set their maturity to 0.",
                 source.components[variate.component].name, variate.year);
    }
    simulation.states[state] = generator.keep(values[i]);
  }
  simulation.measurements = source.measure(source, values);
  for (const Quantity& quantity : source.quantities) simulation.log_quantities.push_back(simulated(quantity.log_value));
  return simulation;
}

}  // namespace shoal::models
