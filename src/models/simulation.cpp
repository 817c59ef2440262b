#include "models/simulation.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <optional>
#include <utility>

#include "models/family.hpp"
#include "models/point.hpp"
#include "symbolic/calculus.hpp"

namespace shoal::models {

using symbolic::Space;

ResidualPools residual_pools(const Problem& problem, const std::function<double(const Variate&)>& residual_of) {
  for (const Component& fleet : problem.components) {
    if (fleet.scale == DataScale::kComposition)
      io::refuse({}, "length compositions have no bootstrap. Simulate observations instead.");
  }
  std::map<std::pair<int, int>, std::vector<double>> by_age;
  for (const Variate& variate : problem.variates) {
    if (variate.observation == kNone || problem.observations[variate.observation].missing) continue;
    if (problem.components[variate.component].is_count()) continue;
    if (!variate.is_normal())
      io::refuse({}, "only normal errors can be resampled. Simulate observations instead of a bootstrap.");
    by_age[{variate.component, variate.age}].push_back(residual_of(variate));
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
    if (!problem.components[i].is_fleet || problem.components[i].is_count() || !pools[i].empty()) continue;
    io::refuse({}, "'{}' has no age with two residuals to resample. Simulate observations instead of a bootstrap.",
               problem.components[i].name);
  }
  return pools;
}

Expr VariateSimulator::draw(int i, int purpose, bool noisy, std::optional<double> sd,
                            std::optional<kernels::Range> pool) {
  Variate drawn = problem_.variates[i];
  drawn.prediction = means_(drawn.prediction);
  if (!noisy) return drawn.prediction;
  drawn.later_classes = means_(drawn.later_classes);
  drawn.sd = sd ? *sd * spreads_(drawn.unexplained) : spreads_(drawn.sd);
  const auto whole_sd = [&](int at) { return problem_.variates[at].sd / problem_.variates[at].unexplained; };
  Expr explained;
  for (const auto& [earlier, coefficient] : drawn.regression)
    explained += spreads_(sd ? coefficient * whole_sd(earlier) / whole_sd(i) : coefficient) * errors_[earlier];
  distributions::Noise noise(generator_, {purpose, drawn.year, drawn.age + drawn.step}, pool);
  drawn.value = with_distribution(drawn, explained, [&](const auto& own) { return own.draw(noise); });
  errors_[i] = drawn.regression.empty() ? drawn.error() : generator_.keep(drawn.error());
  return drawn.value;
}

Measurements real_measurements(const Problem& problem) {
  const std::vector<double> states = problem.state_starts();
  Point at(problem, {}, states);
  std::vector<Expr> values;
  for (const Variate& variate : problem.variates)
    values.emplace_back(variate.observation == kNone ? 0.0 : at(variate.value));
  return problem.measure(problem, values);
}

Measurements predicted_measurements(const Problem& problem) {
  Measurements predicted;
  for (const Observation& cell : problem.observations) {
    const Component& fleet = problem.components[cell.component];
    if (fleet.is_survey())
      predicted[{fleet.name, cell.year, cell.age, cell.row}] =
          fleet.scale == DataScale::kLog ? exp(cell.prediction) : cell.prediction;
  }
  return predicted;
}

void set_data(const EncodedData& encoded, inference::Density& density, inference::Generator& generator) {
  int datum = 0;
  for (const std::vector<Expr>* part : {&encoded.data, &encoded.usable}) {
    for (const Expr& value : *part) {
      value.is_number() ? static_cast<void>(density.data[datum] = value.number()) : generator.set_datum(datum, value);
      ++datum;
    }
  }
}

namespace {

/// In a problem of fixed effects, the processes are parameters. With some redrawn, its products are written out as
/// sums.
std::vector<Expr> redraw_parameters(const Problem& source, const Truth& truth, inference::Generator& generator) {
  std::vector<Expr> parameters(truth.parameters.begin(), truth.parameters.end());
  if (!source.fixed_effects_only || !truth.redraw_states) return parameters;
  const auto purpose = static_cast<int>(source.components.size());
  for (int i = 0; i < std::ssize(parameters); ++i) {
    if (const double sd = source.parameters[i].redraw_sd; sd > 0.0)
      parameters[i] += sd * generator.noise({purpose, 0, i}, 0.0);
  }
  if (std::all_of(parameters.begin(), parameters.end(), [](Expr one) { return one.is_number(); })) {
    io::refuse({}, "this model has no process to draw anew. Leave out '--simulate all'.");
  }
  return parameters;
}

void write_out_products(const Problem& source, symbolic::Substitution& simulated, std::vector<Expr>& states) {
  for (const inference::MatrixProduct& product : source.products) {
    const int inner = product.inner();
    const int columns = product.columns();
    for (int place = 0; place < product.rows * columns; ++place) {
      Expr sum;
      for (int k = 0; k < inner; ++k)
        sum += product.matrix[place / columns * inner + k] * simulated(product.inputs[k * columns + place % columns]);
      states[product.first_state + place] = sum;
    }
  }
}

/// Sets the fields' states, and returns new measurements of their tables.
Measurements redraw_fields(const Problem& source, symbolic::Substitution& simulated, inference::Generator& generator,
                           std::vector<Expr>& states) {
  Measurements measurements;
  auto purpose = static_cast<int>(source.components.size());
  for (const Field& field : source.fields) {
    purpose += 2;
    std::vector<Expr> departures;
    for (const int year : field.states.years()) {
      for (const int age : field.states.ages()) {
        const int i = age - field.states.ages().first;
        const Expr z = generator.noise({purpose - 1, year, age}, 0.0);
        departures.push_back(
            generator.keep(next_departure(field.steps[departures.size()], field.sd, departures, z, simulated)));
        const Expr state = states[field.states(year, age).node().index] = simulated(field.means[i]) + departures.back();
        if (!field.readings.years().contains(year) || !field.readings(year, age)) continue;
        distributions::Noise noise(generator, {purpose, year, age});
        measurements[{field.name, year, age}] =
            field.draw_measurement(field.natural(state), simulated(field.reading_spreads[i]), noise);
      }
    }
  }
  return measurements;
}

}  // namespace

Simulation simulate(const Problem& source, const Truth& truth, inference::Generator& generator) {
  Simulation simulation;
  simulation.states.assign(truth.states.begin(), truth.states.end());
  const std::vector<Expr> parameters = redraw_parameters(source, truth, generator);
  std::vector<bool> used(simulation.states.size(), false);
  symbolic::Substitution simulated(*source.graph, [&](Space space, int index) {
    if (space == Space::kParameter) return parameters[index];
    if (space != Space::kState) return Expr(space == Space::kDatum ? source.data[index] : 1.0);
    used[index] = true;
    return simulation.states[index];
  });
  for (const auto& [expression, value] : truth.given) simulated.bind(expression, value);
  if (source.fixed_effects_only && truth.given.empty()) {
    Point fitted(source, truth.parameters, truth.states);
    for (const Expr& estimate : source.conditional) simulated.bind(estimate, fitted(estimate));
    for (const Variate& variate : source.variates) simulated.bind(variate.sd, fitted(variate.sd));
    if (truth.redraw_states) write_out_products(source, simulated, simulation.states);
  }
  std::vector<kernels::Range> pools;
  if (truth.pools != nullptr) {
    for (const std::vector<double>& pool : *truth.pools) pools.push_back(generator.add_pool(pool));
  }

  if (truth.redraw_states) simulation.measurements = redraw_fields(source, simulated, generator, simulation.states);
  VariateSimulator simulator(source, simulated, simulated, generator);
  std::vector<Expr> values(source.variates.size());
  for (int i = 0; i < std::ssize(values); ++i) {
    const Variate& variate = source.variates[i];
    const bool is_process = variate.observation == kNone;
    if (is_process && !truth.redraw_states) continue;
    const bool kept = !is_process && truth.is_redrawn && !truth.is_redrawn(source.components[variate.component]);
    const auto pool = is_process || pools.empty() ? std::nullopt : std::optional(pools[variate.component]);
    values[i] = kept ? simulated(variate.value) : simulator.draw(i, variate.component, true, {}, pool);
    if (!is_process) continue;
    const int state = variate.value.node().index;
    if (used[state]) {
      io::refuse({},
                 "{} in {} depends on itself, so states cannot be redrawn. If recruits of age 0 are partly mature, set "
                 "their maturity to 0.",
                 source.components[variate.component].name, variate.year);
    }
    simulation.states[state] = generator.keep(values[i]);
  }
  simulation.measurements.merge(source.measure(source, values));
  simulation.quantities = source.quantities;
  for (Quantity& quantity : simulation.quantities) quantity.log_value = simulated(quantity.log_value);
  return simulation;
}

}  // namespace shoal::models
