// Diagnostics of the likelihood's surface: jitter and profiles.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "io/text.hpp"
#include "models/likelihood.hpp"
#include "models/point.hpp"
#include "studies/diagnose/diagnose.hpp"
#include "studies/fit/fit_tables.hpp"
#include "studies/fit/multi_start.hpp"

namespace shoal::studies {
namespace {

void warn_if_lower(double lowest, const MainFit& main, std::string_view by, Outcome& outcome) {
  if (lowest >= main.fit.nll - kSameOptimum) return;
  outcome.warnings.push_back(
      fmt::format("a {} run reached nll {:.4f}, below the main fit's {:.4f}, so the main fit is only a "
                  "local optimum. Try other values in [start].",
                  by, lowest, main.fit.nll));
}

std::vector<int> profiled_parameters(const models::Problem& problem, const std::vector<std::string>& names) {
  std::vector<std::string> free;
  std::vector<int> chosen;
  // A built-in model numbers each kind from 0, and a custom model gives it indices.
  const bool are_numbered =
      std::ranges::any_of(problem.parameters, [](const models::Parameter& one) { return one.name.ends_with("_0"); });
  std::set<std::string> kinds;
  for (int i = 0; i < std::ssize(problem.parameters); ++i) {
    const models::Parameter& parameter = problem.parameters[i];
    if (parameter.bounds.fixed()) continue;
    free.push_back(parameter.name);
    const bool first_of_kind = kinds.insert(parameter.name.substr(0, parameter.name.find('['))).second &&
                               (!are_numbered || parameter.name.ends_with("_0"));
    if (names.empty() ? first_of_kind : std::find(names.begin(), names.end(), parameter.name) != names.end())
      chosen.push_back(i);
  }
  for (const std::string& name : names) {
    if (std::find(free.begin(), free.end(), name) == free.end()) {
      io::refuse({}, "'{}' is not an estimated parameter, so it has no profile. {}", name, io::suggest(name, free));
    }
  }
  return chosen;
}

/// Each component's part of the joint density, as an expression.
std::vector<models::Expr> component_densities(const models::Problem& problem) {
  std::vector<models::Expr> parts(problem.components.size());
  for (const auto& [component, term] : problem.fleet_terms) parts[component] += term;
  for (const models::Variate& variate :
       problem.fixed_effects_only ? std::span<const models::Variate>() : problem.variates) {
    parts[variate.component] += problem.density(variate).total();
  }
  return parts;
}

}  // namespace

void record_jitter(const MainFit& main, int runs, Processors& processors, Outcome& outcome) {
  constexpr double kJitterSd = 0.5;
  inference::FitTask task = default_task(main.problem);
  task.starts.resize(1);
  const std::vector<double> states = main.problem.state_starts();
  std::vector<std::vector<io::Field>> rows(runs);
  std::vector<double> optima(runs, io::kMissing);
  fit_batch(
      processors.runner_for({main.objective, states, task, runs, "jitters", {"jitters", 3.0 * kEvaluationsInFit}}),
      main.objective, states, task, {.goal = kExactRefits.goal}, runs,
      [&](std::int64_t job, inference::FitTask& own) {
        scatter(task.starts[0].parameters, kJitterSd, processors.options().seed, job + 1, own.starts[0].parameters);
      },
      [&](std::int64_t job, const inference::Fit& fit) {
        rows[job] = {job + 1,          status_name(fit.status), fit.nll,
                     fit.max_gradient, fit.nll - main.fit.nll,  largest_change(main, fit)};
        rows[job].insert(rows[job].end(), fit.parameters.begin(), fit.parameters.end());
        if (fit.converged()) optima[job] = fit.nll;
      });

  std::vector<std::string> columns{"run", "status", "nll", "max_gradient", "nll_difference", "largest_series_change"};
  for (const models::Parameter& parameter : main.problem.parameters) columns.push_back(parameter.name);
  Table table = io::make_table("jitter", columns);
  for (const std::vector<io::Field>& row : rows) io::add_row(table, row);
  outcome.tables.push_back(std::move(table));
  std::erase_if(optima, [](double nll) { return std::isnan(nll); });
  const std::int64_t same = std::count_if(optima.begin(), optima.end(),
                                          [&](double nll) { return std::abs(nll - main.fit.nll) < kSameOptimum; });
  outcome.summary.set("jitters", runs);
  outcome.summary.set("jitters_converged", std::ssize(optima));
  outcome.summary.set("jitters_at_optimum", same);
  if (!optima.empty()) warn_if_lower(*std::min_element(optima.begin(), optima.end()), main, "jittered", outcome);
  outcome.text += fmt::format("\nJitter: of {} starts, {} reached the same optimum, {} another, and {} failed\n", runs,
                              same, std::ssize(optima) - same, runs - std::ssize(optima));
}

void record_profiles(const MainFit& main, const std::vector<std::string>& names, Processors& processors,
                     Outcome& outcome) {
  constexpr int kPoints = 9;
  constexpr double kSdsEachWay = 3.0;
  constexpr double kWidestSd = 0.7;
  const models::Problem& problem = main.problem;
  const std::vector<int> chosen = profiled_parameters(problem, names);
  const inference::FitTask task = refit_task(main);
  const auto value_at = [&](std::int64_t job) {
    const int i = chosen[job / kPoints];
    const double sd = std::fmin(main.fit.uncertainty.parameter_sds[i], kWidestSd);
    const double value =
        main.fit.parameters[i] + kSdsEachWay * sd * (2.0 * static_cast<double>(job % kPoints) / (kPoints - 1) - 1.0);
    return std::clamp(value, task.bounds[i].lower, task.bounds[i].upper);
  };
  std::vector<inference::Fit> fits(chosen.size() * kPoints);
  fit_batch(
      processors.runner_for({main.objective,
                             main.fit.states,
                             task,
                             std::ssize(fits),
                             "profile points",
                             {"profile points", kEvaluationsInFit}}),
      main.objective, main.fit.states, task, kExactRefits, std::ssize(fits),
      [&](std::int64_t job, inference::FitTask& own) {
        own.bounds = task.bounds;
        own.bounds[chosen[job / kPoints]] = {value_at(job), value_at(job)};
      },
      [&](std::int64_t job, const inference::Fit& fit) { fits[job] = fit; });

  const std::vector<models::Expr> parts = component_densities(problem);
  models::Point at_optimum(problem, main.fit.parameters, main.fit.states);
  Table table =
      io::make_table("profiles", {"name", "label", "value", "natural", "status", "component", "nll_difference"});
  double lowest = main.fit.nll;
  std::int64_t failed = 0;
  for (std::int64_t job = 0; job < std::ssize(fits); ++job) {
    const inference::Fit& fit = fits[job];
    const models::Parameter& parameter = problem.parameters[chosen[job / kPoints]];
    const auto add = [&](const std::string& component, double difference) {
      io::add_row(table, {parameter.name, parameter.label, value_at(job), natural_value(parameter, value_at(job)),
                          status_name(fit.status), component, difference});
    };
    double rest = fit.nll - main.fit.nll;
    add("total", rest);
    models::Point at(problem, fit.parameters, fit.states);
    for (std::size_t i = 0; i < parts.size(); ++i) {
      add(problem.components[i].name, at(parts[i]) - at_optimum(parts[i]));
      rest -= at(parts[i]) - at_optimum(parts[i]);
    }
    add(problem.fixed_effects_only  ? "priors"
        : problem.penalties.empty() ? "Laplace correction"
                                    : "priors and Laplace correction",
        rest);
    failed += fit.converged() ? 0 : 1;
    if (fit.converged()) lowest = std::min(lowest, fit.nll);
  }
  outcome.tables.push_back(std::move(table));
  warn_if_lower(lowest, main, "profile", outcome);
  if (failed > 0)
    outcome.warnings.push_back(fmt::format("{} of {} profile points did not converge.", failed, fits.size()));
  outcome.text +=
      fmt::format("\nProfiles: {} parameters at {} values each, of which {} failed\n", chosen.size(), kPoints, failed);
}

}  // namespace shoal::studies
