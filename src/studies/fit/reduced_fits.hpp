// Refits with some observations switched off. They share one objective, so they run side by side in lanes.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "studies/fit/main_fit.hpp"

namespace shoal::studies {

/// The settings of refits whose estimates are shown beside the main fit's.
inline constexpr inference::BatchSettings kExactRefits{.goal = 1e-5, .states = true};

struct ReducedFit {
  /// `keeps` must not switch off part of a fleet's year.
  ReducedFit(std::string run_name, const models::Problem& problem,
             const std::function<bool(const models::Observation&)>& keeps);

  /// Whether a fit of only the remaining years would have this quantity.
  [[nodiscard]] bool reports(const models::Quantity& quantity) const;

  std::string name;
  std::vector<double> switches;
  std::vector<int> last_years;  ///< with data, by component
  int last_year = models::kNone;
  inference::Fit fit;
};

/// The last year of each component's observations; kNone for a process.
std::vector<int> last_observed_years(const models::Problem& problem);

/// Fills in each run's fit, as if the model ended with its data. Parameters left without information stay fixed.
void fit_reduced(const MainFit& main, std::vector<ReducedFit>& runs, const std::string& stage, Processors& processors);

/// Adds the tables `name` (the series of each run) and `name`_runs (how each ended), and warns of failures.
void record_reduced(const MainFit& main, std::span<const ReducedFit> runs, const std::string& name, Outcome& outcome);

}  // namespace shoal::studies
