#pragma once

#include "shoal/shoal.hpp"
#include "tests/support/files.hpp"

namespace shoal::testing {

/// Writes synthetic data for SAM's further features, round `fitted`, which is a fit of a SyntheticStock of 30 years:
/// its catch split between two fleets, tags, three larval indices, matrices for Survey A, and noisy tables of biology.
void write_further_data(const fs::path& folder, const Result& fitted);

}  // namespace shoal::testing
