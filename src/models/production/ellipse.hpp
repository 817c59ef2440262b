#pragma once

#include <span>

namespace shoal::models::production {

struct Ellipse {
  double x = 0.0;  ///< of the centre
  double y = 0.0;
  double long_axis = 0.0;  ///< half of it
  double short_axis = 0.0;
  double angle = 0.0;  ///< of the long axis from the x axis
};

/// The direct least-squares fit of Fitzgibbon et al. (1999). The points must not lie exactly on a conic.
Ellipse fit_ellipse(std::span<const double> x, std::span<const double> y);

}  // namespace shoal::models::production
