// Diagnostics that refit without some of the surveys' data: leave-out and hindcast.
#include <algorithm>
#include <cmath>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "models/point.hpp"
#include "studies/diagnose/diagnose.hpp"
#include "studies/fit/reduced_fits.hpp"
#include "studies/table_layouts.hpp"

namespace shoal::studies {
namespace {

/// The latest value of the same fleet and age before this one: the forecast of no change.
const models::Observation* previous(const models::Problem& problem, const models::Observation& cell) {
  const models::Observation* latest = nullptr;
  for (const models::Observation& other : problem.observations) {
    if (other.component == cell.component && other.age == cell.age && other.year < cell.year && !other.missing)
      latest = &other;
  }
  return latest;
}

struct AbsoluteErrors {
  int count = 0;
  double of_model = 0.0;
  double of_no_change = 0.0;
};

}  // namespace

void record_leave_out(const MainFit& main, Processors& processors, Outcome& outcome) {
  const models::Problem& problem = main.problem;
  std::vector<ReducedFit> runs;
  for (int fleet = 0; fleet < std::ssize(problem.components); ++fleet) {
    if (!problem.components[fleet].is_survey()) continue;
    runs.emplace_back("without " + problem.components[fleet].name, problem,
                      [&](const models::Observation& cell) { return cell.component != fleet; });
  }
  if (runs.size() < 2) {
    outcome.text += "\nLeave-out needs two surveys, and was not run.\n";
    return;
  }
  fit_reduced(main, runs, "leave-outs", processors);
  record_reduced(main, runs, "leave_out", outcome);

  const std::vector<std::string> names = series_names(problem);
  std::vector<std::vector<std::string>> rows{{"", "status"}};
  rows[0].insert(rows[0].end(), names.begin(), names.end());
  for (const ReducedFit& run : runs) {
    rows.push_back({run.name, std::string(status_name(run.fit.status))});
    for (const std::string& name : names) {
      double change = io::kMissing;
      for (std::size_t i = 0; i < problem.quantities.size(); ++i) {
        if (problem.quantities[i].name == name && run.reports(problem.quantities[i]))
          change = std::expm1(run.fit.values[i] - main.fit.values[i]);
      }
      rows.back().push_back(io::percent(change));
    }
  }
  outcome.text += "\nLeave-out (change in each run's last year)\n" + io::align_columns(rows);
}

void record_hindcast(const MainFit& main, int peels, Processors& processors, Outcome& outcome) {
  const models::Problem& problem = main.problem;
  const std::vector<int> last_years = last_observed_years(problem);
  std::vector<ReducedFit> runs;
  for (int peel = 1; peel <= peels; ++peel) {
    runs.emplace_back(fmt::format("hindcast {}", peel), problem, [&](const models::Observation& cell) {
      return !problem.components[cell.component].is_survey() || cell.year <= last_years[cell.component] - peel;
    });
  }
  fit_reduced(main, runs, "hindcasts", processors);

  Table table = hindcast_layout();
  std::map<int, AbsoluteErrors> errors;
  for (int peel = 1; peel <= peels; ++peel) {
    const inference::Fit& fit = runs[peel - 1].fit;
    if (!fit.converged())
      outcome.warnings.push_back(fmt::format("hindcast {} did not converge, and is not in the MASE.", peel));
    models::Point at(problem, fit.parameters, fit.states, runs[peel - 1].switches);
    for (const models::Observation& cell : problem.observations) {
      const models::Component& fleet = problem.components[cell.component];
      if (!fleet.is_survey() || cell.missing || cell.year != last_years[cell.component] - peel + 1) continue;
      const models::Observation* earlier = previous(problem, cell);
      if (earlier == nullptr) continue;
      io::add_row(table, {fleet.name, peel, status_name(fit.status), cell.year, io::or_missing(cell.age),
                          fleet.natural(at(cell.value)), fleet.natural(at(cell.prediction)),
                          fleet.natural(at(earlier->value))});
      if (!fit.converged()) continue;
      AbsoluteErrors& sum = errors[cell.component];
      ++sum.count;
      sum.of_model += std::abs(at(cell.value) - at(cell.prediction));
      sum.of_no_change += std::abs(at(cell.value) - at(earlier->value));
    }
  }
  std::vector<std::vector<std::string>> rows{{"", "predictions", "MASE"}};
  io::Value& mase = outcome.summary.set("mase", io::Value::table());
  for (const auto& [fleet, sum] : errors) {
    mase.set(problem.components[fleet].name, sum.of_model / sum.of_no_change);
    rows.push_back({problem.components[fleet].name, std::to_string(sum.count),
                    fmt::format("{:.2f}", sum.of_model / sum.of_no_change)});
  }
  outcome.tables.push_back(std::move(table));
  outcome.text += fmt::format("\nHindcast of {} years (a MASE below 1 beats a forecast of no change)\n{}", peels,
                              io::align_columns(rows));
}

}  // namespace shoal::studies
