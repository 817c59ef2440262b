// The catch equation solved for the amount of fishing, in a fixed number of steps, so that no lane waits for another.
#pragma once

#include <span>

#include "symbolic/expr.hpp"

namespace shoal::models {

using symbolic::Expr;

/// Fish whose F is `selectivity` times the effort. `amount` is their numbers, times a weight if the target is in one.
struct FishedGroup {
  Expr amount;
  Expr selectivity;
  Expr m;  ///< above 0
};

/// The effort, up to `most`, whose Baranov catch is the target. Up to an F of 3, it is right to about 1e-8.
Expr effort_for_catch(std::span<const FishedGroup> groups, Expr target, Expr most);

/// The effort, from 0 to `most`, that leaves the target at the year's end.
Expr effort_for_survivors(std::span<const FishedGroup> groups, Expr target, Expr most);

/// The F at which a cohort gives this catch for each fish that is left at the year's end.
Expr f_from_survivors(Expr catch_per_survivor, Expr m);

}  // namespace shoal::models
