// Cutting a stock's ages, and gathering the older fish into a plus group.
#pragma once

#include "models/common/stock.hpp"

namespace shoal::models {

/// Cuts a fleet's table to `ages`. With `pool`, older fish are added to the last age, which is missing if any of them
/// is. An older age that has no value in any year was never recorded, and adds nothing.
AgeTable cut_numbers(const AgeTable& whole, Span ages, bool pool, bool signed_values);

/// Cuts a table of weights or rates to `ages`. With `pool`, the last age gets the mean over it and the older ones,
/// weighted by `catches`, or the plain mean in a year without any.
AgeTable cut_biology(const AgeTable& whole, Span ages, bool pool, const AgeTable& catches);

}  // namespace shoal::models
