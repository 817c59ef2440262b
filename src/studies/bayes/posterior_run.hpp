// A Bayesian model made ready for the sampler, and the way back from draws to what they mean.
#pragma once

#include <cmath>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "models/problem.hpp"
#include "sampling/convergence.hpp"
#include "studies/bayes/quantiles.hpp"
#include "studies/bayes/sampler_settings.hpp"
#include "studies/processors.hpp"

namespace shoal::studies {

/// The verdict on a run of the sampler, from the monitored values of its draws.
struct Health {
  explicit Health(const sampling::Draws& draws);

  std::vector<sampling::Convergence> values;
  double max_rhat = 0.0;
  double min_ess = HUGE_VAL;
  /// "converged", or why its results should not be used.
  std::string status = "converged";

  [[nodiscard]] bool converged() const { return status == "converged"; }
};

/// Adds posterior.csv and draws.csv for the first values of the draws, the summary's fields, and warnings.
Health record_draws(const sampling::Draws& draws, const std::vector<std::string>& names, Outcome& outcome);

class PosteriorRun {
 public:
  /// `table` is the study's [sampling].
  PosteriorRun(models::Problem declared, const io::Value& table, Processors& processors);
  PosteriorRun(const LoadedStudy& study, Processors& processors)
      : PosteriorRun(study.model->declare(models::Gaps::kKeep), study.text.settings["sampling"], processors) {}
  PosteriorRun(const PosteriorRun&) = delete;
  PosteriorRun& operator=(const PosteriorRun&) = delete;
  ~PosteriorRun() = default;

  /// For refits, whose medians need far fewer draws than a main fit's tails do.
  [[nodiscard]] sampling::SamplerSettings brief_settings() const;

  /// What tells the lanes which posterior to sample: the data, then whether each observation is on, then the guide.
  [[nodiscard]] std::vector<double> target(std::vector<double> data, std::span<const double> on) const;
  [[nodiscard]] std::vector<double> real_target() const {
    return target(problem.data, std::vector(problem.observations.size(), 1.0));
  }
  /// From plain numbers. An observation that is not positive and finite is switched off.
  [[nodiscard]] std::vector<double> target(const models::Measurements& measurements) const;
  [[nodiscard]] inference::Runner runner_for(std::int64_t chains, const std::string& stage,
                                             const Bulk& bulk = {}) const;
  /// With `batches`, this is one of about that many like it, which a GPU may take.
  [[nodiscard]] std::vector<sampling::Draws> sample(const std::vector<std::vector<double>>& targets,
                                                    const sampling::SamplerSettings& how, const std::string& stage,
                                                    std::int64_t first_target = 0, double batches = 0.0) const;
  /// How many targets to sample together. All their draws are in memory at once.
  [[nodiscard]] std::int64_t targets_at_once() const;

  /// Value `i` of a draw, as a log if it is an estimand. Series and predictions are logs already.
  [[nodiscard]] double as_log(int i, double value) const { return i < quantities ? std::log(value) : value; }

  models::Problem problem;
  const models::Posterior& posterior = problem.posterior.value();
  sampling::SamplerSettings settings;
  std::vector<models::Expr> reported;  ///< a draw's values
  // Where each part starts among a draw's values. The estimands come first, so that the first `predictions` values are
  // in the order of the problem's quantities.
  int quantities = 0;
  int predictions = 0;
  int sds = 0;
  int curve = 0;
  int deviance = 0;

  inference::Objective objective;
  sampling::Space space;

 private:
  Processors& processors_;
};

}  // namespace shoal::studies
