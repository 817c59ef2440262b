#include "studies/selftest/simulate.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "io/limits.hpp"
#include "studies/fit/estimator.hpp"

namespace shoal::studies {

void record_simulated(Simulator simulator, const SimulateOptions& options, Processors& processors, Outcome& outcome) {
  const models::Simulation drawn = std::move(simulator.draw(options.replicate, 1, processors)[0]);
  Table data = io::make_table("simulated", {"fleet", "year", "age", "value"});
  for (const auto& [key, value] : drawn.measurements)
    io::add_row(data, {key.fleet, key.year, io::or_missing(key.age), value.number()});
  Table truth = io::make_table("truth", {"quantity", "year", "value"});
  for (const models::Quantity& quantity : drawn.quantities)
    io::add_row(truth, {quantity.name, io::or_missing(quantity.year), std::exp(quantity.log_value.number())});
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
    return run_on_fit("simulate", study, processors, [&](const Estimator& parent, Outcome& outcome) {
      record_simulated(parent.simulator(options.simulate), options, processors, outcome);
    });
  }
  given.fit.parameters = default_task(given.problem).starts[0].parameters;
  given.fit.states = given.problem.state_starts();
  Outcome outcome("simulate", study);
  record_simulated(simulator_at(*study.model, given, options.simulate, processors.options().seed), options, processors,
                   outcome);
  processors.record(outcome);
  return outcome;
}

}  // namespace shoal::studies
