#pragma once

#include <memory>

#include "studies/bayes/posterior_run.hpp"
#include "studies/selftest/replicate_fits.hpp"
#include "studies/selftest/simulator.hpp"

namespace shoal::studies {

/// Each replicate is sampled by a few short chains. `processors` must outlive the result.
std::unique_ptr<ReplicateFits> posterior_replicates(std::shared_ptr<const PosteriorRun> run, Simulator simulator,
                                                    Processors& processors);

}  // namespace shoal::studies
