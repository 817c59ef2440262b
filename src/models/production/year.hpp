// One year of a surplus production model, for the fit and the projection alike. P is B / K, and x is log P.
#pragma once

#include <utility>

#include "models/production/priors.hpp"

namespace shoal::models::production {

/// Pella and Tomlinson's curve: a year's surplus is r P (1 - P^(m-1)) / (m - 1), as a share of K.
struct Production {
  Expr r;
  Expr m;
  double p_limit = 0.0;  ///< below this P, the surplus falls in proportion to P as well

  /// (1 - P^(m-1)) / (m - 1), in a form that stays exact as m passes 1.
  [[nodiscard]] Expr growth_share(Expr x) const { return m.is(2.0) ? 1.0 - exp(x) : -expm1((m - 1.0) * x) / (m - 1.0); }

  [[nodiscard]] Expr surplus(Expr x) const {
    const Expr unlimited = r * exp(x) * growth_share(x);
    return p_limit > 0.0 ? unlimited * (1.0 - positive_part(1.0 - exp(x) / p_limit)) : unlimited;
  }

  /// The surplus over P, and its slope in x. The bend at `p_limit` is rounded, so that the slope is continuous.
  [[nodiscard]] std::pair<Expr, Expr> surplus_rate(Expr x) const {
    const Expr rate = r * growth_share(x);
    const Expr slope = (m - 1.0) * rate - r;
    if (p_limit == 0.0) return {rate, slope};
    const Expr ratio = exp(x) / p_limit;
    const Expr bend = sqrt(square(1.0 - ratio) + 0.1);
    const Expr limit = 2.0 * ratio / (1.0 + ratio + bend);
    return {rate * limit, limit * (slope + rate * (1.0 - ratio * (1.0 - (1.0 - ratio) / bend) / (1.0 + ratio + bend)))};
  }

  /// The annual model's next P if nothing is caught. The caller has both P and its log.
  [[nodiscard]] Expr before_catch(Expr p, Expr x) const { return p + surplus(x); }

  /// SPiCT's expected rate of change in x, in continuous time.
  [[nodiscard]] Expr log_growth_rate(Expr x, Expr f, Expr variance) const {
    return r * growth_share(x) - f - 0.5 * variance;
  }
};

/// The annual model's next P, before its process error. `taken` is the catch as a share of K.
inline Expr after_catch(Expr before, Expr taken, double floor) { return floor + positive_part(before - taken - floor); }

}  // namespace shoal::models::production
