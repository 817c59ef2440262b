// The choice of a procedure's constants: by bisection, or from a grid.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "studies/mse/loop_runs.hpp"

namespace shoal::studies {

/// Bisects for the value at which the metric, in the worst of the judged sets, just keeps within its limit. Adds the
/// steps to the table `tuning`.
double tune(const Procedure& procedure, const LoopContext& context, LoopRuns& runs, Outcome& outcome);

/// The point with the best catch among those within the limit on risk, if there is one. Adds all to the table `search`.
std::optional<std::size_t> best_of_grid(const Procedure& procedure, std::span<PointRows> rows,
                                        const LoopContext& context, Outcome& outcome);

}  // namespace shoal::studies
