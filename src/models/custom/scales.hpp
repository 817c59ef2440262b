// Values on their natural scale and on that of their logs.
#pragma once

#include "models/problem.hpp"

namespace shoal::models::custom {

/// From the scale on which it is estimated.
Expr to_natural(Scale scale, Expr estimated);
/// The other way; NaN outside the scale's range.
double to_estimated(Scale scale, double natural);

/// The log, with factors such as exp(x) taken out of it, which saves their exponentials and stays exact in the tails.
/// A value that is made of observations alone is left whole.
Expr log_of(Expr value);

/// Whether it is a product of exponentials and positive numbers.
bool is_surely_positive(Expr value);

}  // namespace shoal::models::custom
