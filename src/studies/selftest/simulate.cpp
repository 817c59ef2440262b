#include "studies/selftest/simulate.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "io/limits.hpp"
#include "studies/selftest/selftest.hpp"
#include "studies/table_layouts.hpp"

namespace shoal::studies {

void record_simulated(const LoadedStudy& study, const MainFit& parent, const SimulateOptions& options,
                      Processors& processors, Outcome& outcome) {
  const models::Problem source = study.model->declare(models::Gaps::kFill);
  inference::Generator generator = generator_for(source, processors.options().seed);
  const models::Simulation simulation = simulate_from(source, parent, options.simulate, generator);
  for (const auto& [key, value] : simulation.measurements) generator.report(value);
  for (const models::Expr& value : simulation.log_quantities) generator.report(exp(value));

  // An objective with no terms, so that its lane does nothing but generate.
  symbolic::Graph graph;
  const inference::Objective objective = inference::compile_objective({.graph = &graph}, {.generator = &generator});
  std::vector<double> values;
  evaluate_each(
      processors.runner_for({objective, {}, {.starts = {{}}}}), objective, {}, 1,
      [&](std::int64_t, std::vector<double>&) {
        return inference::Request{.replicate = options.replicate, .report_below = inference::kAlways};
      },
      [&](std::int64_t, const inference::Evaluation& found) {
        values.assign(found.generated.begin(), found.generated.end());
      });

  auto value = values.begin();
  Table data = simulated_layout();
  for (const auto& [key, unused] : simulation.measurements)
    io::add_row(data, {key.fleet, key.year, io::or_missing(key.age), *value++});
  Table truth = io::make_table("truth", {"quantity", "year", "value"});
  for (const models::Quantity& quantity : source.quantities)
    io::add_row(truth, {quantity.name, io::or_missing(quantity.year), *value++});
  outcome.text += fmt::format("\nSimulated replicate {}: {} values\n", options.replicate, data.rows());
  outcome.summary.set("replicate", options.replicate);
  outcome.summary.set("simulate", simulate_name(options.simulate));
  outcome.tables.insert(outcome.tables.end(), {std::move(data), std::move(truth)});
}

Outcome run_simulate(const LoadedStudy& study, const SimulateOptions& options, Processors& processors) {
  if (options.replicate < 1 || options.replicate > io::kMaxReplicates)
    io::refuse({}, "--replicate is {}. Give 1 to {}.", options.replicate, io::kMaxReplicates);
  MainFit given{study.model->declare(models::Gaps::kKeep)};
  const auto processes =
      std::count_if(given.problem.variates.begin(), given.problem.variates.end(),
                    [](const models::Variate& variate) { return variate.observation == models::kNone; });
  const bool all_given =
      given.problem.estimated_parameter_count() == 0 && processes == std::ssize(given.problem.states);
  if (!all_given || options.simulate != SelfTestOptions::Simulate::kAll) {
    return run_on_fit("simulate", study, processors, [&](const MainFit& parent, Outcome& outcome) {
      record_simulated(study, parent, options, processors, outcome);
    });
  }
  given.fit.parameters = default_task(given.problem).starts[0].parameters;
  given.fit.states = given.problem.state_starts();
  Outcome outcome("simulate", study);
  record_simulated(study, given, options, processors, outcome);
  processors.record(outcome);
  return outcome;
}

}  // namespace shoal::studies
