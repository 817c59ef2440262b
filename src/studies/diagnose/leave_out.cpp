#include <cmath>
#include <string>
#include <vector>

#include "studies/diagnose/diagnose.hpp"

namespace shoal::studies {

void record_leave_out(const Estimator& estimator, Outcome& outcome) {
  const models::Problem& problem = estimator.problem();
  std::vector<ReducedFit> runs;
  for (int fleet = 0; fleet < std::ssize(problem.components); ++fleet) {
    if (!problem.components[fleet].is_survey() || problem.components[fleet].is_spawning_component) continue;
    runs.emplace_back("without " + problem.components[fleet].name, problem,
                      [&](const models::Observation& cell) { return cell.component != fleet; });
  }
  if (runs.size() < 2) {
    outcome.text += "\nLeave-out needs two surveys, and was not run.\n";
    return;
  }
  estimator.refit(runs, "leave-outs");
  const Estimates full = estimator.estimates();
  record_reduced(problem, runs, "leave_out", outcome);

  const std::vector<std::string> names = series_names(problem);
  std::vector<std::vector<std::string>> rows{{"", "status"}};
  rows[0].insert(rows[0].end(), names.begin(), names.end());
  for (const ReducedFit& run : runs) {
    rows.push_back({run.name, run.found.status});
    for (const std::string& name : names) {
      double change = io::kMissing;
      for (std::size_t i = 0; i < problem.quantities.size(); ++i) {
        if (problem.quantities[i].name == name && run.reports(problem.quantities[i]))
          change = std::expm1(run.found.log_quantities[i] - full.log_quantities[i]);
      }
      rows.back().push_back(io::percent(change));
    }
  }
  outcome.text += "\nLeave-out (change in each run's last year)\n" + io::align_columns(rows);
}

}  // namespace shoal::studies
