#include "sampling/coordinates.hpp"

#include <algorithm>
#include <cmath>

namespace shoal::sampling {
namespace {

double logistic(double x) { return 1.0 / (1.0 + std::exp(-x)); }
double softplus(double x) { return std::max(x, 0.0) + std::log1p(std::exp(-std::abs(x))); }

}  // namespace

Coordinates::Coordinates(const Space& space) : space_(space) {
  for (int i = 0; i < std::ssize(space.bounds); ++i) {
    if (!space.bounds[i].fixed()) free_.push_back(i);
  }
  for (int i = 0; i < size(); ++i) {
    const inference::Bounds& bounds = space.bounds[free_[i]];
    if (std::isinf(bounds.lower) && std::isinf(bounds.upper)) continue;
    const double sd = space.covariance.empty() ? 1.0 : std::sqrt(space.covariance[i * (free_.size() + 1)]);
    bends_.push_back({i, bounds, std::min(0.5 * sd, (bounds.upper - bounds.lower) / 8.0)});
  }
}

std::vector<double> Coordinates::start() const {
  std::vector<double> point;
  for (const int i : free_) point.push_back(space_.start[i]);
  return point;
}

void Coordinates::to_parameters(std::span<const double> point, std::span<double> parameters) const {
  for (std::size_t i = 0; i < free_.size(); ++i) parameters[free_[i]] = point[i];
  for (const auto& [i, bounds, width] : bends_) {
    const double bent =
        point[i] + width * (softplus((bounds.lower - point[i]) / width) - softplus((point[i] - bounds.upper) / width));
    parameters[free_[i]] = std::clamp(bent, bounds.lower, bounds.upper);  // Against rounding.
  }
}

/// A bend's slope is logistic(-below) - logistic(above), which is a constant times logistic(-below) logistic(-above).
double Coordinates::pull_back(std::span<const double> point, std::span<const double> parameter_gradient,
                              std::span<double> gradient) const {
  for (std::size_t i = 0; i < free_.size(); ++i) gradient[i] = parameter_gradient[free_[i]];
  double penalty = 0.0;
  for (const auto& [i, bounds, width] : bends_) {
    const double below = (bounds.lower - point[i]) / width;
    const double above = (point[i] - bounds.upper) / width;
    penalty += softplus(below) + softplus(above);
    gradient[i] = gradient[i] * (logistic(-below) - logistic(above)) + (logistic(above) - logistic(below)) / width;
  }
  return penalty;
}

}  // namespace shoal::sampling
