// Spawning components. Each has an index of its own part of the SSB, and the logs of their shares over the first one's
// follow a random walk.
#pragma once

#include "models/sam/declaration.hpp"

namespace shoal::models::sam {

/// Adds the states and their process. Returns the noise of the steps.
AgeNoise declare_components(const Declaration& model);
/// Adds each one's share of the SSB to the series.
void add_component_shares(const Declaration& model);

/// From the data, and usual sizes.
void choose_component_starts(const Declaration& model);

/// The log of the part of the SSB that a component's index sees in one period of the season.
Expr log_part_seen(const Declaration& model, int fleet, int year, int period);

}  // namespace shoal::models::sam
