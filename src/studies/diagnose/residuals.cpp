#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "inference/joint_normal.hpp"
#include "inference/statistics.hpp"
#include "io/text.hpp"
#include "models/point.hpp"
#include "studies/diagnose/diagnose.hpp"
#include "studies/diagnose/one_step_ahead.hpp"
#include "studies/streams.hpp"

namespace shoal::studies {
namespace {

using ByComponent = std::vector<std::vector<double>>;

Table one_step_table(const models::Problem& problem, const OneStepAhead& found, ByComponent& residuals,
                     Outcome& outcome) {
  Table table = io::make_table("residuals", {"fleet", "year", "age", "residual", "status", "cumulative_nll"});
  std::vector<int> failed_years;
  std::vector<bool> is_determined(problem.observations.size(), false);
  for (const models::Variate& variate : problem.variates) {
    if (variate.is_determined()) is_determined[variate.observation] = true;
  }
  for (std::size_t i = 0; i < problem.observations.size(); ++i) {
    const models::Observation& cell = problem.observations[i];
    const bool failed = !cell.missing && !is_determined[i] && std::isnan(found.residuals[i]);
    const char* const status = is_determined[i] ? "determined" : failed ? "no_mode" : "ok";
    io::add_row(table, {problem.components[cell.component].name, cell.year, io::or_missing(cell.age),
                        found.residuals[i], cell.missing ? "missing" : status, found.cumulative_nll[i]});
    if (failed) failed_years.push_back(cell.year);
    if (!std::isnan(found.residuals[i])) residuals[cell.component].push_back(found.residuals[i]);
  }
  outcome.summary.set("residuals_failed", std::ssize(failed_years));
  if (!failed_years.empty()) {
    outcome.warnings.push_back(
        fmt::format("{} observations in {} have no one-step-ahead residual, because the data up to "
                    "them leave the states without a mode.",
                    failed_years.size(), io::describe_runs(failed_years)));
  }
  return table;
}

/// At the mode, process residuals are too small and are correlated. One draw from their joint normal approximation
/// is standard normal and independent if the model is right.
Table process_table(const MainFit& main, Processors& processors, ByComponent& residuals) {
  const inference::FitTask task = refit_task(main);
  const inference::JointNormal normal(processors.runner_for({main.objective, main.fit.states, task}), main.objective,
                                      main.fit);
  const auto normals = [&](int i) {
    return inference::normal_draw(processors.options().seed, 0, {kJointNormalPurpose, 0, i});
  };

  // The draw is of the residuals linearised at the estimates, so a small share of it is taken and scaled up.
  constexpr double kShare = 1e-6;
  std::vector<double> parameters;
  std::vector<double> states;
  normal.departure(normals, parameters, states);
  for (std::size_t i = 0; i < parameters.size(); ++i) parameters[i] = main.fit.parameters[i] + kShare * parameters[i];
  for (std::size_t i = 0; i < states.size(); ++i) states[i] = main.fit.states[i] + kShare * states[i];
  models::Point at_mode(main.problem, main.fit.parameters, main.fit.states);
  models::Point nearby(main.problem, parameters, states);

  Table table = io::make_table("process_residuals", {"process", "year", "age", "residual", "at_mode"});
  for (const models::Variate& variate : main.problem.variates) {
    if (variate.observation != models::kNone) continue;
    const models::Expr z = main.problem.residual(variate);
    const double drawn = at_mode(z) + (nearby(z) - at_mode(z)) / kShare;
    io::add_row(table, {main.problem.components[variate.component].name, variate.year, io::or_missing(variate.age),
                        drawn, at_mode(z)});
    residuals[variate.component].push_back(drawn);
  }
  return table;
}

}  // namespace

void record_residuals(const models::Model& model, const Estimator& estimator, Processors& processors,
                      Outcome& outcome) {
  const models::Problem& problem = estimator.problem();
  ByComponent residuals(problem.components.size());
  if (problem.fixed_effects_only) {
    const Table& fitted = *outcome.find("observations");
    for (std::size_t row = 0; row < fitted.rows(); ++row) {
      const auto fleet =
          std::ranges::find(problem.components, fitted.column("fleet").text[row], &models::Component::name);
      const double residual = fitted.column("residual").numbers[row];
      if (!std::isnan(residual)) residuals[fleet - problem.components.begin()].push_back(residual);
    }
  } else {
    const MainFit& main = *estimator.optimum();
    outcome.tables.push_back(one_step_table(problem, one_step_ahead(model, main, processors), residuals, outcome));
    outcome.tables.push_back(process_table(main, processors, residuals));
  }
  Table table = io::make_table("residual_summary", {"component", "count", "mean", "sd"});
  std::vector<std::vector<std::string>> rows{{"", "count", "mean", "sd"}};
  for (std::size_t i = 0; i < residuals.size(); ++i) {
    const std::string& name = problem.components[i].name;
    if (residuals[i].empty()) continue;
    io::add_row(table, {name, std::ssize(residuals[i]), inference::mean(residuals[i]),
                        inference::standard_deviation(residuals[i])});
    rows.push_back({name, std::to_string(residuals[i].size()), fmt::format("{:.2f}", inference::mean(residuals[i])),
                    fmt::format("{:.2f}", inference::standard_deviation(residuals[i]))});
  }
  outcome.tables.push_back(std::move(table));
  outcome.text += "\nResiduals (mean 0 and sd 1 if the model is right)\n" + io::align_columns(rows);
}

}  // namespace shoal::studies
