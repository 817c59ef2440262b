// A Bayesian model made ready for the sampler, and the way back from draws to what they mean.
#pragma once

#include <climits>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "models/posterior.hpp"
#include "sampling/convergence.hpp"
#include "studies/bayes/sampler_settings.hpp"
#include "studies/processors.hpp"

namespace shoal::studies {

struct Quantiles {
  explicit Quantiles(std::vector<double> draws);
  double median, lower, upper;
};

/// The verdict on a run of the sampler, from the first `monitored` values of its draws.
struct Health {
  Health(const sampling::Draws& draws, int monitored);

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
  PosteriorRun(const models::BayesianModel& model, const io::Value& table, Processors& processors);
  PosteriorRun(const LoadedStudy& study, Processors& processors)
      : PosteriorRun(*study.model->bayesian(), study.text.settings["sampling"], processors) {}

  /// For refits, whose medians need far fewer draws than a main fit's tails do.
  [[nodiscard]] sampling::SamplerSettings brief_settings() const;

  /// The switches of a target with these log values, and with the observations after `last_year` off.
  [[nodiscard]] std::vector<double> target(std::span<const double> log_values, int last_year) const;
  [[nodiscard]] std::vector<double> real_target(int last_year = INT_MAX) const;
  [[nodiscard]] std::vector<sampling::Draws> sample(const std::vector<std::vector<double>>& targets,
                                                    const sampling::SamplerSettings& how, const std::string& stage,
                                                    std::int64_t first_target = 0) const;

  models::Posterior posterior;
  sampling::SamplerSettings settings;
  std::vector<models::Expr> reported;  ///< a draw's values
  // Where each part starts among a draw's values. The estimands come first.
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
