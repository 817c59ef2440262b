#include <algorithm>
#include <cmath>
#include <cstdint>
#include <iterator>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "inference/statistics.hpp"
#include "models/likelihood.hpp"
#include "studies/bayes/bayes.hpp"
#include "studies/bayes/default_priors.hpp"
#include "studies/fit/estimator.hpp"
#include "studies/table_layouts.hpp"

namespace shoal::studies {
namespace {

void record_estimates(const PosteriorRun& run, const sampling::Draws& draws, Outcome& outcome) {
  const models::Posterior& posterior = run.posterior;
  Table series = series_layout();
  for (int i = run.quantities; i < run.predictions; ++i) {
    const std::vector<double>& logs = draws.values[i];
    const Quantiles found(logs);
    io::add_row(series, {run.problem.quantities[i].name, run.problem.quantities[i].year, std::exp(found.median),
                         std::exp(found.lower), std::exp(found.upper),
                         found.lower == found.upper ? 0.0 : inference::standard_deviation(logs)});
  }
  outcome.tables.push_back(std::move(series));

  std::map<std::string, std::vector<double>> by_name;
  for (std::size_t i = 0; i < posterior.estimands.size(); ++i) by_name[posterior.estimands[i].name] = draws.values[i];
  const std::map<std::string, double> points =
      posterior.point_estimates ? posterior.point_estimates(by_name) : std::map<std::string, double>();
  Table estimates = estimate_layout();
  Table parameters = parameter_layout();
  for (const models::Estimand& estimand : posterior.estimands) {
    const Quantiles found(by_name[estimand.name]);
    const double estimate = points.contains(estimand.name) ? points.at(estimand.name) : found.median;
    const bool fixed = found.lower == found.upper;
    io::add_row(estimates, {estimand.name, estimate, found.lower, found.upper});
    io::add_row(parameters, {estimand.name, "from the posterior", estimate,
                             fixed ? io::kMissing : inference::standard_deviation(by_name[estimand.name]), estimate,
                             io::kMissing, fixed ? 1 : 0});
  }
  outcome.tables.push_back(std::move(estimates));
  outcome.tables.push_back(std::move(parameters));
  for (const auto& [name, value] : points)
    outcome.text += fmt::format("{}{} {}", name == points.begin()->first ? "The method's own estimates: " : ", ", name,
                                io::readable(value));
  if (!points.empty()) outcome.text += "\n";

  Table curve = io::make_table("production", {"biomass", "production"});
  for (int i = run.curve; i < run.deviance; i += 2)
    io::add_row(curve, {Quantiles(draws.values[i]).median, Quantiles(draws.values[i + 1]).median});
  outcome.tables.push_back(std::move(curve));
}

/// Without states to integrate out, a draw of the parameters is a draw of the series.
Table posterior_series(const MainFit& main, const sampling::Draws& draws, const inference::Runner& runner) {
  const std::size_t count = draws.values[0].size();
  std::vector<std::vector<double>> logs(main.problem.quantities.size(), std::vector(count, io::kMissing));
  evaluate_each(
      runner, main.objective, main.fit.states, static_cast<std::int64_t>(count),
      [&](std::int64_t job, std::vector<double>& parameters) {
        parameters.clear();
        for (const std::vector<double>& values : draws.values) parameters.push_back(values[job]);
        return inference::Request{.parameters = parameters, .report_below = inference::kAlways};
      },
      [&](std::int64_t job, const inference::Evaluation& found) {
        for (std::size_t i = 0; i < found.values.size(); ++i) logs[i][job] = found.values[i];
      });
  Table table = io::make_table("posterior_series", {"quantity", "year", "median", "lower", "upper"});
  for (std::size_t i = 0; i < logs.size(); ++i) {
    const Quantiles found(logs[i]);
    io::add_row(table, {main.problem.quantities[i].name, io::or_missing(main.problem.quantities[i].year),
                        std::exp(found.median), std::exp(found.lower), std::exp(found.upper)});
  }
  return table;
}

sampling::SamplerSettings marginal_defaults(const models::Problem& problem) {
  // The mode's curvature is already a good metric, and the Laplace approximation makes evaluations costly.
  sampling::SamplerSettings settings{.warmup = 100,
                                     .draws = 100,
                                     .wanted_ess = 400.0,
                                     .most_draws = 2000,
                                     .most_gradients = 2e5,
                                     .retries = 1,
                                     .acceptance = 0.8};
  if (!problem.fixed_effects_only) return settings;
  // Here they are cheap. But the posterior can be narrow where the stock is small, and with longer steps a chain
  // that goes there stays.
  settings.acceptance = 0.92;
  settings.most_draws *= 4;
  settings.most_gradients *= 4.0;
  return settings;
}

}  // namespace

sampling::Draws record_posterior(const PosteriorRun& run, Outcome& outcome) {
  sampling::Draws draws = std::move(run.sample({run.real_target()}, run.settings, "iterations")[0]);
  std::vector<std::string> names;
  for (const models::Estimand& estimand : run.posterior.estimands) names.push_back(estimand.name);
  record_draws(draws, names, outcome);
  if (!draws.values.empty()) {
    record_prior_limits(run, draws, outcome);
    record_estimates(run, draws, outcome);
    record_posterior_checks(run, draws, outcome);
  }
  return draws;
}

void record_marginal_posterior(const LoadedStudy& study, const MainFit& main, Processors& processors,
                               Outcome& outcome) {
  const io::Value& table = study.text.settings["sampling"];
  const int free = main.problem.estimated_parameter_count();
  if (free == 0) io::refuse({}, "every parameter is fixed, so there is nothing to sample. Remove --sample.");
  const sampling::SamplerSettings settings =
      sampler_settings(table, marginal_defaults(main.problem), processors.options().seed);
  const inference::FitTask task = refit_task(main);
  std::vector<models::Expr> priors = main.problem.prior_jacobians;
  if (!has_flat_priors(table))
    std::ranges::copy(default_priors(main.problem, task.starts[0].parameters), std::back_inserter(priors));
  inference::Density density = make_density(main.problem);
  density.terms.insert(density.terms.begin(), priors.begin(), priors.end());
  density.reported.clear();
  density.residuals.clear();
  const inference::Objective objective = compile_objective(density, {.variances = true});
  const inference::Fit mode =
      fit_one(processors.runner_for({objective, main.fit.states, task}), objective, main.fit.states, task);
  const inference::Fit& start = mode.converged() ? mode : main.fit;

  sampling::Space space{.start = start.parameters,
                        .bounds = task.bounds,
                        .dense = dense_count(table, free, free),
                        .covariance_is_measured = true,
                        .draws_reports = false,
                        .monitored = static_cast<int>(task.bounds.size())};
  std::vector<std::string> names;
  for (std::size_t i = 0; i < task.bounds.size(); ++i) {
    names.push_back(main.problem.parameters[i].name);
    for (std::size_t j = 0; j < task.bounds.size(); ++j) {
      if (!task.bounds[i].fixed() && !task.bounds[j].fixed())
        space.covariance.push_back(start.uncertainty.inverse_hessian[i * task.bounds.size() + j]);
    }
  }
  const inference::Runner runner =
      processors.runner_for({objective, start.states, task, settings.chains, "iterations"});
  const sampling::Draws draws = std::move(sample(runner, objective, start.states, space, settings, {{}})[0]);
  outcome.summary.set("priors", has_flat_priors(table) ? "flat" : "weak");
  outcome.text += fmt::format("\nParameters without a prior have {} ones.\n", outcome.summary["priors"].text());
  record_draws(draws, names, outcome);
  if (main.problem.fixed_effects_only && !draws.values.empty())
    outcome.tables.push_back(
        posterior_series(main, draws, processors.runner_for({main.objective, main.fit.states, task})));
}

Outcome run_sample(const LoadedStudy& study, Processors& processors) {
  return run_on_fit("fit", study, processors, [&](const Estimator& estimator, Outcome& outcome) {
    if (const MainFit* main = estimator.optimum()) record_marginal_posterior(study, *main, processors, outcome);
  });
}

}  // namespace shoal::studies
