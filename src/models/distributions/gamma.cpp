#include "models/distributions/gamma.hpp"

namespace shoal::models::distributions {
namespace {

/// The log of a draw with a scale of 1, by Marsaglia and Tsang (2000), which accepts 95% of tries or more. That needs
/// a shape of at least 1, so it draws for shape + 1 and multiplies by a power of a uniform number.
Expr log_standard_gamma(Expr shape, Noise& noise) {
  constexpr int kTries = 6;
  const Expr d = shape + 2.0 / 3.0;
  Expr log_v;
  for (int i = 0; i < kTries; ++i) {
    const Expr z = noise.normal();
    const Expr tried = 3.0 * log(max(1.0 + z / sqrt(9.0 * d), 1e-100));
    log_v = if_else(step(0.5 * square(z) + d * (tried - expm1(tried)) - log(noise.uniform())), tried, log_v);
  }
  return log(d) + log_v + log(noise.uniform()) / shape;
}

}  // namespace

Expr Gamma::draw(Noise& noise) const { return mean / shape * exp(log_standard_gamma(shape, noise)); }

NegativeLogDensity Beta::density(Expr x) const {
  const Expr a = mean * precision;
  const Expr b = (1.0 - mean) * precision;
  return {(1.0 - a) * log(x) + (1.0 - b) * log1p(-x) + lgamma(a) + lgamma(b), -lgamma(precision)};
}

Expr Beta::draw(Noise& noise) const {
  const Expr own = log_standard_gamma(mean * precision, noise);
  return 1.0 / (1.0 + exp(log_standard_gamma((1.0 - mean) * precision, noise) - own));
}

}  // namespace shoal::models::distributions
