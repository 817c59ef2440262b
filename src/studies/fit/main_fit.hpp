// The fit to the real data by maximum likelihood.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "inference/fitting.hpp"
#include "models/model.hpp"
#include "studies/outcome.hpp"
#include "studies/processors.hpp"

namespace shoal::studies {

/// The settings of refits whose estimates are shown beside the main fit's.
inline constexpr inference::BatchSettings kExactRefits{.goal = 1e-5, .states = true};

struct MainFit {
  models::Problem problem;
  inference::Objective objective;
  inference::Fit fit;
  std::vector<inference::Fit> starts;  ///< if there were several
  /// The starts led to another optimum than those of version 0.1.1 did.
  bool has_new_optimum = false;

  [[nodiscard]] double aic() const { return 2.0 * fit.nll + 2.0 * problem.estimated_parameter_count(); }
};

/// The problem's own bounds, and its two starts, of which the second is phased if the model has phases.
inference::FitTask default_task(const models::Problem& problem);

/// Starts from the estimates and their curvature, and falls back on the problem's own starts.
inference::FitTask refit_task(const MainFit& parent);

/// Declared and compiled, but not yet fitted.
MainFit prepare_fit(const models::Model& model);

/// From `starts` starts, or as many as the model asks for if that is 0.
MainFit fit_model(const models::Model& model, Processors& processors, int starts = 0);
/// The same from the starts that the study asks for, or else from those of a main fit.
MainFit fit_study(const LoadedStudy& study, Processors& processors);

/// The largest relative difference of another fit from the main one, in one series or, with no name, in any.
double largest_change(const MainFit& main, const inference::Fit& other, const std::string& series = {});

/// Adds the fit's tables, summary fields, warnings and text. Refuses a study whose fit has failed with a parameter
/// fixed at an impossible value.
void record_fit(const MainFit& main, Outcome& outcome);

}  // namespace shoal::studies
