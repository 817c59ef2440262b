// Distributions of counts. Residuals are Pearson's.
#pragma once

#include <span>
#include <vector>

#include "models/distributions/distribution.hpp"

namespace shoal::models::distributions {

struct Poisson {
  Expr mean;

  [[nodiscard]] NegativeLogDensity density(Expr x) const { return {mean - x * log(mean), lgamma(x + 1.0)}; }
  [[nodiscard]] Expr draw(Noise& noise) const;
  [[nodiscard]] Expr residual(Expr x) const { return (x - mean) / sqrt(mean); }
};

/// A Poisson whose mean is gamma with this shape. Its variance is mean + mean^2 / shape.
struct NegativeBinomial {
  Expr mean;
  Expr shape;

  [[nodiscard]] NegativeLogDensity density(Expr x) const {
    return {shape * log1p(mean / shape) + x * log1p(shape / mean), lgamma(x + 1.0) + lgamma(shape) - lgamma(x + shape)};
  }
  [[nodiscard]] Expr draw(Noise& noise) const;
  [[nodiscard]] Expr residual(Expr x) const { return (x - mean) / sqrt(mean + square(mean) / shape); }
};

struct Binomial {
  Expr trials;
  Expr chance;

  [[nodiscard]] NegativeLogDensity density(Expr x) const {
    return {-x * log(chance) - (trials - x) * log1p(-chance),
            lgamma(x + 1.0) + lgamma(trials - x + 1.0) - lgamma(trials + 1.0)};
  }
  [[nodiscard]] Expr draw(Noise& noise) const;
  [[nodiscard]] Expr residual(Expr x) const { return (x - trials * chance) / sqrt(trials * chance * (1.0 - chance)); }
};

/// `chances` are positive and sum to 1, and the counts sum to `trials`. Residuals are by class, and so are correlated.
struct Multinomial {
  Expr trials;
  std::vector<Expr> chances;

  [[nodiscard]] NegativeLogDensity density(std::span<const Expr> x) const;
  [[nodiscard]] std::vector<Expr> draw(Noise& noise) const;
  [[nodiscard]] std::vector<Expr> residual(std::span<const Expr> x) const;
};

/// A multinomial whose chances are Dirichlet, with parameters `precision` times its own. That multiplies its variances
/// by (trials + precision) / (1 + precision).
struct DirichletMultinomial {
  Expr trials;
  std::vector<Expr> chances;
  Expr precision;

  [[nodiscard]] NegativeLogDensity density(std::span<const Expr> x) const;
  [[nodiscard]] std::vector<Expr> draw(Noise& noise) const;
  [[nodiscard]] std::vector<Expr> residual(std::span<const Expr> x) const;
};

/// One class of a multinomial or Dirichlet-multinomial sample, given the counts of the earlier classes.
struct SampleClass {
  Expr expected;
  Expr later;    ///< what all later classes expect; a plain 0 for the last, which takes what is left
  Expr surplus;  ///< of the earlier classes' counts over what they expect
  double trials = 0.0;
  Expr spread;  ///< 1 / the sample's precision; a plain 0 for a multinomial

  /// The trials that the earlier classes left, the chance that one falls in this class, and that chance's precision.
  [[nodiscard]] Expr left() const { return expected + later - surplus; }
  [[nodiscard]] Expr chance() const { return expected / (expected + later); }
  [[nodiscard]] Expr precision() const { return (expected + later) / (trials * spread); }

  [[nodiscard]] NegativeLogDensity density(Expr x) const;
  /// A whole number, even if `trials` is not.
  [[nodiscard]] Expr draw(Noise& noise) const;
  /// Without regard to the earlier classes.
  [[nodiscard]] Expr residual(Expr x) const;
};

}  // namespace shoal::models::distributions
