// The gamma distribution, of a positive value, and the beta, of a share. Residuals are Pearson's.
#pragma once

#include "models/distributions/distribution.hpp"

namespace shoal::models::distributions {

/// Its variance is mean^2 / shape.
struct Gamma {
  Expr mean;
  Expr shape;

  [[nodiscard]] NegativeLogDensity density(Expr x) const {
    return {shape * (x / mean + log(mean)) + (1.0 - shape) * log(x), lgamma(shape) - shape * log(shape)};
  }
  [[nodiscard]] Expr draw(Noise& noise) const;
  [[nodiscard]] Expr residual(Expr x) const { return (x / mean - 1.0) * sqrt(shape); }
};

/// Its variance is mean (1 - mean) / (1 + precision).
struct Beta {
  Expr mean;
  Expr precision;

  [[nodiscard]] NegativeLogDensity density(Expr x) const;
  [[nodiscard]] Expr draw(Noise& noise) const;
  [[nodiscard]] Expr residual(Expr x) const { return (x - mean) / sqrt(mean * (1.0 - mean) / (1.0 + precision)); }
};

}  // namespace shoal::models::distributions
