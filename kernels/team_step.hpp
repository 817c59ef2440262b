#pragma once

#include "kernels/band.hpp"
#include "kernels/newton.hpp"

namespace shoal::kernels {

/// Runs a step that a team does together. Back ends spread draws, sweeps and products themselves.
template <StepKind Kind, class Team, class Memory>
SHOAL_KERNEL void run_team_step(const Plan& plan, const Step& step, Team team, Memory cells) {
  if constexpr (Kind == StepKind::kBegin) begin_search(plan, team, cells);
  if constexpr (Kind == StepKind::kFactor) factor_band(plan, team, cells);
  if constexpr (Kind == StepKind::kSolve) solve_band(plan, team, cells, plan.newton.gradients, plan.newton.directions);
  if constexpr (Kind == StepKind::kChordUpdate) update_states<false>(plan, team, cells);
  if constexpr (Kind == StepKind::kNewtonUpdate) update_states<true>(plan, team, cells);
  if constexpr (Kind == StepKind::kInvert) selected_inverse(plan, team, cells, plan.indices + step.items.first);
  if constexpr (Kind == StepKind::kFinish) finish_search(plan, team, cells);
}

/// The same for a kind that is known only when it runs.
template <int Kind = 0, class Team, class Memory>
SHOAL_KERNEL void run_any_team_step(const Plan& plan, const Step& step, Team team, Memory cells) {
  if (step.kind == StepKind{Kind}) return run_team_step<StepKind{Kind}>(plan, step, team, cells);
  if constexpr (StepKind{Kind} != StepKind::kFinish) run_any_team_step<Kind + 1>(plan, step, team, cells);
}

/// Calls `visitor.template operator()<Kind>()` if `kind` is a team step.
template <class Visitor>
void visit_team_step(StepKind kind, const Visitor& visitor) {
  switch (kind) {
    case StepKind::kBegin: return visitor.template operator()<StepKind::kBegin>();
    case StepKind::kFactor: return visitor.template operator()<StepKind::kFactor>();
    case StepKind::kSolve: return visitor.template operator()<StepKind::kSolve>();
    case StepKind::kChordUpdate: return visitor.template operator()<StepKind::kChordUpdate>();
    case StepKind::kNewtonUpdate: return visitor.template operator()<StepKind::kNewtonUpdate>();
    case StepKind::kInvert: return visitor.template operator()<StepKind::kInvert>();
    case StepKind::kFinish: return visitor.template operator()<StepKind::kFinish>();
    case StepKind::kDraw:
    case StepKind::kProduct:
    case StepKind::kSweep: return;
  }
}

}  // namespace shoal::kernels
