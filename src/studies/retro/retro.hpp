#pragma once

#include "studies/fit/main_fit.hpp"

namespace shoal::studies {

/// Adds the peels of a converged fit, and Mohn's rho.
void record_retro(const models::Model& model, const MainFit& main, const RetroOptions& retro, Processors& processors,
                  Outcome& outcome);

Outcome run_retro(const LoadedStudy& study, const RetroOptions& retro, Processors& processors);

}  // namespace shoal::studies
