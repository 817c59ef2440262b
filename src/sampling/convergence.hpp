// The diagnostics of Vehtari et al. (2021), on chains split in half.
#pragma once

#include <span>
#include <vector>

namespace shoal::sampling {

inline constexpr double kGoodRhat = 1.01;
/// Draws with a lower bulk ESS should not be used.
inline constexpr double kLeastEss = 50.0;

/// NaN for a value that does not vary.
struct Convergence {
  double rhat = 0.0;  ///< the larger of the rank-normalised R-hat and that of the distances from the median
  double ess_bulk = 0.0;
  double ess_tail = 0.0;  ///< the smaller of those of the 5% and 95% quantiles
  double mcse_median = 0.0;
};

/// `draws` holds equally long chains, one after another.
Convergence convergence_of(std::span<const double> draws, int chains);
/// The same for several values, which is quicker than each alone.
std::vector<Convergence> convergence_of_each(std::span<const std::vector<double>> draws, int chains);

}  // namespace shoal::sampling
