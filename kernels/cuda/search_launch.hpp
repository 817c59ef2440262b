#pragma once

#include "kernels/cuda/launch.hpp"
#include "kernels/team_step.hpp"

namespace shoal::kernels {

/// A team in a kernel that is compiled for a band of exactly this width, whose solves then stay in registers.
template <int Width, class Team>
struct FittedTeam : Team {};

template <int Width, class Team>
inline constexpr int kKnownWidth<FittedTeam<Width, Team>> = Width;

/// Runs some steps of the search for the mode, one after another.
template <class Team>
SHOAL_DEVICE void run_steps_launch(const KernelArguments& given, const Place& place, Team team) {
  const int lane = given.lane_at(place);
  if (lane < 0) return;
  Plan plan = given.plan;
  if constexpr (kKnownWidth<Team> >= 0) plan.band.width = kKnownWidth<Team>;
  for (int i = 0; i < given.items.count; ++i) {
    if (i > 0) team.sync();
    run_any_team_step(plan, given.steps[given.items.first + i], team, given.tiles.of(lane));
  }
}

}  // namespace shoal::kernels
