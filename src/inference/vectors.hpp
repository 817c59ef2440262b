#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

namespace shoal::inference {

inline auto view(std::vector<double>& values) { return Eigen::Map<Eigen::VectorXd>(values.data(), std::ssize(values)); }

inline auto view(std::span<const double> values) {
  return Eigen::Map<const Eigen::VectorXd>(values.data(), std::ssize(values));
}

inline auto writable(std::span<double> values) {
  return Eigen::Map<Eigen::VectorXd>(values.data(), std::ssize(values));
}

}  // namespace shoal::inference
