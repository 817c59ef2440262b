#pragma once

#include <span>

namespace shoal::studies {

/// The median and the 95% interval of some draws, by linear interpolation as in R.
struct Quantiles {
  explicit Quantiles(std::span<const double> draws);
  double median, lower, upper;
};

}  // namespace shoal::studies
