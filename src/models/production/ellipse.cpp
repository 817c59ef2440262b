#include "models/production/ellipse.hpp"

#include <array>
#include <cmath>
#include <numbers>

#include "inference/statistics.hpp"

namespace shoal::models::production {

Ellipse fit_ellipse(std::span<const double> x, std::span<const double> y) {
  // Minimise v'Sv for the conic v = (1, x, y, xx, xy, yy), with 4 v3 v5 - v4^2 = 1.
  const double centre_x = inference::mean(x);
  const double centre_y = inference::mean(y);
  std::array<std::array<double, 6>, 6> s{};
  for (std::size_t k = 0; k < x.size(); ++k) {
    const double a = x[k] - centre_x;
    const double b = y[k] - centre_y;
    const std::array row{1.0, a, b, a * a, a * b, b * b};
    for (int i = 0; i < 6; ++i) {
      for (int j = 0; j < 6; ++j) s[i][j] += row[i] * row[j];
    }
  }
  for (int k = 0; k < 6; ++k) {
    for (int i = k + 1; i < 6; ++i) {
      const double multiplier = s[i][k] / s[k][k];
      for (int j = k + 1; j < 6; ++j) s[i][j] -= multiplier * s[k][j];
      s[i][k] = multiplier;
    }
  }
  const auto solve = [&](std::array<double, 6> v) {
    for (int i = 0; i < 6; ++i) {
      for (int j = 0; j < i; ++j) v[i] -= s[i][j] * v[j];
    }
    for (int i = 5; i >= 0; --i) {
      for (int j = i + 1; j < 6; ++j) v[i] -= s[i][j] * v[j];
      v[i] /= s[i][i];
    }
    return v;
  };
  // The answer is the one eigenvector of S^-1 C with a positive eigenvalue. Shifted by the size of the last image,
  // that is the largest, and the power method finds it.
  std::array v{0.0, 0.0, 0.0, 1.0, 0.0, 1.0};
  double shift = 0.0;
  for (int iteration = 0; iteration < 2000; ++iteration) {
    const std::array<double, 6> image = solve({0.0, 0.0, 0.0, 2.0 * v[5], -v[4], 2.0 * v[3]});
    shift = std::max(shift, std::hypot(image[3], image[4], image[5]) / std::hypot(v[3], v[4], v[5]));
    for (int i = 0; i < 6; ++i) v[i] = image[i] + shift * v[i];
    const double size = std::copysign(std::hypot(v[3], v[4], v[5]), v[3]);
    for (double& part : v) part /= size;
  }

  const double determinant = 4.0 * v[3] * v[5] - v[4] * v[4];
  const double a = (v[4] * v[2] - 2.0 * v[5] * v[1]) / determinant;
  const double b = (v[4] * v[1] - 2.0 * v[3] * v[2]) / determinant;
  const double level = -(v[0] + (v[1] * a + v[2] * b) / 2.0);
  const double gap = std::hypot(v[3] - v[5], v[4]);
  return {centre_x + a, centre_y + b, std::sqrt(2.0 * level / (v[3] + v[5] - gap)),
          std::sqrt(2.0 * level / (v[3] + v[5] + gap)), (std::atan2(v[4], v[3] - v[5]) + std::numbers::pi) / 2.0};
}

}  // namespace shoal::models::production
