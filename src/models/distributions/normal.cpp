#include "models/distributions/normal.hpp"

#include <cmath>
#include <numbers>

namespace shoal::models::distributions {
namespace {

constexpr double kNormalPeak = std::numbers::inv_sqrtpi / std::numbers::sqrt2;
constexpr double kT3Peak = 2.0 * std::numbers::inv_pi * std::numbers::inv_sqrt3;

double peak_density(double t3_fraction) { return (1.0 - t3_fraction) * kNormalPeak + t3_fraction * kT3Peak; }

/// -log of the noise's density at z, relative to its peak.
Expr noise_kernel(Expr z, double t3_fraction) {
  if (t3_fraction == 0.0) return 0.5 * square(z);
  if (t3_fraction == 1.0) return 2.0 * log1p(square(z) / 3.0);
  const double heavy = t3_fraction * kT3Peak / peak_density(t3_fraction);
  return -log((1.0 - heavy) * exp(-0.5 * square(z)) + heavy * square(1.0 / (1.0 + square(z) / 3.0)));
}

}  // namespace

NegativeLogDensity Normal::density(Expr x) const {
  return {noise_kernel(residual(x), t3_fraction), log(sd) - std::log(peak_density(t3_fraction))};
}

double Normal::laplace_error() const {
  const double peak = peak_density(t3_fraction);
  const double curvature = 1.0 + t3_fraction * kT3Peak / (3.0 * peak);
  return std::log(std::sqrt(curvature) * kNormalPeak / peak);
}

NegativeLogDensity RelativeNormal::density(Expr x) const {
  const NegativeLogDensity ratio = of_ratio().density(x / mean);
  return {ratio.kernel + log(mean), ratio.normaliser};
}

// By symmetry only lower tails are needed, whose logs stay exact where the plain difference would round to zero.
NegativeLogDensity CensoredNormal::density(Expr x) const {
  const Expr centre = (x - mean) / sd;
  const Expr reach = half_width / sd;
  const Expr distance = sign(centre) * centre;
  const Expr near = log_phi(reach - distance);
  return {-(near + log(-expm1(log_phi(-reach - distance) - near))), 0.0};
}

}  // namespace shoal::models::distributions
