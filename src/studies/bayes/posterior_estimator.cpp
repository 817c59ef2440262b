// NUTS. A refit is a set of chains on other switches, and its estimates are their medians.
#include <cmath>
#include <utility>

#include "inference/statistics.hpp"
#include "studies/advice/saved_fit.hpp"
#include "studies/bayes/bayes.hpp"
#include "studies/fit/estimator.hpp"
#include "studies/mse/year_model.hpp"
#include "studies/selftest/posterior_replicates.hpp"

namespace shoal::studies {
namespace {

Estimates medians_of(const PosteriorRun& run, const sampling::Draws& draws) {
  const Health health(draws);
  Estimates found{health.status,
                  {{"max_rhat", health.max_rhat},
                   {"min_ess_bulk", health.min_ess},
                   {"divergences", static_cast<double>(draws.divergences)}}};
  for (int i = 0; i < run.sds; ++i) {
    const Quantiles spread(draws.values.empty() ? std::span<const double>() : draws.values[i]);
    (i < run.predictions ? found.log_quantities : found.predictions).push_back(run.as_log(i, spread.median));
    if (i >= run.predictions) continue;
    found.log_lower.push_back(run.as_log(i, spread.lower));
    found.log_upper.push_back(run.as_log(i, spread.upper));
  }
  return found;
}

class PosteriorEstimator final : public Estimator {
 public:
  PosteriorEstimator(const LoadedStudy& study, Processors& processors, const SavedFit* saved)
      : study_(study),
        processors_(processors),
        saved_(saved),
        run_(std::make_shared<PosteriorRun>(study, processors)) {}

  [[nodiscard]] const models::Problem& problem() const override { return run_->problem; }
  void fit(Outcome& outcome) override {
    if (saved_ != nullptr) return saved_->restore_posterior({"series", "estimates", "observations"}, outcome);
    draws_ = record_posterior(*run_, outcome);
  }
  [[nodiscard]] Estimates estimates() const override { return medians_of(*run_, draws_); }

  void refit(std::span<ReducedFit> runs, const std::string& stage) const override {
    std::vector<std::vector<double>> targets;
    for (const ReducedFit& run : runs) targets.push_back(run_->target(problem().data, run.switches));
    auto run = runs.begin();
    for (const sampling::Draws& draws : run_->sample(targets, run_->settings, "iterations of " + stage, 1))
      (run++)->found = medians_of(*run_, draws);
  }

  /// Each replicate takes one draw of the posterior as its truth.
  [[nodiscard]] Simulator simulator(SelfTestOptions::Simulate what) const override {
    using Simulate = SelfTestOptions::Simulate;
    if (what != Simulate::kObservations && what != Simulate::kBootstrap) {
      io::refuse(
          {},
          "a Bayesian model has no lengths, and its stock cannot be redrawn, since another could not have given the "
          "same catches. Leave out '--simulate {}'.",
          simulate_name(what));
    }
    inference::Generator generator(processors_.options().seed, inference::Generator::Layout::kWhole);
    models::Truth truth;
    for (int i = 0; i < run_->curve; ++i)
      truth.given.emplace_back(i < run_->quantities ? problem().quantities[i].log_value : run_->reported[i],
                               generator.input());
    models::ResidualPools pools;
    if (what == Simulate::kBootstrap) {
      pools = residual_pools(problem(), [&](const models::Variate& index) {
        const auto median = [&](int part) { return Quantiles(draws_.values[part + index.observation]).median; };
        const double observed = problem().observed(problem().observations[index.observation]);
        return (observed - median(run_->predictions)) / median(run_->sds);
      });
      truth.pools = &pools;
    }
    models::Simulation simulation = simulate(problem(), truth, generator);
    return {problem(), std::move(generator), std::move(simulation), [this](std::int64_t replicate) {
              const std::size_t draw = inference::scattered_draw(replicate, draws_.values[0].size());
              std::vector<double> inputs(run_->curve);
              for (int i = 0; i < run_->curve; ++i) inputs[i] = run_->as_log(i, draws_.values[i][draw]);
              return inputs;
            }};
  }

  [[nodiscard]] std::unique_ptr<ReplicateFits> replicate_fits(Simulator simulator,
                                                              const SelfTestOptions& test) const override {
    if (test.start != SelfTestOptions::Start::kParent)
      io::refuse({}, "--start does not apply to a Bayesian model, whose chains start from its priors. Leave it out.");
    if (!test.estimator) return posterior_replicates(run_, std::move(simulator), processors_);
    // Another model's catches are not the real ones.
    return posterior_replicates(std::make_shared<PosteriorRun>(study_.model->declare(models::Gaps::kFill),
                                                               study_.text.settings["sampling"], processors_),
                                std::move(simulator), processors_);
  }

  [[nodiscard]] std::optional<FittedModel> draws(DrawSource source, Outcome& outcome) const override {
    return posterior_draws(problem(), source, outcome);
  }

  [[nodiscard]] std::unique_ptr<YearModel> year_model(const YearModel* /*previous*/, const models::FutureData& known,
                                                      const LoopData& data) const override {
    return posterior_model(study_, real_measurements(problem()), known, data, processors_);
  }

 private:
  const LoadedStudy& study_;
  Processors& processors_;
  const SavedFit* saved_;
  std::shared_ptr<const PosteriorRun> run_;
  sampling::Draws draws_;
};

}  // namespace

std::unique_ptr<Estimator> posterior_estimator(const LoadedStudy& study, Processors& processors,
                                               const SavedFit* saved) {
  return std::make_unique<PosteriorEstimator>(study, processors, saved);
}

}  // namespace shoal::studies
