#pragma once

#include <cstdint>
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
  /// `fit` must have converged, with states and standard errors. An objective of fixed effects has only parameters to
  /// draw.
  JointNormal(const Runner& runner, const Objective& objective, const Fit& fit);

  /// One draw of the departures from the estimates. `normal` gives its standard normal numbers by index. States before
  /// `first_place` in the Hessian are left at 0, which saves their cost and changes no other.
  void departure(const std::function<double(int)>& normal, std::vector<double>& parameters, std::vector<double>& states,
                 int first_place = 0) const;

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
/// The same between 0 and 1.
double uniform_draw(std::uint64_t seed, std::int64_t replicate, Generator::Stream stream);

}  // namespace shoal::inference
