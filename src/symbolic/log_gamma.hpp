// The log of the gamma function and its derivatives, written out in the operations that every back end has.
//
// They stay single operations until they are compiled. Differentiating their formulas instead would repeat each one's
// forty steps for every entry of a Hessian.
#pragma once

#include "symbolic/expr.hpp"

namespace shoal::symbolic {

constexpr bool is_log_gamma(Op op) { return op >= Op::kLogGamma; }

/// `op` is kLogGamma or one of its derivatives.
Expr written_out(Op op, Expr a);

}  // namespace shoal::symbolic
