// Arithmetic with simplification. Signs move outwards, where a sum absorbs them, and a number leads its product.
#include "symbolic/expr.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "kernels/lane.hpp"
#include "symbolic/log_gamma.hpp"

namespace shoal::symbolic {
namespace {

bool has_op(Expr expr, Op op) { return !expr.is_number() && (*expr.graph())[expr.id()].op == op; }
Expr first_operand(Expr expr) { return expr.graph()->expr(expr.node().a); }
Expr second_operand(Expr expr) { return expr.graph()->expr(expr.node().b); }
bool is_scaled(Expr expr) { return has_op(expr, Op::kMultiply) && first_operand(expr).is_number(); }
bool is_same_node(Expr a, Expr b) { return a.graph() == b.graph() && a.id() == b.id(); }
Expr record(Op op, Expr a, Expr b) { return (a.is_number() ? b : a).graph()->record(op, a, b); }

}  // namespace

Expr operator+(Expr a, Expr b) {
  if (a.is_number() && b.is_number()) return a.number() + b.number();
  if (a.is(0.0)) return b;
  if (b.is(0.0)) return a;
  if (has_op(b, Op::kNegate)) return a - first_operand(b);
  if (has_op(a, Op::kNegate)) return b - first_operand(a);
  if (is_same_node(a, b)) return 2.0 * a;
  return record(Op::kAdd, a, b);
}

Expr operator-(Expr a, Expr b) {
  if (a.is_number() && b.is_number()) return a.number() - b.number();
  if (a.is(0.0)) return -b;
  if (b.is(0.0)) return a;
  if (has_op(b, Op::kNegate)) return a + first_operand(b);
  if (has_op(a, Op::kNegate)) return -(first_operand(a) + b);
  if (is_same_node(a, b)) return 0.0;
  return record(Op::kSubtract, a, b);
}

Expr operator*(Expr a, Expr b) {
  if (a.is_number() && b.is_number()) return a.number() * b.number();
  if (b.is_number()) return b * a;
  if (a.is(0.0)) return 0.0;
  if (a.is(1.0)) return b;
  if (a.is(-1.0)) return -b;
  if (has_op(a, Op::kNegate)) return -(first_operand(a) * b);
  if (has_op(b, Op::kNegate)) return -(a * first_operand(b));
  if (a.is_number() && is_scaled(b)) return (a * first_operand(b)) * second_operand(b);
  return record(Op::kMultiply, a, b);
}

// A reciprocal is shared by all that divide by the same value, derivatives included.
Expr operator/(Expr a, Expr b) { return a.is_number() && b.is_number() ? a.number() / b.number() : a * reciprocal(b); }

Expr operator-(Expr a) {
  if (a.is_number()) return -a.number();
  return has_op(a, Op::kNegate) ? first_operand(a) : a.graph()->record(Op::kNegate, a);
}

Expr reciprocal(Expr a) {
  if (a.is_number()) return 1.0 / a.number();
  if (has_op(a, Op::kNegate)) return -reciprocal(first_operand(a));
  return has_op(a, Op::kReciprocal) ? first_operand(a) : a.graph()->record(Op::kReciprocal, a);
}

Expr sqrt(Expr a) { return a.is_number() ? std::sqrt(a.number()) : a.graph()->record(Op::kSqrt, a); }
Expr exp(Expr a) { return a.is_number() ? std::exp(a.number()) : a.graph()->record(Op::kExp, a); }
Expr expm1(Expr a) { return a.is_number() ? std::expm1(a.number()) : a.graph()->record(Op::kExpm1, a); }
Expr log1p(Expr a) { return a.is_number() ? std::log1p(a.number()) : a.graph()->record(Op::kLog1p, a); }

Expr log_phi(Expr a) { return a.is_number() ? kernels::lane_log_phi(a.number()) : a.graph()->record(Op::kLogPhi, a); }

Expr sign(Expr a) {
  if (a.is_number()) return kernels::lane_sign(a.number());
  return has_op(a, Op::kExp) ? Expr(1.0) : a.graph()->record(Op::kSign, a);
}

Expr log(Expr a) {
  if (a.is_number()) return std::log(a.number());
  return has_op(a, Op::kExp) ? first_operand(a) : a.graph()->record(Op::kLog, a);
}

Expr lgamma(Expr a) { return apply(Op::kLogGamma, a, {}); }

Expr max(Expr a, Expr b) {
  return a.is_number() && b.is_number() ? std::max(a.number(), b.number()) : record(Op::kMax, a, b);
}
Expr min(Expr a, Expr b) {
  return a.is_number() && b.is_number() ? std::min(a.number(), b.number()) : record(Op::kMin, a, b);
}
Expr held(Expr a) { return a.is_number() ? a : a.graph()->record(Op::kHeld, a); }

Expr apply(Op op, Expr a, Expr b) {
  switch (op) {
    case Op::kAdd: return a + b;
    case Op::kSubtract: return a - b;
    case Op::kMultiply: return a * b;
    case Op::kNegate: return -a;
    case Op::kReciprocal: return reciprocal(a);
    case Op::kSqrt: return sqrt(a);
    case Op::kExp: return exp(a);
    case Op::kExpm1: return expm1(a);
    case Op::kLog: return log(a);
    case Op::kLog1p: return log1p(a);
    case Op::kLogPhi: return log_phi(a);
    case Op::kSign: return sign(a);
    case Op::kMax: return max(a, b);
    case Op::kMin: return min(a, b);
    case Op::kHeld: return held(a);
    case Op::kLogGamma:
    case Op::kDigamma:
    case Op::kTrigamma:
    case Op::kTetragamma: return a.is_number() ? written_out(op, a) : a.graph()->record(op, a);
    case Op::kNumber:
    case Op::kLeaf: break;
  }
  throw std::logic_error("a number or a leaf is not an operation");
}

}  // namespace shoal::symbolic
