// One-step-ahead residuals of observations whose forecasts are not normal.
#pragma once

#include "models/point.hpp"

namespace shoal::studies {

/// What the earlier data say of an observation. Its predictor is normal, and the rest of its distribution is known.
struct QuantileForecast {
  models::Family family = models::Family::kPoisson;
  double predictor = 0.0;
  double predictor_variance = 0.0;
  /// Of a negative binomial or a gamma; the precision of a beta, or of a binomial's chance if that varies. Otherwise 0.
  double shape = 0.0;
  double trials = 0.0;
  /// If above 1, a negative binomial's variance is this times its mean, whatever that is, and `shape` is not used.
  double dispersion = 0.0;
};

/// The log of the variate's mean, or the logit of its chance or share. For a normal one, its residual.
models::Expr predictor_of(const models::Problem& problem, const models::Variate& variate);

/// All but the predictor, from a fit.
QuantileForecast forecast_at(const models::Problem& problem, const models::Variate& variate, models::Point& at);

/// The randomised quantile residual of Dunn and Smyth (1996): the normal quantile of the chance of a smaller value,
/// plus the share `uniform` of the chance of this one. It is standard normal if the forecast is right. Counts are
/// rounded to whole numbers.
double quantile_residual(double value, const QuantileForecast& forecast, double uniform);

}  // namespace shoal::studies
