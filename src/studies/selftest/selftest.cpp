#include "studies/selftest/selftest.hpp"

#include <memory>
#include <string>
#include <utility>

#include "studies/durable_run.hpp"
#include "studies/fit/estimator.hpp"
#include "studies/selftest/replicate_fits.hpp"
#include "studies/selftest/simulate.hpp"
#include "studies/selftest/simulator.hpp"

namespace shoal::studies {
namespace {

/// All of them that decide what a replicate gives.
io::Value options_of(const SelfTestOptions& test) {
  io::Value options;
  options.set("simulate", simulate_name(test.simulate));
  options.set("start", test.start == SelfTestOptions::Start::kParent ? "parent" : "default");
  options.set("coverage", test.coverage);
  options.set("keep_missing", test.keep_missing);
  if (test.estimator) {
    const LoadedStudy& other = test.estimator->loaded();
    options.set("estimator",
                deciding_part(Outcome("fit", other).summary, {other.model->is_bayesian() ? "sampling" : "fit"}));
  }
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

void run_replicates(const Estimator& parent, const SelfTestOptions& test, Processors& processors, Outcome& outcome) {
  Simulator simulator = parent.simulator(test.simulate);
  std::unique_ptr<Estimator> other;
  if (test.estimator) {
    other = make_estimator(test.estimator->loaded(), processors);
    simulator.add_totals();
  }
  const std::unique_ptr<ReplicateFits> fits = (other ? *other : parent).replicate_fits(std::move(simulator), test);
  // The first release kept no options with a Bayesian model's replicates, since it had only this kind.
  const bool is_plain_posterior =
      parent.problem().posterior && !other && test.simulate == SelfTestOptions::Simulate::kObservations;
  DurableRun durable(processors, outcome.summary, is_plain_posterior ? io::Value() : options_of(test));
  runs::RowStore store = durable.store("replicates", fits->width(), test.replicates);
  if (!durable.is_shard()) store.keep_copy(runs::RowStore::room_for_copies(processors.threads()));
  fits->run(store);
  durable.finish(test.replicates, outcome);
  if (durable.is_replay())
    record_simulated(parent.simulator(test.simulate), {store.jobs.first, test.simulate}, processors, outcome);
  if (!durable.is_shard()) record_replicates(*fits, store, outcome);
}

}  // namespace

void require_replicates(std::int64_t count, std::int64_t most) {
  if (count < 1 || count > most) io::refuse({}, "{} replicates were asked for. Give 1 to {}.", count, most);
}

Outcome run_selftest(const LoadedStudy& study, const SelfTestOptions& test, Processors& processors) {
  require_replicates(test.replicates);
  require_estimated_stock(test.estimator ? test.estimator->loaded() : study, "a self-test");
  Outcome outcome = run_on_fit("selftest", study, processors, [&](const Estimator& parent, Outcome& with_fit) {
    run_replicates(parent, test, processors, with_fit);
  });
  record_options(test, processors.options().replay > 0, outcome);
  return outcome;
}

}  // namespace shoal::studies
