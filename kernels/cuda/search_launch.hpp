#pragma once

#include "kernels/cuda/fitted_band.hpp"
#include "kernels/cuda/launch.hpp"
#include "kernels/team_step.hpp"

namespace shoal::kernels {

/// A team in a kernel that is compiled for a band of exactly this width.
template <int Width, class Team>
struct FittedTeam : Team {};

template <int Width, class Team>
inline constexpr int kKnownWidth<FittedTeam<Width, Team>> = Width;

/// A kernel for a narrow band is one warp, and is given only the band's own steps.
template <class Team>
SHOAL_DEVICE void run_search_step(const Plan& plan, const Step& step, Team team, DeviceCells cells) {
  constexpr int kWidth = kKnownWidth<Team>;
  if constexpr (kWidth > 0) {
    // One member solves sooner than a team that meets at a barrier for each unknown.
    if (step.kind == StepKind::kSolve) {
      if (team.rank() == 0)
        fitted::solve<kWidth>(plan.band, cells, cells.from(plan.newton.gradients), cells.from(plan.newton.directions));
      return;
    }
  }
  if constexpr (kWidth > 0 && kWidth <= fitted::kWidestHeld) {
    step.kind == StepKind::kFactor ? fitted::factor<kWidth>(plan, cells)
                                   : fitted::invert<kWidth>(plan.band, cells, plan.indices + step.targets.first);
  } else {
    run_any_team_step(plan, step, team, cells);
  }
}

/// Runs some steps of the search for the mode, one after another.
template <class Team>
SHOAL_DEVICE void run_steps_launch(const KernelArguments& given, const Place& place, Team team) {
  const int lane = given.lane_at(place);
  if (lane < 0) return;
  Plan plan = given.plan;
  if constexpr (kKnownWidth<Team> >= 0) plan.band.width = kKnownWidth<Team>;
  for (int i = 0; i < given.items.count; ++i) {
    if (i > 0) team.sync();
    run_search_step(plan, given.steps[given.items.first + i], team, given.tiles.of(lane));
  }
}

}  // namespace shoal::kernels
