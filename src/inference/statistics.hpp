#pragma once

#include <cmath>
#include <numeric>
#include <span>

namespace shoal::inference {

/// By linear interpolation, as R's default. NaN if there are no values.
inline double quantile(std::span<const double> sorted, double probability) {
  if (sorted.empty()) return std::nan("");
  const double position = probability * static_cast<double>(sorted.size() - 1);
  const auto below = static_cast<std::size_t>(position);
  const double share = position - static_cast<double>(below);
  return share == 0.0 ? sorted[below] : (1.0 - share) * sorted[below] + share * sorted[below + 1];
}

/// NaN if there are no values.
inline double mean(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

/// With divisor n - 1.
inline double standard_deviation(std::span<const double> values) {
  const double centre = mean(values);
  double sum = 0.0;
  for (const double value : values) sum += (value - centre) * (value - centre);
  return std::sqrt(sum / (static_cast<double>(values.size()) - 1.0));
}

/// Pearson's.
inline double correlation(std::span<const double> a, std::span<const double> b) {
  const double centre_a = mean(a);
  const double centre_b = mean(b);
  double sum = 0.0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += (a[i] - centre_a) * (b[i] - centre_b);
  return sum / ((static_cast<double>(a.size()) - 1.0) * standard_deviation(a) * standard_deviation(b));
}

/// Of the least-squares line.
inline double slope(std::span<const double> x, std::span<const double> y) {
  const double centre = mean(x);
  double products = 0.0;
  double squares = 0.0;
  for (std::size_t i = 0; i < x.size(); ++i) {
    products += (x[i] - centre) * y[i];
    squares += (x[i] - centre) * (x[i] - centre);
  }
  return products / squares;
}

}  // namespace shoal::inference
