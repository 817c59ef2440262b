#include "tests/support/dense.hpp"

#include <cmath>
#include <numbers>

namespace shoal::testing {

Matrix zero_matrix(std::size_t size) { return {size, std::vector<double>(size, 0.0)}; }

Inverse invert(Matrix matrix) {
  const std::size_t size = matrix.size();
  Inverse inverse{zero_matrix(size)};
  for (std::size_t i = 0; i < size; ++i) inverse.matrix[i][i] = 1.0;
  for (std::size_t k = 0; k < size; ++k) {
    const double pivot = matrix[k][k];
    inverse.log_determinant += std::log(pivot);
    for (Matrix* side : {&matrix, &inverse.matrix}) {
      for (double& entry : (*side)[k]) entry /= pivot;
    }
    for (std::size_t i = 0; i < size; ++i) {
      const double multiplier = matrix[i][k];
      for (std::size_t j = 0; j < size && i != k; ++j) {
        matrix[i][j] -= multiplier * matrix[k][j];
        inverse.matrix[i][j] -= multiplier * inverse.matrix[k][j];
      }
    }
  }
  return inverse;
}

double normal_nll(std::span<const double> values, const Matrix& covariance) {
  const Inverse inverse = invert(covariance);
  double twice = inverse.log_determinant;
  for (std::size_t i = 0; i < values.size(); ++i) {
    twice += std::log(2.0 * std::numbers::pi);
    for (std::size_t j = 0; j < values.size(); ++j) twice += values[i] * inverse.matrix[i][j] * values[j];
  }
  return twice / 2.0;
}

}  // namespace shoal::testing
