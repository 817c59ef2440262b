// The checks that a review meeting asks for. Each adds its tables, summary fields and text for a converged fit.
#pragma once

#include "studies/fit/estimator.hpp"
#include "studies/fit/main_fit.hpp"

namespace shoal::studies {

/// One-step-ahead residuals of the observations, and a joint draw of the process residuals. Where no states are
/// integrated out, it sums up the plain residuals of the fit's table.
void record_residuals(const models::Model& model, const Estimator& estimator, Processors& processors, Outcome& outcome);
/// A fit without each survey in turn.
void record_leave_out(const Estimator& estimator, Outcome& outcome);
/// Fits from scattered start values.
void record_jitter(const MainFit& main, int runs, Processors& processors, Outcome& outcome);
/// Fits with one parameter fixed at each of several values. With no names, the first parameter of each kind.
void record_profiles(const MainFit& main, const std::vector<std::string>& names, Processors& processors,
                     Outcome& outcome);

Outcome run_diagnose(const LoadedStudy& study, const DiagnoseOptions& diagnose, Processors& processors);

}  // namespace shoal::studies
