// Choosing and sorting without branches, since all lanes run the same operations.
#pragma once

#include <span>

#include "symbolic/expr.hpp"

namespace shoal::symbolic {

/// `condition` is 1 or 0. The value that is not chosen may be infinite or NaN.
Expr select(Expr condition, Expr yes, Expr no);

/// Of one value or more. It takes O(n log^2 n) operations.
Expr median(std::span<const Expr> values);

}  // namespace shoal::symbolic
