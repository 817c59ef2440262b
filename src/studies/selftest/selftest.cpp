#include "studies/selftest/selftest.hpp"

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "io/limits.hpp"
#include "models/likelihood.hpp"
#include "models/simulation.hpp"
#include "studies/durable_run.hpp"
#include "studies/selftest/replicate_counts.hpp"
#include "studies/selftest/selftest_results.hpp"
#include "studies/selftest/simulate.hpp"

namespace shoal::studies {
namespace {

using Simulate = SelfTestOptions::Simulate;

std::vector<int> report_truth(const models::Problem& source, const models::Simulation& simulation,
                              const models::Problem& estimator, inference::Generator& generator) {
  std::map<std::pair<std::string, int>, models::Expr> truths;
  for (std::size_t i = 0; i < source.quantities.size(); ++i) {
    truths[{source.quantities[i].name, source.quantities[i].year}] = simulation.log_quantities[i];
  }
  std::vector<int> compared;
  for (int i = 0; i < std::ssize(estimator.quantities); ++i) {
    const auto truth = truths.find({estimator.quantities[i].name, estimator.quantities[i].year});
    if (truth == truths.end()) continue;
    generator.report(truth->second);
    compared.push_back(i);
  }
  return compared;
}

/// The estimator may lack cells that the simulating study lacks too, and need them only because they are filled in.
models::EncodedData encode_for(const models::Model& model, const models::Problem& estimator,
                               const models::Measurements& measurements, bool keeps_missing) {
  try {
    return estimator.encode(estimator, measurements);
  } catch (const InputError& error) {
    if (keeps_missing) throw;
    const models::Problem with_gaps = model.declare(models::Gaps::kKeep);
    static_cast<void>(with_gaps.encode(with_gaps, measurements));
    throw InputError(error.file(), error.line(),
                     std::string(error.problem()) + " Or add --keep-missing, since the real data lack that value too.");
  }
}

/// All of them that decide what a replicate gives.
io::Value options_of(const SelfTestOptions& test) {
  io::Value options;
  options.set("simulate", simulate_name(test.simulate));
  options.set("start", test.start == SelfTestOptions::Start::kParent ? "parent" : "default");
  options.set("coverage", test.coverage);
  options.set("keep_missing", test.keep_missing);
  if (test.estimator)
    options.set("estimator", deciding_part(Outcome("fit", test.estimator->loaded()).summary, {"fit"}));
  return options;
}

void record_options(const SelfTestOptions& test, bool is_replay, Outcome& outcome) {
  outcome.summary.set("replicates", is_replay ? 1 : test.replicates);
  if (!outcome.converged) outcome.summary.set("replicates_converged", 0);
  outcome.summary.merge(options_of(test));
  if (!test.estimator) return;
  const Outcome other("fit", test.estimator->loaded());
  io::Value& estimator = outcome.summary.set("estimator", io::Value::table());
  for (const char* key : {"model", "title", "inputs", "settings"}) estimator.set(key, other.summary[key]);
  for (const std::string& warning : other.warnings) outcome.warnings.push_back("estimator: " + warning);
}

void run_replicates(const LoadedStudy& study, const MainFit& parent, const SelfTestOptions& test,
                    Processors& processors, Outcome& outcome) {
  std::optional<MainFit> other;
  if (test.estimator) other = fit_study(test.estimator->loaded(), processors);
  const SelfTestDesign design =
      design_selftest(study, parent, other ? &*other : nullptr, test, processors.options().seed);
  const ReplicateRow layout(design, test.coverage);
  DurableRun durable(processors.options(), outcome.summary, options_of(test));
  runs::RowStore store = durable.store("replicates", layout.width(), test.replicates);
  std::vector<std::uint32_t> pending;
  for (const runs::JobRange& gap : store.pending(store.jobs.count())) {
    for (std::int64_t replicate = gap.first; replicate <= gap.last; ++replicate)
      pending.push_back(static_cast<std::uint32_t>(replicate));
  }

  inference::Runner runner =
      processors.runner_for({design.objective, design.start_states, design.task, std::ssize(pending)});
  runner.on_progress = [&](std::int64_t done, std::int64_t count) {
    processors.report_progress("replicates", store.jobs.count() - count + done, store.jobs.count());
  };
  fit_batch(
      runner, design.objective, design.start_states, design.task, {.standard_errors = test.coverage},
      std::ssize(pending), [&](std::int64_t job, inference::FitTask& task) { task.replicate = pending[job]; },
      [&](std::int64_t job, const inference::Fit& fit) { store.put(pending[job], layout.pack(fit)); });
  durable.finish(test.replicates, outcome);
  if (durable.is_replay()) record_simulated(study, parent, {store.jobs.first, test.simulate}, processors, outcome);
  if (!durable.is_shard()) record_replicates(design, layout, other ? nullptr : &parent, store, runner, outcome);
}

}  // namespace

std::string simulate_name(Simulate simulate) {
  return std::vector<std::string>{"observations", "all", "bootstrap", "lengths", "indices"}[static_cast<int>(simulate)];
}

inference::Generator generator_for(const models::Problem& source, std::uint64_t seed) {
  return inference::Generator(
      seed, source.products.empty() ? inference::Generator::Layout::kByShape : inference::Generator::Layout::kWhole);
}

models::Simulation simulate_from(const models::Problem& source, const MainFit& parent, Simulate what,
                                 inference::Generator& generator) {
  models::Truth truth{parent.fit.parameters, std::span(parent.fit.states).first(source.states.size()),
                      what == Simulate::kAll};
  models::ResidualPools pools;
  if (what == Simulate::kBootstrap) {
    pools = residual_pools(parent.problem, parent.fit.parameters, parent.fit.states);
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
  return simulate(source, truth, generator);
}

SelfTestDesign design_selftest(const LoadedStudy& study, const MainFit& parent, const MainFit* other,
                               const SelfTestOptions& test, std::uint64_t seed) {
  const models::Problem source = study.model->declare(models::Gaps::kFill);
  const models::Model& model = test.estimator ? *test.estimator->loaded().model : *study.model;
  const MainFit& guide = other != nullptr ? *other : parent;
  SelfTestDesign design;
  design.estimator = model.declare(test.keep_missing ? models::Gaps::kKeep : models::Gaps::kFill);

  inference::Generator generator = generator_for(source, seed);
  const models::Simulation simulation = simulate_from(source, parent, test.simulate, generator);
  const models::EncodedData encoded = encode_for(model, design.estimator, simulation.measurements, test.keep_missing);
  inference::Density density =
      make_density(design.estimator, encoded.usable.empty() ? models::Switches::kNo : models::Switches::kAsData);
  set_data(encoded, density, generator);
  design.compared = report_truth(source, simulation, design.estimator, generator);

  design.start_states = guide.fit.converged() ? guide.fit.states : design.estimator.state_starts();
  design.start_states.resize(design.estimator.states.size());
  if (other == nullptr && test.simulate == Simulate::kAll && !source.fixed_effects_only) {
    // The mode does not depend on where the search for it begins, and the true states are near it.
    for (int i = 0; i < std::ssize(simulation.states); ++i) generator.set_start(i, simulation.states[i]);
  }
  design.task = test.start == SelfTestOptions::Start::kParent ? refit_task(guide) : default_task(design.estimator);
  design.objective = compile_objective(density, {test.coverage, &generator});
  return design;
}

Outcome run_selftest(const LoadedStudy& study, const SelfTestOptions& test, Processors& processors) {
  require_replicates(test.replicates);
  Outcome outcome = run_on_fit("selftest", study, processors, [&](const MainFit& parent, Outcome& with_fit) {
    run_replicates(study, parent, test, processors, with_fit);
  });
  record_options(test, processors.options().replay > 0, outcome);
  return outcome;
}

}  // namespace shoal::studies
