#pragma once

#include "kernels/cuda/launch.hpp"
#include "kernels/team_step.hpp"

namespace shoal::kernels {

/// One warp, in a kernel that is compiled for a band of exactly this width. It keeps a column of the band in registers,
/// and needs no barrier.
template <int Width>
struct FittedTeam : SoloTeam<Width + 1> {
  static constexpr bool kFitsBand = true;
};

/// Runs some steps of the search for the mode, one after another.
template <class Team>
SHOAL_DEVICE void run_steps_launch(const KernelArguments& given, const Place& place, Team team) {
  const int lane = given.lane_at(place);
  if (lane < 0) return;
  Plan plan = given.plan;
  if constexpr (kFitsBand<Team>) plan.band.width = Team::kRows - 1;
  for (int i = 0; i < given.items.count; ++i) {
    if (i > 0) team.sync();
    run_any_team_step(plan, given.steps[given.items.first + i], team, given.tiles.of(lane));
  }
}

}  // namespace shoal::kernels
