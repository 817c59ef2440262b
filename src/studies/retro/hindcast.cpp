#include <algorithm>
#include <cmath>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "studies/retro/retro.hpp"

namespace shoal::studies {
namespace {

/// Counts of tags are no series that could be forecast.
bool is_forecast(const models::Component& fleet) { return fleet.is_survey() && !fleet.is_count(); }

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
  double of_some_change = 0.0;  ///< with a floor, as JABBA has it, so that a flat index does not make every model poor

  void add(double error, double change) {
    constexpr double kLeastChange = 0.1;
    ++count;
    of_model += std::abs(error);
    of_no_change += std::abs(change);
    of_some_change += std::max(std::abs(change), kLeastChange);
  }
};

}  // namespace

void record_mase(const models::Problem& problem, std::span<const ReducedFit> runs, const std::vector<int>& last_years,
                 Outcome& outcome) {
  Table table =
      io::make_table("hindcast", {"fleet", "peel", "status", "year", "age", "observed", "predicted", "no_change"});
  std::map<int, AbsoluteErrors> errors;
  const auto joint = static_cast<int>(problem.components.size());
  for (int peel = 1; peel <= std::ssize(runs); ++peel) {
    const Estimates& found = runs[peel - 1].found;
    for (std::size_t i = 0; i < problem.observations.size(); ++i) {
      const models::Observation& cell = problem.observations[i];
      const models::Component& fleet = problem.components[cell.component];
      if (!is_forecast(fleet) || cell.missing || cell.year != last_years[cell.component] - peel + 1) continue;
      const models::Observation* earlier = previous(problem, cell);
      if (earlier == nullptr) continue;
      io::add_row(table, {fleet.name, peel, found.status, cell.year, io::or_missing(cell.age),
                          fleet.natural(problem.observed(cell)), fleet.natural(found.predictions[i]),
                          fleet.natural(problem.observed(*earlier))});
      if (!found.converged()) continue;
      const double error = problem.observed(cell) - found.predictions[i];
      const double change = problem.observed(cell) - problem.observed(*earlier);
      errors[cell.component].add(error, change);
      if (problem.peels_keep_catches) errors[joint].add(error, change);
    }
  }
  std::vector<std::vector<std::string>> rows{{"", "predictions", "MASE", "adjusted"}};
  io::Value mase = io::Value::table();
  io::Value adjusted = io::Value::table();
  for (const auto& [fleet, sum] : errors) {
    const std::string name = fleet == joint ? "joint" : problem.components[fleet].name;
    mase.set(name, sum.of_model / sum.of_no_change);
    adjusted.set(name, sum.of_model / sum.of_some_change);
    rows.push_back({name, std::to_string(sum.count), io::fixed(sum.of_model / sum.of_no_change, 2),
                    io::fixed(sum.of_model / sum.of_some_change, 2)});
  }
  outcome.summary.set("mase", mase);
  outcome.summary.set("mase_adjusted", adjusted);
  outcome.tables.push_back(std::move(table));
  outcome.text += fmt::format("\nHindcast of {} years (a MASE below 1 beats a forecast of no change)\n{}", runs.size(),
                              io::align_columns(rows));
}

void record_hindcast(const Estimator& estimator, int peels, Outcome& outcome) {
  const models::Problem& problem = estimator.problem();
  if (problem.peels_keep_catches) return record_retro(estimator, {.peels = peels}, outcome);
  const std::vector<int> last_years = last_observed_years(problem);
  std::vector<ReducedFit> runs;
  for (int peel = 1; peel <= peels; ++peel) {
    runs.emplace_back(fmt::format("hindcast {}", peel), problem, [&](const models::Observation& cell) {
      return !is_forecast(problem.components[cell.component]) || cell.year <= last_years[cell.component] - peel;
    });
  }
  estimator.refit(runs, "hindcasts");
  for (const ReducedFit& run : runs) {
    if (!run.found.converged()) outcome.warnings.push_back(run.name + " did not converge, and is not in the MASE.");
  }
  record_mase(problem, runs, last_years, outcome);
}

}  // namespace shoal::studies
