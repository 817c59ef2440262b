#pragma once

#include <memory>
#include <vector>

#include "models/advice.hpp"
#include "models/production/series.hpp"

namespace shoal::models::production {

/// What a production model's future takes from its fit. For a Bayesian model, each expression that is not a number is
/// one of its estimands or the log of one of its series, since only those are kept of a draw.
struct ProductionFit {
  Expr k, r, m, process_variance, bmsy, fmsy, msy;
  /// SPiCT's steps within the year, or 0 for the annual model.
  int steps_in_year = 0;
  /// Relative to Bmsy. In the annual model, at the start of the last year; otherwise at its end.
  Expr last_status;
  Expr last_multiplier = 1.0;
  std::vector<Expr> log_multipliers;  ///< the process deviations, from the first year of an index
  std::vector<Expr> recent_log_f;
  double p_limit = 0.0;
  Expr catch_variance;

  struct Index {
    Expr q;
    Expr variance;
    double added_variance = 0.0;
    double timing = 0.0;
  };
  std::vector<Index> indices;
};

/// Sets the problem's advice and the roles of its series. `data` must outlive it.
void declare_advice(ProductionFit fit, const ProductionData& data, Problem& problem);

/// The data with placeholders for those to come. `copied` gets the index that each new one is like.
ProductionData longer_data(const ProductionData& data, const FutureData& future, std::vector<int>& copied);

}  // namespace shoal::models::production
