#pragma once

namespace shoal::studies {

/// A negative binomial count whose mean is lognormal. Its variance is `dispersion` times its mean, whatever that is.
struct CountForecast {
  double log_mean = 0.0;
  double log_variance = 0.0;  ///< the variance of the log of the mean
  double dispersion = 1.0;    ///< above 1
};

/// The randomised quantile residual of Dunn and Smyth (1996): the normal quantile of the chance of a smaller count,
/// plus the share `uniform` of the chance of this one. It is standard normal if the forecast is right.
double count_residual(double count, const CountForecast& forecast, double uniform);

}  // namespace shoal::studies
