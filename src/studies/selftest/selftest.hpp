#pragma once

#include <cstdint>

#include "io/limits.hpp"
#include "studies/outcome.hpp"
#include "studies/processors.hpp"

namespace shoal::studies {

/// Refuses a number of replicates that is out of range.
void require_replicates(std::int64_t count, std::int64_t most = io::kMaxReplicates);

/// Fits the study, simulates data from the fit, and fits those with the same model or with `test.estimator`.
Outcome run_selftest(const LoadedStudy& study, const SelfTestOptions& test, Processors& processors);

}  // namespace shoal::studies
