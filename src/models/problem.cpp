#include "models/problem.hpp"

#include <algorithm>
#include <cstdint>
#include <utility>

#include "io/limits.hpp"
#include "models/family.hpp"

namespace shoal::models {

using symbolic::Space;

namespace {

Expr explained_error(const Problem& problem, const Variate& variate) {
  Expr explained;
  for (const auto& [earlier, coefficient] : variate.regression)
    explained += coefficient * problem.variates[earlier].error();
  return explained;
}

}  // namespace

Expr Problem::add_parameter(Parameter parameter) {
  if (parameters.size() == io::kMaxParameters) {
    refuse(parameter.where, "the model has more than {} parameters, the limit. Share some.", io::kMaxParameters);
  }
  parameters.push_back(std::move(parameter));
  return graph->leaf(Space::kParameter, static_cast<int>(parameters.size()) - 1);
}

Expr Problem::add_numbered(const std::string& kind, Parameter parameter) {
  const auto earlier = std::count_if(parameters.begin(), parameters.end(), [&](const Parameter& one) {
    return one.name.rfind('_') == kind.size() && one.name.starts_with(kind);
  });
  parameter.name = fmt::format("{}_{}", kind, earlier);
  return add_parameter(std::move(parameter));
}

Expr Problem::add_coordinate(double start, double start_sd) {
  parameters.push_back({.start = start});
  posterior.value().start_sds.push_back(start_sd);
  return graph->leaf(Space::kParameter, static_cast<int>(parameters.size()) - 1);
}

Expr Problem::add_state(double start, int year, StatePart part) {
  states.push_back({.start = start, .year = year, .part = part});
  return graph->leaf(Space::kState, static_cast<int>(states.size()) - 1);
}

Expr Problem::add_datum(double value) {
  data.push_back(value);
  return graph->leaf(Space::kDatum, static_cast<int>(data.size()) - 1);
}

int Problem::add_component(Component component) {
  components.push_back(std::move(component));
  return static_cast<int>(components.size()) - 1;
}

std::vector<std::vector<Expr>> Problem::multiply(std::vector<double> matrix,
                                                 const std::vector<std::vector<Expr>>& columns) {
  if (columns.empty()) return {};
  inference::MatrixProduct product{
      static_cast<int>(matrix.size() / columns[0].size()), std::move(matrix), {}, static_cast<int>(states.size())};
  for (std::size_t k = 0; k < columns[0].size(); ++k) {
    for (const std::vector<Expr>& column : columns) product.inputs.push_back(column[k]);
  }
  std::vector<std::vector<Expr>> results(columns.size());
  for (int row = 0; row < product.rows; ++row) {
    for (std::vector<Expr>& result : results) result.push_back(add_state(0.0, kNone));
  }
  products.push_back(std::move(product));
  return results;
}

void Problem::add_quantity(std::string name, int year, Expr log_value, int needs) {
  quantities.push_back({std::move(name), year, log_value, needs, year});
}

distributions::NegativeLogDensity Problem::density(const Variate& variate) const {
  return with_distribution(variate, explained_error(*this, variate),
                           [&](const auto& own) { return own.density(variate.value); });
}

distributions::NegativeLogDensity Problem::sample_density(std::size_t first) const {
  std::vector<Expr> counts;
  std::vector<Expr> chances;
  Expr total;
  for (std::size_t i = first; i == first || !variates[i - 1].is_determined(); ++i) {
    total += counts.emplace_back(variates[i].value);
    chances.push_back(variates[i].prediction / variates[i].trials);
  }
  const Expr sd = variates[first].sd;
  return sd.is(0.0) ? distributions::Multinomial{total, chances}.density(counts)
                    : distributions::DirichletMultinomial{total, chances, 1.0 / square(sd)}.density(counts);
}

Expr Problem::residual(const Variate& variate) const {
  return with_distribution(variate, explained_error(*this, variate),
                           [&](const auto& own) { return own.residual(variate.value); });
}

std::vector<double> Problem::state_starts() const {
  std::vector<double> starts;
  starts.reserve(states.size());
  for (const State& state : states) starts.push_back(state.start);
  return starts;
}

int Problem::estimated_parameter_count() const {
  return static_cast<int>(
      std::count_if(parameters.begin(), parameters.end(), [](const Parameter& one) { return !one.bounds.fixed(); }));
}

std::int64_t Problem::observed_count() const {
  return std::count_if(observations.begin(), observations.end(), [](const Observation& one) { return !one.missing; });
}

std::optional<int> find_quantity(std::span<const Quantity> quantities, const std::string& name, int year) {
  const auto found =
      std::ranges::find_if(quantities, [&](const Quantity& one) { return one.year == year && one.name == name; });
  return found == quantities.end() ? std::nullopt : std::optional(static_cast<int>(found - quantities.begin()));
}

void match_levels(std::span<const Quantity> quantities, std::span<const double> reference, std::span<double> logs) {
  std::map<std::string, std::pair<double, double>> totals;
  for (std::size_t i = 0; i < quantities.size(); ++i) {
    if (!quantities[i].is_relative || !std::isfinite(reference[i] + logs[i])) continue;
    totals[quantities[i].name].first += std::exp(reference[i]);
    totals[quantities[i].name].second += std::exp(logs[i]);
  }
  for (std::size_t i = 0; i < quantities.size(); ++i) {
    if (const auto found = totals.find(quantities[i].name); found != totals.end())
      logs[i] += std::log(found->second.first / found->second.second);
  }
}

Expr require_measurement(const Measurements& measurements, const MeasurementKey& key, const io::Location& where) {
  const auto found = measurements.find(key);
  if (found != measurements.end()) return found->second;
  refuse(where,
         "this study needs '{}' in {}{}, which the simulating study does not produce. Give the two studies the "
         "same fleet names, and this one no further years or ages.",
         key.fleet, key.year, key.age == kNone ? "" : fmt::format(" at age {}", key.age));
}

}  // namespace shoal::models
