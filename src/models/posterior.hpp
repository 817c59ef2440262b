// What a Bayesian model declares beyond its Problem.
#pragma once

#include <cmath>
#include <functional>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "symbolic/expr.hpp"

namespace shoal::models {

using symbolic::Expr;

/// One number that is summarised over the draws.
struct Estimand {
  std::string name;
  Expr value;
  /// Its prior density, up to a constant, if it is shown against one.
  std::function<double(double)> prior;
};

/// A bound or a wall of the prior, which the user should hear of if the posterior lies against it.
struct PriorLimit {
  std::string name;     ///< of what is limited
  std::string setting;  ///< that moves the limit
  std::string estimand;
  double lower = 0.0;
  double upper = HUGE_VAL;
  bool is_variance = false;  ///< the limits are on the estimand's square root
  std::string series;        ///< if any, the limits are on each year of this, over the estimand
};

/// A posterior density. The problem's parameters are the sampler's unbounded coordinates, and have no names. Its first
/// quantities are the logs of the estimands. Each term of an observation is multiplied by its switch, so that one
/// objective serves the real data, peels and replicates.
struct Posterior {
  Expr negative_log_density;
  std::vector<double> start_sds;  ///< by parameter
  int global_parameters = 0;      ///< at the front; they get a dense metric

  /// The reference path of a change of variables: values to regress, what on, and the first intercepts and
  /// slopes on each of those, which are further switches after those of the observations.
  std::vector<Expr> guided;
  std::vector<Expr> guide_regressors;
  std::vector<double> first_guide;

  std::vector<Estimand> estimands;
  std::vector<PriorLimit> limits;
  std::vector<std::pair<Expr, Expr>> production_curve;  ///< (biomass, surplus production)
  Expr deviance;
  int fitted_parameters = 0;  ///< as the RMSE counts them
  /// Point estimates that replace the medians, from the draws of each estimand, which it may also thin. May be empty.
  std::function<std::map<std::string, double>(std::map<std::string, std::vector<double>>&)> point_estimates;
};

}  // namespace shoal::models
