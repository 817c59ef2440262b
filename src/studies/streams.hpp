#pragma once

namespace shoal::studies {

/// The purposes of random streams. A simulation uses its components' numbers, which are all below these. The sampler
/// uses 2000, and futures name theirs with models::purpose_of.
/// Changing one changes what a seed gives.
enum Purpose : int {  // NOLINT(performance-enum-size): it is passed as an int.
  kJitterPurpose = 1000,
  kJointNormalPurpose = 1001,
  kPredictivePurpose = 1002,
  kBootstrapPurpose = 1003,
  kCountResidualPurpose = 1004,
};

}  // namespace shoal::studies
