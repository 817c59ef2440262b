#include "studies/fit/estimator.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "studies/advice/reference_levels.hpp"
#include "studies/fit/data_analyses.hpp"
#include "studies/fit/fit_tables.hpp"
#include "studies/fit/weight_tables.hpp"

namespace shoal::studies {

ReducedFit::ReducedFit(std::string run_name, const models::Problem& problem,
                       const std::function<bool(const models::Observation&)>& keeps)
    : name(std::move(run_name)), last_years(problem.components.size(), models::kNone) {
  for (const models::Observation& observation : problem.observations) {
    switches.push_back(keeps(observation) ? 1.0 : 0.0);
    if (switches.back() == 0.0) continue;
    last_years[observation.component] = std::max(last_years[observation.component], observation.year);
    last_year = std::max(last_year, observation.year);
  }
}

bool ReducedFit::reports(const models::Quantity& quantity) const {
  return quantity.data_year <= (quantity.needs == models::kNone ? last_year : last_years[quantity.needs]);
}

std::vector<int> last_observed_years(const models::Problem& problem) {
  return ReducedFit({}, problem, [](const models::Observation&) { return true; }).last_years;
}

std::vector<std::string> series_names(const models::Problem& problem) {
  std::vector<std::string> names;
  for (const models::Quantity& quantity : problem.quantities) {
    if (names.empty() || names.back() != quantity.name) names.push_back(quantity.name);
  }
  return names;
}

void record_reduced(const models::Problem& problem, std::span<const ReducedFit> runs, const std::string& name,
                    Outcome& outcome) {
  std::vector<std::string> columns{"run", "status"};
  for (const auto& [column, value] : runs.front().found.checks) columns.push_back(column);
  columns.emplace_back("last_year");
  Table ends = io::make_table(name + "_runs", columns);
  Table series = io::make_table(name, {"run", "status", "quantity", "year", "estimate", "lower", "upper"});
  Table singles = io::make_table(name + "_estimates", {"run", "status", "name", "estimate", "lower", "upper"});
  for (const ReducedFit& run : runs) {
    const Estimates& found = run.found;
    std::vector<io::Field> fields{run.name, found.status};
    for (const auto& [column, value] : found.checks) fields.emplace_back(value);
    fields.emplace_back(run.last_year);
    io::add_row(ends, fields);
    if (!found.converged())
      outcome.warnings.push_back(found.refusal.empty()
                                     ? fmt::format("the run '{}' did not converge ({}).", run.name, found.status)
                                     : fmt::format("the run '{}' could not be fitted: {}", run.name, found.refusal));
    for (std::size_t i = 0; i < problem.quantities.size(); ++i) {
      const models::Quantity& quantity = problem.quantities[i];
      if (!run.reports(quantity)) continue;
      fields = {run.name, found.status, quantity.name};
      if (quantity.year != models::kNone) fields.emplace_back(quantity.year);
      for (const std::vector<double>* logs : {&found.log_quantities, &found.log_lower, &found.log_upper})
        fields.emplace_back(logs->empty() ? io::kMissing : std::exp((*logs)[i]));
      io::add_row(quantity.year == models::kNone ? singles : series, fields);
    }
    for (const auto& [point, value] : found.points) {
      if (!find_quantity(problem.quantities, point, models::kNone))
        io::add_row(singles, {run.name, found.status, point, value, io::kMissing, io::kMissing});
    }
  }
  if (singles.rows() > 0) outcome.tables.push_back(std::move(singles));
  outcome.tables.push_back(std::move(series));
  outcome.tables.push_back(std::move(ends));
}

std::unique_ptr<Estimator> make_estimator(const LoadedStudy& study, Processors& processors, const SavedFit* saved) {
  return (study.model->is_bayesian() ? posterior_estimator : likelihood_estimator)(study, processors, saved);
}

void require_estimated_stock(const LoadedStudy& study, const std::string& purpose) {
  if (study.model->estimates_stock()) return;
  refuse(study.text.settings["model"].where(),
         "the model '{}' takes the stock as given, so it cannot be refitted for {}. Use a study "
         "of a model that estimates it.",
         study.model_name, purpose);
}

Outcome run_on_fit(const std::string& command, const LoadedStudy& study, Processors& processors,
                   const std::function<void(const Estimator&, Outcome&)>& then, const SavedFit* saved) {
  Outcome outcome(command, study);
  record_data_analyses(study, outcome);
  const std::unique_ptr<Estimator> estimator = make_estimator(study, processors, saved);
  record_roles(estimator->problem(), outcome.summary);
  estimator->fit(outcome);
  record_totals(study, outcome);
  if (outcome.converged && study.text.settings["reference_points"]) record_reference_levels(study, *estimator, outcome);
  if (then && outcome.converged) then(*estimator, outcome);
  if (then && !outcome.converged) outcome.text += "Nothing more was run, since there is no fit to build on.\n";
  processors.record(outcome);
  return outcome;
}

}  // namespace shoal::studies
