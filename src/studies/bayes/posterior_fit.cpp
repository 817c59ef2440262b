#include <algorithm>

#include "inference/statistics.hpp"
#include "studies/bayes/bayes.hpp"

namespace shoal::studies {
namespace {

void record_estimates(const PosteriorRun& run, const sampling::Draws& draws, Outcome& outcome) {
  const models::Posterior& posterior = run.posterior;
  Table series = io::make_table("series", {"quantity", "year", "estimate", "lower", "upper", "log_sd"});
  for (std::size_t i = 0; i < posterior.quantities.size(); ++i) {
    const std::vector<double>& logs = draws.values[run.quantities + i];
    const Quantiles found(logs);
    io::add_row(series, {posterior.quantities[i].name, posterior.quantities[i].year, std::exp(found.median),
                         std::exp(found.lower), std::exp(found.upper),
                         found.lower == found.upper ? 0.0 : inference::standard_deviation(logs)});
  }
  outcome.tables.push_back(std::move(series));

  std::map<std::string, std::vector<double>> by_name;
  for (std::size_t i = 0; i < posterior.estimands.size(); ++i) by_name[posterior.estimands[i].name] = draws.values[i];
  const std::map<std::string, double> points =
      posterior.point_estimates ? posterior.point_estimates(by_name) : std::map<std::string, double>();
  Table estimates = io::make_table("estimates", {"name", "estimate", "lower", "upper"});
  Table parameters = io::make_table("parameters", {"name", "label", "estimate", "sd", "natural", "gradient", "fixed"});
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

}  // namespace

sampling::Draws record_posterior(const PosteriorRun& run, Outcome& outcome) {
  sampling::Draws draws = std::move(run.sample({run.real_target()}, run.settings, {})[0]);
  std::vector<std::string> names;
  for (const models::Estimand& estimand : run.posterior.estimands) names.push_back(estimand.name);
  record_draws(draws, names, outcome);
  if (!draws.values.empty()) {
    record_estimates(run, draws, outcome);
    record_posterior_checks(run, draws, outcome);
  }
  return draws;
}

void record_marginal_posterior(const LoadedStudy& study, const MainFit& main, Processors& processors,
                               Outcome& outcome) {
  const io::Value& table = study.text.settings["sampling"];
  const inference::FitTask task = refit_task(main);
  sampling::Space space{.start = main.fit.parameters,
                        .bounds = task.bounds,
                        .draws_reports = false,
                        .monitored = static_cast<int>(task.bounds.size())};
  std::vector<std::string> names;
  for (std::size_t i = 0; i < task.bounds.size(); ++i) {
    names.push_back(main.problem.parameters[i].name);
    for (std::size_t j = 0; j < task.bounds.size(); ++j) {
      if (!task.bounds[i].fixed() && !task.bounds[j].fixed())
        space.covariance.push_back(main.fit.uncertainty.inverse_hessian[i * task.bounds.size() + j]);
    }
  }
  const int free = main.problem.estimated_parameter_count();
  if (free == 0) io::refuse({}, "every parameter is fixed, so there is nothing to sample. Remove --sample.");
  space.dense = dense_count(table, free, free);
  // Evaluations are costly here, and the fit's covariance is already a good metric.
  const sampling::SamplerSettings settings = sampler_settings(
      table, {.warmup = 150, .draws = 200, .wanted_ess = 400.0, .most_draws = 600, .retries = 0, .acceptance = 0.85},
      processors.options().seed);
  const inference::Runner runner =
      processors.runner_for({main.objective, main.fit.states, task, settings.chains, "chains"});
  outcome.text += "\n";
  record_draws(sample(runner, main.objective, main.fit.states, space, settings, {{}})[0], names, outcome);
}

}  // namespace shoal::studies
