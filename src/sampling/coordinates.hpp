#pragma once

#include <span>
#include <vector>

#include "sampling/sampler.hpp"

namespace shoal::sampling {

/// The free parameters as coordinates without bounds. A coordinate is its parameter, except within a few standard
/// deviations of a bound, where a softplus bends it so that the bound is never reached.
class Coordinates {
 public:
  explicit Coordinates(const Space& space);

  [[nodiscard]] int size() const { return static_cast<int>(free_.size()); }
  /// The start of the space, taken as a point of these coordinates.
  [[nodiscard]] std::vector<double> start() const;
  /// Fixed parameters are left as they are.
  void to_parameters(std::span<const double> point, std::span<double> parameters) const;
  /// Gives the negative log of the Jacobian, and fills `gradient` with that of the density and this together.
  double pull_back(std::span<const double> point, std::span<const double> parameter_gradient,
                   std::span<double> gradient) const;

 private:
  struct Bend {
    int coordinate = 0;
    inference::Bounds bounds;
    double width = 1.0;
  };

  const Space& space_;
  std::vector<int> free_;
  std::vector<Bend> bends_;
};

}  // namespace shoal::sampling
