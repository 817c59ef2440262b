// Stirling's series at z = a + 10, where it is exact to rounding, less the log of a (a + 1) ... (a + 9). Those factors
// are paired from both ends, as a (a + 9) + k (9 - k).
#include "symbolic/log_gamma.hpp"

#include <array>
#include <cmath>
#include <numbers>

namespace shoal::symbolic {
namespace {

constexpr std::array kPairShifts{0.0, 8.0, 14.0, 18.0, 20.0};

/// The derivative of this order of the series' tail, the sum of c_j / z^(2 j + 1), times z^(order + 1).
Expr tail(Expr inverse_square, int order) {
  constexpr std::array kCoefficients{1.0 / 12.0,   -1.0 / 360.0,      1.0 / 1260.0, -1.0 / 1680.0,
                                     1.0 / 1188.0, -691.0 / 360360.0, 1.0 / 156.0};
  Expr sum;
  for (int j = std::ssize(kCoefficients) - 1; j >= 0; --j) {
    double coefficient = kCoefficients[j];
    for (int step = 0; step < order; ++step) coefficient *= -(2 * j + 1 + step);
    sum = sum * inverse_square + coefficient;
  }
  return sum;
}

}  // namespace

Expr written_out(Op op, Expr a) {
  const int order = static_cast<int>(op) - static_cast<int>(Op::kLogGamma);
  const Expr z = a + 10.0;
  const Expr inverse = 1.0 / z;
  const Expr s = square(inverse);
  // Each pair is over z^2, so that nothing overflows.
  const Expr ends = (a * inverse) * ((a + 9.0) * inverse);
  const Expr middle = (2.0 * a + 9.0) * s;
  Expr of_pairs = order == 0 ? 1.0 : 0.0;
  for (const double shift : kPairShifts) {
    const Expr pair = ends + shift * s;
    const Expr slope = middle / pair;  // Of the pair's log.
    const Expr bend = 2.0 * s / pair;
    if (order == 0) of_pairs *= pair;
    if (order == 1) of_pairs += slope;
    if (order == 2) of_pairs += bend - square(slope);
    if (order == 3) of_pairs += slope * (2.0 * square(slope) - 3.0 * bend);
  }
  if (order == 0)
    return (a - 0.5) * log(z) - z + 0.5 * std::log(2.0 * std::numbers::pi) + tail(s, 0) * inverse - log(of_pairs);
  if (order == 1) return log(z) - 0.5 * inverse + tail(s, 1) * s - of_pairs;
  if (order == 2) return inverse + s * (0.5 + tail(s, 2) * inverse) - of_pairs;
  return s * (tail(s, 3) * s - 1.0 - inverse) - of_pairs;
}

}  // namespace shoal::symbolic
