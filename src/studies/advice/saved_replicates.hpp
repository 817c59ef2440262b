#pragma once

#include <string>
#include <vector>

#include "studies/advice/projection.hpp"

namespace shoal::studies {

/// Adds each year of each replicate of a scenario, failed ones too, to `tables`: projection_replicates and, if the plan
/// asks for ages, projection_replicates_at_age. It makes them if `tables` is empty.
void save_replicates(const std::string& scenario, const Projection& projection, const models::SeriesRoles& roles,
                     const ProjectionPlan& plan, std::vector<Table>& tables);

}  // namespace shoal::studies
