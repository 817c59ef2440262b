#pragma once

#include "studies/selftest/simulator.hpp"

namespace shoal::studies {

/// Adds the data and the truth of one replicate.
void record_simulated(Simulator simulator, const SimulateOptions& options, Processors& processors, Outcome& outcome);

/// Writes out the data and the truth of one replicate, exactly as a self-test with the same seed draws them.
/// If every parameter is fixed and states are redrawn, nothing is fitted first.
Outcome run_simulate(const LoadedStudy& study, const SimulateOptions& options, Processors& processors);

}  // namespace shoal::studies
