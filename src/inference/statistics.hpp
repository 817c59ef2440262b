#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <numeric>
#include <span>

namespace shoal::inference {

/// The standard normal's 97.5th percentile.
inline constexpr double kNormal975 = 1.959963984540054;

/// By linear interpolation, as R's default. NaN if there are no values.
inline double quantile(std::span<const double> sorted, double probability) {
  if (sorted.empty()) return std::nan("");
  const double position = probability * static_cast<double>(sorted.size() - 1);
  const auto below = static_cast<std::size_t>(position);
  const double share = position - static_cast<double>(below);
  return share == 0.0 ? sorted[below] : (1.0 - share) * sorted[below] + share * sorted[below + 1];
}

/// The same of values in any order, which it rearranges.
inline double select_quantile(std::span<double> values, double probability) {
  if (values.empty()) return std::nan("");
  const auto below = values.begin() + static_cast<std::ptrdiff_t>(probability * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), below, values.end());
  if (below + 1 != values.end()) std::iter_swap(below + 1, std::min_element(below + 1, values.end()));
  return quantile(values, probability);
}

/// Which of `count` draws of a sampler is the `number`th to be used. A stride of the golden section spreads any run of
/// numbers evenly over the chains. It shares no factor with `count`, so no draw repeats before all are used.
inline std::size_t scattered_draw(std::int64_t number, std::size_t count) {
  auto stride = static_cast<std::size_t>(static_cast<double>(count) / std::numbers::phi);
  while (std::gcd(stride, count) != 1) ++stride;
  return number * stride % count;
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

/// At a lag of one, as R's acf gives it.
inline double autocorrelation(std::span<const double> values) {
  const double centre = mean(values);
  double products = 0.0;
  double squares = 0.0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (i > 0) products += (values[i] - centre) * (values[i - 1] - centre);
    squares += (values[i] - centre) * (values[i] - centre);
  }
  return squares > 0.0 ? products / squares : 0.0;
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
