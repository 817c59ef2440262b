// Plain dense algebra, as an independent route to what the band kernels and the regressions compute.
#pragma once

#include <span>
#include <vector>

namespace shoal::testing {

using Matrix = std::vector<std::vector<double>>;

Matrix zero_matrix(std::size_t size);

struct Inverse {
  Matrix matrix;
  double log_determinant = 0.0;  ///< of the original
};

/// Gauss-Jordan, for a positive definite matrix.
Inverse invert(Matrix matrix);

/// Of a normal with mean 0.
double normal_nll(std::span<const double> values, const Matrix& covariance);

}  // namespace shoal::testing
