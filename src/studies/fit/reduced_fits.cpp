#include "studies/fit/reduced_fits.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <string_view>
#include <utility>

#include "models/likelihood.hpp"
#include "studies/table_layouts.hpp"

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

void fit_reduced(const MainFit& main, std::vector<ReducedFit>& runs, const std::string& stage, Processors& processors) {
  if (runs.empty()) return;
  const models::Problem& problem = main.problem;
  const inference::Objective objective = compile_objective(make_density(problem, models::Switches::kByJob));
  inference::FitTask task = refit_task(main);
  task.switches = runs[0].switches;
  const auto vary = [&](std::int64_t job, inference::FitTask& own) {
    own.switches = runs[job].switches;
    const std::vector<double> information = rough_information(problem, own.switches, runs[job].last_year);
    for (std::size_t i = 0; i < information.size(); ++i) {
      own.bounds[i] =
          information[i] > 0.0 ? task.bounds[i] : inference::Bounds{main.fit.parameters[i], main.fit.parameters[i]};
    }
  };
  const inference::Runner runner = processors.runner_for({objective, main.fit.states, task, std::ssize(runs), stage});
  fit_batch(runner, objective, main.fit.states, task, kExactRefits, std::ssize(runs), vary,
            [&](std::int64_t job, const inference::Fit& fit) {
              runs[job].fit = fit;
              runs[job].fit.nll -= unobserved_process_value(problem, runs[job].last_year);
            });
}

void record_reduced(const MainFit& main, std::span<const ReducedFit> runs, const std::string& name, Outcome& outcome) {
  Table ends = io::make_table(name + "_runs", {"run", "status", "nll", "max_gradient", "last_year"});
  Table series = reduced_series_layout(name);
  for (const ReducedFit& run : runs) {
    const std::string_view status = status_name(run.fit.status);
    io::add_row(ends, {run.name, status, run.fit.nll, run.fit.max_gradient, run.last_year});
    if (!run.fit.converged())
      outcome.warnings.push_back(fmt::format("the run '{}' did not converge ({}).", run.name, status));
    for (std::size_t i = 0; i < main.problem.quantities.size(); ++i) {
      const models::Quantity& quantity = main.problem.quantities[i];
      if (quantity.year != models::kNone && run.reports(quantity))
        io::add_row(series, {run.name, status, quantity.name, quantity.year, std::exp(run.fit.values[i])});
    }
  }
  outcome.tables.push_back(std::move(series));
  outcome.tables.push_back(std::move(ends));
}

}  // namespace shoal::studies
