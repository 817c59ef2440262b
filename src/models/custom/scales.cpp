#include "models/custom/scales.hpp"

#include <cmath>

namespace shoal::models::custom {
namespace {

using symbolic::Op;

constexpr int kDeepest = 7;  // Of the products that are taken apart.

/// A value as exp(`logs`) times `rest`.
struct Factors {
  Expr logs;
  Expr rest = 1.0;
};

// NOLINTNEXTLINE(misc-no-recursion): `depth` limits it.
Factors factors_of(Expr value, int depth) {
  const symbolic::Node node = value.node();
  if (value.is_number()) return value.number() > 0.0 ? Factors{log(value)} : Factors{0.0, value};
  if (node.op == Op::kExp) return {log(value)};
  if (depth == 0 || (node.op != Op::kMultiply && node.op != Op::kReciprocal)) return {0.0, value};
  const Factors a = factors_of(value.graph()->expr(node.a), depth - 1);
  if (node.op == Op::kReciprocal) return {-a.logs, 1.0 / a.rest};
  const Factors b = factors_of(value.graph()->expr(node.b), depth - 1);
  return {a.logs + b.logs, a.rest * b.rest};
}

}  // namespace

Expr to_natural(Scale scale, Expr estimated) {
  if (scale == Scale::kIdentity) return estimated;
  return scale == Scale::kLog ? exp(estimated) : scale == Scale::kLogit ? logistic(estimated) : tanh(estimated);
}

double to_estimated(Scale scale, double natural) {
  if (scale == Scale::kIdentity) return natural;
  if (scale == Scale::kLogit) return std::log(natural) - std::log1p(-natural);
  return scale == Scale::kLog ? std::log(natural) : std::atanh(natural);
}

bool is_surely_positive(Expr value) { return factors_of(value, kDeepest).rest.is(1.0); }

Expr log_of(Expr value) {
  if (value.is_number() || value.node().spaces == bit(symbolic::Space::kCell)) return log(value);
  const Factors factors = factors_of(value, kDeepest);
  return factors.logs + log(factors.rest);
}

}  // namespace shoal::models::custom
