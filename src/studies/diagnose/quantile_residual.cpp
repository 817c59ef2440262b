#include "studies/diagnose/quantile_residual.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "inference/incomplete_functions.hpp"
#include "inference/scalar_search.hpp"

namespace shoal::studies {
namespace {

using inference::incomplete_beta;
using inference::incomplete_gamma;
using models::Family;

double beta_binomial_at_most(double count, double trials, double a, double b) {
  double log_chance = 0.0;
  for (int k = 0; k < trials; ++k) log_chance += std::log((b + k) / (a + b + k));
  double total = 0.0;
  for (int k = 0; k <= count; ++k) {
    total += std::exp(log_chance);
    log_chance += std::log((trials - k) / (k + 1.0) * (a + k) / (b + trials - k - 1.0));
  }
  return total;
}

double chance_of_at_most(double value, const QuantileForecast& forecast, double predictor) {
  if (value < 0.0) return 0.0;
  const double mean = std::exp(predictor);
  const double share = 1.0 / (1.0 + std::exp(-predictor));
  const double rest = 1.0 / (1.0 + mean);
  const double shape = forecast.dispersion > 1.0 ? mean / (forecast.dispersion - 1.0) : forecast.shape;
  switch (forecast.family) {
    case Family::kPoisson: return 1.0 - incomplete_gamma(value + 1.0, mean);
    case Family::kNegativeBinomial: return incomplete_beta(shape, value + 1.0, shape / (shape + mean));
    case Family::kGamma: return incomplete_gamma(shape, shape * value / mean);
    case Family::kBeta: return incomplete_beta(share * shape, rest * shape, value);
    default: break;
  }
  if (value >= forecast.trials) return 1.0;
  return shape > 0.0 ? beta_binomial_at_most(value, forecast.trials, share * shape, rest * shape)
                     : incomplete_beta(forecast.trials - value, value + 1.0, rest);
}

}  // namespace

models::Expr predictor_of(const models::Problem& problem, const models::Variate& variate) {
  if (variate.is_normal()) return problem.residual(variate);
  const models::Expr mean = variate.prediction;
  if (variate.family == Family::kSampleClass) return log(mean / variate.later_classes);
  if (variate.family == Family::kBinomial) return log(mean / (variate.trials - mean));
  return log(variate.family == Family::kBeta ? mean / (1.0 - mean) : mean);
}

QuantileForecast forecast_at(const models::Problem& problem, const models::Variate& variate, models::Point& at) {
  const double sd = at(variate.sd);
  QuantileForecast forecast{.family = variate.family, .trials = variate.trials};
  if (variate.family == Family::kBinomial || variate.family == Family::kPoisson) return forecast;
  if (sd > 0.0) forecast.shape = 1.0 / (sd * sd) - (variate.family == Family::kBeta ? 1.0 : 0.0);
  if (variate.family == Family::kNegativeBinomial && variate.sd.depends_on(symbolic::Space::kState))
    forecast.dispersion = 1.0 + at(variate.prediction) * sd * sd;
  if (variate.family != Family::kSampleClass) return forecast;
  forecast.shape *= at(variate.prediction + variate.later_classes) / variate.trials;
  for (const auto& [earlier, one] : variate.regression) forecast.trials -= at(problem.variates[earlier].value);
  forecast.trials = std::max(std::round(forecast.trials), std::round(at(variate.value)));
  return forecast;
}

double quantile_residual(double value, const QuantileForecast& forecast, double uniform) {
  constexpr double kFarthest = 7.0;
  const bool is_count = forecast.family != Family::kGamma && forecast.family != Family::kBeta;
  const double sd = std::sqrt(forecast.predictor_variance);
  if (!std::isfinite(forecast.predictor + sd)) return io::kMissing;
  if (forecast.family == Family::kNormal) return forecast.predictor / std::hypot(1.0, sd);
  // The trapezium rule over six sds on either side, with steps finer than what one observation can tell apart.
  const double sharpness = std::sqrt(is_count ? value : forecast.shape);
  const int nodes = sd == 0.0 ? 2 : static_cast<int>(std::clamp(12.0 * sd * sharpness, 121.0, 2001.0));
  double below = 0.0;
  double weights = 0.0;
  for (int node = 0; node < nodes; ++node) {
    const double z = 12.0 * node / (nodes - 1) - 6.0;
    const auto at_most = [&](double x) { return chance_of_at_most(x, forecast, forecast.predictor + sd * z); };
    const double weight = std::exp(-0.5 * z * z);
    below += weight * (is_count ? std::lerp(at_most(std::round(value) - 1.0), at_most(std::round(value)), uniform)
                                : at_most(value));
    weights += weight;
  }
  if (std::isnan(below)) return below;
  const auto excess = [&](double z) { return 0.5 * std::erfc(-z / std::numbers::sqrt2) - below / weights; };
  return inference::find_root(excess, -kFarthest, kFarthest).value_or(excess(0.0) > 0.0 ? -kFarthest : kFarthest);
}

}  // namespace shoal::studies
