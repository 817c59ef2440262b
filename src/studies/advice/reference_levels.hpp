#pragma once

#include "studies/fit/estimator.hpp"

namespace shoal::studies {

/// Adds the table reference_levels: the study's own levels, Bmsy and Fmsy at the estimates, each with the series that
/// it is a level of. If the study's [reference_points] cannot be used, there is a warning instead.
void record_reference_levels(const LoadedStudy& study, const Estimator& estimator, Outcome& outcome);

}  // namespace shoal::studies
