// The diagnostics of Vehtari et al. (2021), on chains split in half.
#pragma once

#include <span>

namespace shoal::sampling {

inline constexpr double kGoodRhat = 1.01;

/// NaN for a value that does not vary.
struct Convergence {
  double rhat = 0.0;  ///< the larger of the rank-normalised R-hat and that of the distances from the median
  double ess_bulk = 0.0;
  double ess_tail = 0.0;  ///< the smaller of those of the 5% and 95% quantiles
  double mcse_median = 0.0;
};

/// `draws` holds equally long chains, one after another.
Convergence convergence_of(std::span<const double> draws, int chains);

}  // namespace shoal::sampling
