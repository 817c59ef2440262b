// What each command does with a Bayesian model, and which of its options apply.

#include <functional>
#include <string>
#include <string_view>

#include "studies/bayes/bayes.hpp"
#include "studies/selftest/replicate_counts.hpp"
#include "studies/selftest/selftest.hpp"

namespace shoal::studies {
namespace {

/// `then` adds what the command is for, if the sampler converged.
Outcome run_on_posterior(const std::string& command, const LoadedStudy& study, Processors& processors,
                         const std::function<void(const PosteriorRun&, const sampling::Draws&, Outcome&)>& then) {
  Outcome outcome(command, study);
  const PosteriorRun run(study, processors);
  const sampling::Draws draws = record_posterior(run, outcome);
  if (then && outcome.converged) then(run, draws, outcome);
  if (then && !outcome.converged) outcome.text += "Nothing more was run, since there is no posterior to build on.\n";
  processors.record(outcome);
  return outcome;
}

void refuse_option(bool given, std::string_view option) {
  if (given) io::refuse({}, "{} does not apply to a Bayesian model. Leave it out.", option);
}

}  // namespace

Outcome run_posterior_fit(const LoadedStudy& study, Processors& processors) {
  return run_on_posterior("fit", study, processors, {});
}

Outcome run_sample(const LoadedStudy& study, Processors& processors) {
  return run_on_fit("fit", study, processors, [&](const MainFit& main, Outcome& outcome) {
    record_marginal_posterior(study, main, processors, outcome);
  });
}

Outcome run_posterior_retro(const LoadedStudy& study, const RetroOptions& retro, Processors& processors) {
  refuse_option(retro.lag != 0, "--lag");
  return run_on_posterior("retro", study, processors, [&](const auto& run, const auto& draws, Outcome& outcome) {
    record_posterior_retro(run, draws, retro.peels, outcome);
  });
}

Outcome run_posterior_diagnose(const LoadedStudy& study, const DiagnoseOptions& diagnose, Processors& processors) {
  for (const std::string& name : diagnose.only) refuse_option(name != "hindcast", "--only " + name);
  refuse_option(!diagnose.profiles.empty(), "--profile");
  refuse_option(diagnose.jitters != DiagnoseOptions().jitters, "--jitters");
  return run_on_posterior("diagnose", study, processors, [&](const auto& run, const auto& draws, Outcome& outcome) {
    record_posterior_retro(run, draws, diagnose.peels, outcome);
  });
}

Outcome run_posterior_selftest(const LoadedStudy& study, const SelfTestOptions& test, Processors& processors) {
  require_replicates(test.replicates);
  refuse_option(test.simulate != SelfTestOptions::Simulate::kObservations, "--simulate");
  refuse_option(test.start != SelfTestOptions::Start::kParent, "--start");
  refuse_option(test.estimator.has_value(), "--estimator");
  Outcome outcome =
      run_on_posterior("selftest", study, processors, [&](const auto& run, const auto& draws, Outcome& own) {
        record_posterior_selftest(run, draws, test, processors, own);
      });
  outcome.summary.set("replicates", processors.options().replay > 0 ? 1 : test.replicates);
  if (!outcome.converged) outcome.summary.set("replicates_converged", 0);
  return outcome;
}

}  // namespace shoal::studies
