#include "language/functions.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "symbolic/order.hpp"

namespace shoal::language {
namespace {

/// 0, or NaN if `a` is. A comparison would otherwise hide an undefined value.
Expr undefined_as(Expr a) {
  const Expr bounded = min(max(a, -1.0), 1.0);
  return bounded - max(bounded, -2.0);
}

Expr is_at_least(Expr a, Expr b) { return step(a - b) + undefined_as(a - b); }
Expr is_equal(Expr a, Expr b) { return is_at_least(a, b) * is_at_least(b, a); }
Expr is_true(Expr a) { return 1.0 - is_equal(a, 0.0); }
Expr branch(Expr condition, Expr yes, Expr no) { return select(is_true(condition), yes, no) + undefined_as(condition); }

// An Expr's max and min pass over an undefined second operand. R's are undefined if either is.
Expr larger(Expr a, Expr b) { return 0.5 * max(a, b) + 0.5 * max(b, a); }
Expr smaller(Expr a, Expr b) { return 0.5 * min(a, b) + 0.5 * min(b, a); }

Expr power(Expr base, Expr exponent) {
  constexpr double kMostFactors = 16.0;
  if (base.is_number() && exponent.is_number()) return std::pow(base.number(), exponent.number());
  const double factors = std::abs(exponent.number());
  if (!exponent.is_number() || factors != std::floor(factors) || !(factors <= kMostFactors))
    return branch(exponent, exp(exponent * log(base)), 1.0);
  Expr product = 1.0;
  for (int i = 0; i < static_cast<int>(factors); ++i) product *= base;
  return exponent.number() < 0.0 ? 1.0 / product : product;
}

Expr sum_of(Operands values) { return std::accumulate(values.begin(), values.end(), Expr()); }
Expr mean_of(Operands values) { return sum_of(values) / static_cast<double>(values.size()); }
Expr largest(Operands values) { return std::accumulate(values.begin() + 1, values.end(), values[0], larger); }
Expr smallest(Operands values) { return std::accumulate(values.begin() + 1, values.end(), values[0], smaller); }
Expr choose(Operands x) { return branch(x[0], x[1], x[2]); }

Expr count_true(Operands values) {
  return std::transform_reduce(values.begin(), values.end(), Expr(), std::plus<>(), is_true);
}

Expr sd_of(Operands values) {
  const Expr mean = mean_of(values);
  Expr squares;
  for (const Expr& value : values) squares += square(value - mean);
  return sqrt(squares / (static_cast<double>(values.size()) - 1.0));
}

Expr product_of(Operands values) { return std::accumulate(values.begin(), values.end(), Expr(1.0), std::multiplies()); }

/// Smooth and above 0. It is `small` at 0, and within small^2 / x of a larger x.
Expr keep_positive(Expr x, Expr small) { return 0.5 * (x + sqrt(square(x) + 4.0 * square(small))); }

/// Exact for the result of logistic(), which is 1 / (1 + exp(-a)).
Expr logit(Expr share) {
  using symbolic::Op;
  if (share.node().op == Op::kReciprocal) {
    const symbolic::Node sum = (*share.graph())[share.node().a];
    if (sum.op == Op::kAdd && share.graph()->expr(sum.a).is(1.0)) return -log(share.graph()->expr(sum.b));
  }
  return log(share) - log1p(-share);
}

}  // namespace

const std::map<std::string, Function, std::less<>>& functions() {
  static const std::map<std::string, Function, std::less<>> all{
      {"+", {2, [](Operands x) { return x[0] + x[1]; }}},
      {"-", {2, [](Operands x) { return x[0] - x[1]; }}},
      {"*", {2, [](Operands x) { return x[0] * x[1]; }}},
      {"/", {2, [](Operands x) { return x[0] / x[1]; }}},
      {"^", {2, [](Operands x) { return power(x[0], x[1]); }}},
      {">=", {2, [](Operands x) { return is_at_least(x[0], x[1]); }}},
      {"<=", {2, [](Operands x) { return is_at_least(x[1], x[0]); }}},
      {"<", {2, [](Operands x) { return 1.0 - is_at_least(x[0], x[1]); }}},
      {">", {2, [](Operands x) { return 1.0 - is_at_least(x[1], x[0]); }}},
      {"==", {2, [](Operands x) { return is_equal(x[0], x[1]); }}},
      {"!=", {2, [](Operands x) { return 1.0 - is_equal(x[0], x[1]); }}},
      {"&", {2, [](Operands x) { return branch(x[0], is_true(x[1]), 0.0); }}},
      {"|", {2, [](Operands x) { return branch(x[0], 1.0, is_true(x[1])); }}},
      {"!", {1, [](Operands x) { return is_equal(x[0], 0.0); }}},
      {"if", {3, choose}},
      {"ifelse", {3, choose}},
      {"exp", {1, [](Operands x) { return exp(x[0]); }}},
      {"log", {1, [](Operands x) { return log(x[0]); }}},
      {"sqrt", {1, [](Operands x) { return sqrt(x[0]); }}},
      {"log1p", {1, [](Operands x) { return log1p(x[0]); }}},
      {"expm1", {1, [](Operands x) { return expm1(x[0]); }}},
      {"logit", {1, [](Operands x) { return logit(x[0]); }}},
      {"qlogis", {1, [](Operands x) { return logit(x[0]); }}},
      {"inv_logit", {1, [](Operands x) { return logistic(x[0]); }}},
      {"plogis", {1, [](Operands x) { return logistic(x[0]); }}},
      {"tanh", {1, [](Operands x) { return tanh(x[0]); }}},
      {"lgamma", {1, [](Operands x) { return lgamma(x[0]); }}},
      {"pnorm", {1, [](Operands x) { return exp(log_phi(x[0])); }}},
      {"keep_positive", {2, [](Operands x) { return keep_positive(x[0], x[1]); }}},
      {"abs", {1, [](Operands x) { return max(x[0], -x[0]); }}},
      {"pmin", {0, smallest}},
      {"pmax", {0, largest}},
      {"min", {0, smallest, true}},
      {"max", {0, largest, true}},
      {"sum", {0, sum_of, true}},
      {"prod", {0, product_of, true}},
      {"mean", {1, mean_of, true}},
      {"median", {1, [](Operands x) { return median(x) + undefined_as(sum_of(x)); }, true}},
      {"sd", {1, sd_of, true}},
      {"any", {0, [](Operands x) { return is_true(count_true(x)); }, true}},
      {"all", {0, [](Operands x) { return is_equal(count_true(x), static_cast<double>(x.size())); }, true}},
      {"length", {1, [](Operands x) { return Expr(static_cast<double>(x.size())); }, true}}};
  return all;
}

}  // namespace shoal::language
