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

/// (1 - P^(m-1)) / (m - 1) for x = log P, which stays exact as m passes 1.
inline Expr growth_share(Expr x, Expr m) { return m.is(2.0) ? 1.0 - exp(x) : -expm1((m - 1.0) * x) / (m - 1.0); }

/// A year's surplus production as a share of K. Below `p_limit` it falls in proportion to P.
Expr surplus_production(Expr x, Expr r, Expr m, double p_limit);

/// SPiCT's expected rate of change in log biomass.
inline Expr log_growth_rate(Expr x, Expr r, Expr m, Expr f, Expr variance) {
  return r * growth_share(x, m) - f - 0.5 * variance;
}

/// `data` must outlive it.
std::shared_ptr<const AdviceModel> make_advice_model(ProductionFit fit, const ProductionData& data);

/// The data with placeholders for those to come. `copied` gets the index that each new one is like.
ProductionData longer_data(const ProductionData& data, const FutureData& future, std::vector<int>& copied);

}  // namespace shoal::models::production
