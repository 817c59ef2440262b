#pragma once

#include <functional>
#include <vector>

#include "inference/fitting.hpp"

namespace shoal::inference {

/// The normal approximation to parameters and states together.
///
/// The parameters have the covariance V of the fit. Given them, the states are normal round the mode, moved to first
/// order by G = d mode / d parameters, with covariance H^-1. So the states' whole covariance is H^-1 + G V G'.
/// Directions in which the likelihood is flat are left out.
class JointNormal {
 public:
  /// `fit` must have converged, with states and standard errors.
  JointNormal(const Runner& runner, const Objective& objective, const Fit& fit);

  /// How many standard normal numbers a draw takes.
  [[nodiscard]] int dimension() const { return static_cast<int>(parameter_axes_.size() + places_.size()); }

  /// The departures from the estimates that go with these numbers.
  void departure(std::span<const double> normals, std::vector<double>& parameters, std::vector<double>& states) const;

 private:
  std::size_t parameter_count_;
  std::vector<int> places_;
  int width_;
  std::vector<std::vector<double>> parameter_axes_;
  std::vector<std::vector<double>> state_axes_;
  std::vector<double> factor_;
};

/// A standard normal number on the host, from the same generator as the lanes use.
double normal_draw(std::uint64_t seed, std::int64_t replicate, Generator::Stream stream);

}  // namespace shoal::inference
