// Reference points from long random projections at many values of F, as ICES gets them from EqSim.
#pragma once

#include "studies/advice/level.hpp"
#include "studies/advice/stochastic_plan.hpp"

namespace shoal::studies {

/// Adds the tables stochastic_points and stochastic_equilibrium. `points` are those that the plan's levels may name.
void record_stochastic_points(const FittedModel& model, const StochasticPlan& plan, const Points& points,
                              Processors& processors, Outcome& outcome);

}  // namespace shoal::studies
