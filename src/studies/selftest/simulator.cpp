#include "studies/selftest/simulator.hpp"

#include <algorithm>
#include <utility>

#include "models/advice.hpp"
#include "models/point.hpp"

namespace shoal::studies {

using Simulate = SelfTestOptions::Simulate;

Simulator::Simulator(const models::Problem& fitted, inference::Generator recipe, models::Simulation simulated,
                     Inputs inputs_of)
    : generator(std::move(recipe)), simulation(std::move(simulated)), inputs(std::move(inputs_of)), source_(fitted) {
  if (!inputs) inputs = [](std::int64_t) { return std::vector<double>(); };
}

void Simulator::add_totals() {
  if (source_.advice) simulation.measurements = source_.advice->with_totals(std::move(simulation.measurements), {});
}

std::optional<int> Simulator::truth_of(const models::Quantity& quantity, const models::SeriesRoles& roles) const {
  if (quantity.name == roles.fishing && roles.fishing_is_harvest_rate != source_.roles.fishing_is_harvest_rate)
    return std::nullopt;
  return find_quantity(simulation.quantities, quantity.name, quantity.year);
}

std::vector<models::Simulation> Simulator::draw(std::int64_t first, std::int64_t count, Processors& processors) {
  if (!program_) {
    for (const auto& [key, value] : simulation.measurements) generator.report(value);
    for (const models::Quantity& quantity : simulation.quantities) generator.report(quantity.log_value);
    // An objective with no terms, so that its lanes do nothing but generate.
    symbolic::Graph graph;
    program_ = inference::compile_objective({.graph = &graph, .switch_count = generator.input_count()},
                                            {.generator = &generator});
  }
  std::vector<models::Simulation> drawn(count, {simulation.measurements, {}, simulation.quantities});
  evaluate_each(
      processors.runner_for({*program_, {}, {.starts = {{}}, .switches = inputs(first)}, count}), *program_, {}, count,
      [&](std::int64_t job, std::vector<double>& switches) {
        switches = inputs(first + job);
        return inference::Request{.switches = switches, .replicate = first + job, .report_below = inference::kAlways};
      },
      [&](std::int64_t job, const inference::Evaluation& found) {
        auto next = found.generated.begin();
        for (auto& [key, value] : drawn[job].measurements) value = *next++;
        for (models::Quantity& quantity : drawn[job].quantities) quantity.log_value = *next++;
      });
  return drawn;
}

Simulator simulator_at(const models::Model& model, const MainFit& fit, Simulate what, std::uint64_t seed) {
  using Layout = inference::Generator::Layout;
  const models::Problem source = model.declare(models::Gaps::kFill);
  models::Truth truth{fit.fit.parameters, std::span(fit.fit.states).first(source.states.size()),
                      what == Simulate::kAll};
  models::ResidualPools pools;
  if (what == Simulate::kBootstrap) {
    models::Point at(fit.problem, fit.fit.parameters, fit.fit.states);
    pools = residual_pools(fit.problem, [&](const models::Variate& one) { return at(fit.problem.residual(one)); });
    truth.pools = &pools;
  }
  if (what == Simulate::kLengths || what == Simulate::kIndices) {
    const auto is_lengths = [](const models::Component& fleet) {
      return fleet.scale == models::DataScale::kComposition;
    };
    if (std::none_of(source.components.begin(), source.components.end(), is_lengths))
      io::refuse({}, "'--simulate {}' needs a model with length compositions. Simulate observations.",
                 simulate_name(what));
    truth.is_redrawn = [=](const models::Component& fleet) {
      return is_lengths(fleet) == (what == Simulate::kLengths);
    };
  }
  inference::Generator generator(seed, source.products.empty() ? Layout::kByShape : Layout::kWhole);
  models::Simulation simulation = simulate(source, truth, generator);
  return {fit.problem, std::move(generator), std::move(simulation)};
}

std::string simulate_name(Simulate simulate) {
  return std::vector<std::string>{"observations", "all", "bootstrap", "lengths", "indices"}[static_cast<int>(simulate)];
}

}  // namespace shoal::studies
