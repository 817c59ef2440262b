// The normal distribution and its relatives. `explained` is the part of the error that earlier, correlated values
// account for, and `sd` is that of the rest.
#pragma once

#include "models/distributions/distribution.hpp"

namespace shoal::models::distributions {

/// With probability `t3_fraction`, the noise is Student's t with 3 degrees of freedom instead, and `sd` is its scale.
struct Normal {
  Expr mean;
  Expr sd;
  Expr explained;
  double t3_fraction = 0.0;

  [[nodiscard]] NegativeLogDensity density(Expr x) const;
  [[nodiscard]] Expr draw(Noise& noise) const { return mean + (sd * noise.standard(t3_fraction) + explained); }
  [[nodiscard]] Expr residual(Expr x) const { return (x - mean - explained) / sd; }
  /// What the Laplace approximation adds for such a value that no data inform, where the exact integral adds nothing.
  [[nodiscard]] double laplace_error() const;
};

/// The error is x / mean - 1, so that its sd is a CV.
struct RelativeNormal {
  Expr mean;
  Expr cv;
  Expr explained;

  [[nodiscard]] NegativeLogDensity density(Expr x) const;
  [[nodiscard]] Expr draw(Noise& noise) const { return mean * of_ratio().draw(noise); }
  [[nodiscard]] Expr residual(Expr x) const { return of_ratio().residual(x / mean); }
  [[nodiscard]] Normal of_ratio() const { return {1.0, cv, explained}; }
};

/// A normal value of which all that is known is that it lies within `half_width` of x. Its "density" is that chance.
struct CensoredNormal {
  Expr mean;
  Expr sd;
  double half_width = 0.0;
  bool is_placed_yearly = true;  ///< in a draw, all of a year's values lie at the same place within their intervals

  [[nodiscard]] NegativeLogDensity density(Expr x) const;
  [[nodiscard]] Expr draw(Noise& noise) const {
    const Expr z = noise.normal();
    return mean + (sd * z + half_width * (2.0 * (is_placed_yearly ? noise.yearly_uniform() : noise.uniform()) - 1.0));
  }
  [[nodiscard]] Expr residual(Expr x) const { return (x - mean) / sqrt(square(sd) + half_width * half_width / 3.0); }
};

}  // namespace shoal::models::distributions
