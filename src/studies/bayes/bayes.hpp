// The studies of a Bayesian model, and sampling for the others.
#pragma once

#include "io/text.hpp"
#include "studies/bayes/posterior_run.hpp"
#include "studies/fit/main_fit.hpp"

namespace shoal::studies {

/// Fits a model that is not Bayesian, and then samples its parameters.
Outcome run_sample(const LoadedStudy& study, Processors& processors);
Outcome run_posterior_fit(const LoadedStudy& study, Processors& processors);
Outcome run_posterior_retro(const LoadedStudy& study, const RetroOptions& retro, Processors& processors);
Outcome run_posterior_diagnose(const LoadedStudy& study, const DiagnoseOptions& diagnose, Processors& processors);
Outcome run_posterior_selftest(const LoadedStudy& study, const SelfTestOptions& test, Processors& processors);

/// Samples the posterior of the real data, and adds its tables and checks.
sampling::Draws record_posterior(const PosteriorRun& run, Outcome& outcome);

/// The fit to the indices, DIC, prior against posterior, and the Kobe probabilities.
void record_posterior_checks(const PosteriorRun& run, const sampling::Draws& draws, Outcome& outcome);

/// Peels of the indices: Mohn's rho, its one-year-ahead form, and the hindcast's MASE.
void record_posterior_retro(const PosteriorRun& run, const sampling::Draws& full, int peels, Outcome& outcome);

/// Each replicate takes one posterior draw as its truth, and redraws the indices.
void record_posterior_selftest(const PosteriorRun& run, const sampling::Draws& parent, const SelfTestOptions& test,
                               Processors& processors, Outcome& outcome);

/// The posterior of a fit's parameters under flat priors, with the states integrated out by the Laplace approximation.
void record_marginal_posterior(const LoadedStudy& study, const MainFit& main, Processors& processors, Outcome& outcome);

/// Warns of bounds and walls that the draws lie against.
void record_prior_limits(const PosteriorRun& run, const sampling::Draws& draws, Outcome& outcome);

}  // namespace shoal::studies
