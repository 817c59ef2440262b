#pragma once

#include "studies/mse/loop_runs.hpp"

namespace shoal::studies {

/// States the reference levels, surveys and recruitment of each scenario, and warns of those that may mislead. `rows`
/// are any procedure's, and the outcome must have the loops' series.
void record_statement(const LoopContext& context, PointRows& rows, Outcome& outcome);

}  // namespace shoal::studies
