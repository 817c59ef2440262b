#include "inference/scalar_search.hpp"

#include <algorithm>
#include <boost/math/tools/minima.hpp>
#include <boost/math/tools/toms748_solve.hpp>
#include <cstdint>
#include <tuple>
#include <utility>

namespace shoal::inference {

std::optional<double> find_root(const ScalarFunction& function, double low, double high) {
  constexpr int kBits = 42;
  const double at_low = function(low);
  const double at_high = function(high);
  if (!(at_low * at_high <= 0.0)) return std::nullopt;
  std::uintmax_t evaluations = 200;
  const auto [below, above] = boost::math::tools::toms748_solve(
      function, low, high, at_low, at_high, boost::math::tools::eps_tolerance<double>(kBits), evaluations);
  return (below + above) / 2.0;
}

double find_minimum(const ScalarFunction& function, double low, double high, int intervals) {
  constexpr int kBits = 26;
  const double step = (high - low) / intervals;
  double best = low;
  double lowest = function(low);
  for (int i = 1; i <= intervals; ++i) {
    const double x = i == intervals ? high : low + i * step;
    if (const double value = function(x); value < lowest) std::tie(best, lowest) = std::pair(x, value);
  }
  const auto [x, value] =
      boost::math::tools::brent_find_minima(function, std::max(low, best - step), std::min(high, best + step), kBits);
  return value < lowest ? x : best;
}

}  // namespace shoal::inference
