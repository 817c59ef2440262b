// The tables and checks of a posterior: a Bayesian model's, or that of another model's parameters.
#pragma once

#include "io/text.hpp"
#include "studies/bayes/posterior_run.hpp"
#include "studies/fit/main_fit.hpp"

namespace shoal::studies {

/// Fits the study and then, unless that was by sampling, samples its parameters.
Outcome run_sample(const LoadedStudy& study, Processors& processors);

/// Samples the posterior of the real data, and adds its tables and checks.
sampling::Draws record_posterior(const PosteriorRun& run, Outcome& outcome);

/// The fit to the indices, DIC, prior against posterior, and the Kobe probabilities.
void record_posterior_checks(const PosteriorRun& run, const sampling::Draws& draws, Outcome& outcome);

/// The posterior of a fit's parameters, with the states integrated out by the Laplace approximation.
void record_marginal_posterior(const LoadedStudy& study, const MainFit& main, Processors& processors, Outcome& outcome);

/// Warns of bounds and walls that the draws lie against.
void record_prior_limits(const PosteriorRun& run, const sampling::Draws& draws, Outcome& outcome);

}  // namespace shoal::studies
