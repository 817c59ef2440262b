#pragma once

#include <vector>

#include "studies/fit/main_fit.hpp"

namespace shoal::studies {

/// For each observation, in order.
struct OneStepAhead {
  /// Standard normal and independent if the model is right. NaN where the observation is missing, or where the states
  /// have no mode given the observations so far, as can happen in the first years.
  std::vector<double> residuals;
  /// The negative log-likelihood of the observations up to and including this one.
  std::vector<double> cumulative_nll;
};

/// The method of Thygesen et al. (2017) as SAM applies it, with the parameters fixed at their estimates: from the
/// value and the slope of each observation's predictive density, by the Laplace approximation. A count
/// gets a count_residual() instead, from the mean and variance of the states given the observations before it.
OneStepAhead one_step_ahead(const models::Model& model, const MainFit& main, Processors& processors);

}  // namespace shoal::studies
