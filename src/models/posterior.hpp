// What a Bayesian model declares.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "models/problem.hpp"
#include "sampling/sampler.hpp"

namespace shoal::models {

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

/// An observation that is lognormal round its prediction.
struct LogObservation {
  int fleet = 0;
  int year = 0;
  double log_value = 0.0;
  Expr prediction;
  Expr sd;
};

/// A posterior density over unbounded parameters. Its data are all switches, so that one objective serves the real
/// data, peels and replicates: for each observation whether it is on, then each one's log value, then the catches of
/// `simulated_years`, then the guide's.
struct Posterior {
  std::unique_ptr<symbolic::Graph> graph = std::make_unique<symbolic::Graph>();
  Expr negative_log_density;
  std::vector<double> starts;
  std::vector<double> start_sds;
  int global_parameters = 0;  ///< at the front; they get a dense metric
  double longest_step = 10.0;

  std::vector<std::string> fleets;
  std::vector<LogObservation> observations;
  Span simulated_years;
  std::shared_ptr<const AdviceModel> advice;
  /// The reference path of a change of variables: values to regress, what on, and the first intercepts and slopes.
  std::vector<Expr> guided;
  Expr guide_regressor;
  std::vector<double> first_guide;

  std::vector<Estimand> estimands;
  std::vector<Quantity> quantities;
  std::vector<PriorLimit> limits;
  std::vector<double> reported_catches;                 ///< by year, as the density has them
  std::vector<std::pair<Expr, Expr>> production_curve;  ///< (biomass, surplus production)
  Expr deviance;
  int fitted_parameters = 0;  ///< as the RMSE counts them
  /// Point estimates that replace the medians, from the draws of each estimand, which it may also thin. May be empty.
  std::function<std::map<std::string, double>(std::map<std::string, std::vector<double>>&)> point_estimates;

  Expr add_parameter(double start, double start_sd) {
    starts.push_back(start);
    start_sds.push_back(start_sd);
    return graph->leaf(symbolic::Space::kParameter, static_cast<int>(starts.size()) - 1);
  }
};

}  // namespace shoal::models
