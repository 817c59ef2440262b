#pragma once

#include <span>
#include <vector>

#include "symbolic/expr.hpp"

namespace shoal::symbolic {

/// The second derivatives of `value` in the leaves `variables`, whose first are `slopes`. Row i has the entries for
/// variables 0 to i.
///
/// A term of many variables is often a function F of parts y that each have only one or two, as the weight of a catch
/// is of the catch at each age. Its Hessian is then formed as J' F'' J + F' y'', with J = dy/dx. An entry then costs a
/// product or two, and not a pass back through a whole part.
std::vector<std::vector<Expr>> lower_hessian(Expr value, std::span<const Expr> slopes, std::span<const Expr> variables);

}  // namespace shoal::symbolic
