// Correlations and covariances between ages that a user supplies, such as those of a survey's own analysis.
#pragma once

#include <array>

#include "models/sam/settings.hpp"

namespace shoal::models::sam {

struct SuppliedKind {
  const char* key;   ///< in a fleet's table
  const char* stem;  ///< of its file in a folder, before the fleet's number
};

/// By Supplied.
inline constexpr std::array<SuppliedKind, 3> kSuppliedKinds{
    {{"supplied_correlation", "cor"}, {"supplied_covariance", "cov"}, {"supplied_relative_covariance", "cov-weight"}}};

/// Reads each fleet's `supplied` file into its correlations and, unless it has others, its weights. Call it while the
/// catch still has its ages without F.
void read_supplied(Settings& settings, const Stock& stock, io::Inputs& inputs);

/// With SAM's quirks, gives each year the correlations that it gets in SAM. Call it once the fleets have their final
/// ages.
void place_supplied(Settings& settings, const Stock& stock, io::Inputs& inputs);

}  // namespace shoal::models::sam
