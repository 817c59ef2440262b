#pragma once

#include <span>
#include <vector>

#include "studies/fit/estimator.hpp"
#include "studies/retro/fleet_peels.hpp"

namespace shoal::studies {

/// Adds the peels of a converged fit, and Mohn's rho. As in JABBA, a peel of a Bayesian model drops only the last
/// years of the indices, and keeps all years, catches and priors. So it is a hindcast as well, and that is added too.
void record_retro(const Estimator& estimator, const RetroOptions& retro, Outcome& outcome,
                  const FleetPeels& by_fleet = {});

/// Adds how well fits without the surveys' last years predict them, against a forecast of no change.
void record_hindcast(const Estimator& estimator, int peels, Outcome& outcome);

/// The same from such fits, of which the kth lacks the last k years up to each component's `last_years`.
void record_mase(const models::Problem& problem, std::span<const ReducedFit> runs, const std::vector<int>& last_years,
                 Outcome& outcome);

Outcome run_retro(const LoadedStudy& study, const RetroOptions& retro, Processors& processors);

}  // namespace shoal::studies
