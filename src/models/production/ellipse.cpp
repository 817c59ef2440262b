#include "models/production/ellipse.hpp"

#include <cmath>
#include <numbers>

#include <Eigen/Eigenvalues>

#include "inference/statistics.hpp"

namespace shoal::models::production {

Ellipse fit_ellipse(std::span<const double> x, std::span<const double> y) {
  // Minimise v'Sv for the conic v = (1, x, y, xx, xy, yy), with 4 v3 v5 - v4^2 = 1.
  const double centre_x = inference::mean(x);
  const double centre_y = inference::mean(y);
  Eigen::Matrix<double, 6, 6> s = Eigen::Matrix<double, 6, 6>::Zero();
  for (std::size_t k = 0; k < x.size(); ++k) {
    const double a = x[k] - centre_x;
    const double b = y[k] - centre_y;
    const Eigen::Vector<double, 6> row{1.0, a, b, a * a, a * b, b * b};
    s += row * row.transpose();
  }
  Eigen::Matrix<double, 6, 6> constraint = Eigen::Matrix<double, 6, 6>::Zero();
  constraint(3, 5) = constraint(5, 3) = 2.0;
  constraint(4, 4) = -1.0;
  // The answer is the one eigenvector of C v = lambda S v with a positive eigenvalue, which is the last.
  Eigen::VectorXd v = Eigen::GeneralizedSelfAdjointEigenSolver<Eigen::MatrixXd>(constraint, s).eigenvectors().col(5);
  if (v[3] < 0.0) v = -v;

  const double determinant = 4.0 * v[3] * v[5] - v[4] * v[4];
  const double a = (v[4] * v[2] - 2.0 * v[5] * v[1]) / determinant;
  const double b = (v[4] * v[1] - 2.0 * v[3] * v[2]) / determinant;
  const double level = -(v[0] + (v[1] * a + v[2] * b) / 2.0);
  const double gap = std::hypot(v[3] - v[5], v[4]);
  return {centre_x + a, centre_y + b, std::sqrt(2.0 * level / (v[3] + v[5] - gap)),
          std::sqrt(2.0 * level / (v[3] + v[5] + gap)), (std::atan2(v[4], v[3] - v[5]) + std::numbers::pi) / 2.0};
}

}  // namespace shoal::models::production
