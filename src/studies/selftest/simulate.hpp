#pragma once

#include "studies/fit/main_fit.hpp"

namespace shoal::studies {

/// Adds the data and the truth of one replicate of a self-test of this fit.
void record_simulated(const LoadedStudy& study, const MainFit& parent, const SimulateOptions& options,
                      Processors& processors, Outcome& outcome);

/// Writes out the data and the truth of one replicate, exactly as a self-test with the same seed draws them.
/// If every parameter is fixed and states are redrawn, nothing is fitted first.
Outcome run_simulate(const LoadedStudy& study, const SimulateOptions& options, Processors& processors);

}  // namespace shoal::studies
