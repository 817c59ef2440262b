#include "studies/diagnose/count_residual.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "inference/scalar_search.hpp"

namespace shoal::studies {

double count_residual(double count, const CountForecast& forecast, double uniform) {
  constexpr int kNodes = 121;  // Of the trapezium rule, over six sds on either side.
  constexpr double kFarthest = 7.0;
  const double log_failure = std::log1p(-1.0 / forecast.dispersion);
  double below = 0.0;
  double weights = 0.0;
  for (int node = 0; node < kNodes; ++node) {
    const double z = 12.0 * node / (kNodes - 1) - 6.0;
    const double weight = std::exp(-0.5 * z * z);
    const double shape =
        std::exp(forecast.log_mean + std::sqrt(forecast.log_variance) * z) / (forecast.dispersion - 1.0);
    double log_chance = -shape * std::log(forecast.dispersion);
    for (int k = 0; k + 0.5 < count; ++k) {
      below += weight * std::exp(log_chance);
      log_chance += std::log((shape + k) / (k + 1.0)) + log_failure;
    }
    below += weight * uniform * std::exp(log_chance);
    weights += weight;
  }
  if (std::isnan(below)) return below;
  const auto excess = [&](double z) { return 0.5 * std::erfc(-z / std::numbers::sqrt2) - below / weights; };
  return inference::find_root(excess, -kFarthest, kFarthest).value_or(excess(0.0) > 0.0 ? -kFarthest : kFarthest);
}

}  // namespace shoal::studies
