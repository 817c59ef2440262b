#include "studies/bayes/posterior_run.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "inference/statistics.hpp"
#include "io/text.hpp"

namespace shoal::studies {

namespace {

/// Why the draws should not be used, and what to do.
std::string explain_poor_draws(const sampling::Draws& draws, const Health& health,
                               const std::vector<std::string>& names, const std::string& facts) {
  constexpr std::size_t kMostNamed = 3;
  if (draws.values.empty()) {
    return "A chain found no point at which the posterior is defined. Check that the priors suit the data, and fix "
           "parameters that the data leave free.";
  }
  std::multimap<double, std::string> by_ess;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (!std::isnan(health.values[i].ess_bulk)) by_ess.emplace(health.values[i].ess_bulk, names[i]);
  }
  std::vector<std::string> worst;
  for (auto next = by_ess.begin(); next != by_ess.end() && worst.size() < kMostNamed; ++next)
    worst.push_back(next->second);
  // By Draws::Stop.
  const std::array causes{
      "It made all the draws that were asked for", "It stopped early, since the chains could only creep",
      "It stopped early, since its whole budget would not have been enough", "It used up its budget"};
  return fmt::format(
      "The sampler gave {}. {}. It mixed worst in {}. Use more informative priors, fix parameters that the data leave "
      "free, or lengthen the warm-up in [sampling].",
      facts, causes.at(static_cast<std::size_t>(draws.stop)), io::join(worst.empty() ? names : worst));
}

}  // namespace

Health::Health(const sampling::Draws& draws) : values(draws.convergence) {
  constexpr double kWorstRhat = 1.05;
  constexpr double kMostDivergent = 0.02;
  if (draws.values.empty()) {
    status = "undefined";
    max_rhat = min_ess = io::kMissing;
    return;
  }
  for (const sampling::Convergence& value : values) {
    max_rhat = std::fmax(max_rhat, value.rhat);
    min_ess = std::fmin(min_ess, value.ess_bulk);
  }
  if (max_rhat > kWorstRhat || min_ess < sampling::kLeastEss || max_rhat == 0.0 ||
      draws.stop == sampling::Draws::Stop::kStuck)
    status = "not_mixed";
  if (static_cast<double>(draws.divergences) > kMostDivergent * draws.chains * draws.length) status = "divergent";
}

Health record_draws(const sampling::Draws& draws, const std::vector<std::string>& names, Outcome& outcome) {
  constexpr double kEnoughEss = 400.0;
  Health health(draws);
  const std::int64_t count = std::int64_t{draws.chains} * draws.length;
  io::Value& summary = outcome.summary;
  summary.set("chains", draws.chains);
  summary.set("draws", count);
  summary.set("divergences", draws.divergences);
  summary.set("max_rhat", health.max_rhat);
  summary.set("min_ess_bulk", health.min_ess);
  summary.set("gradients", draws.gradients);
  summary.set("sampler_retries", draws.retries);
  const std::string facts =
      fmt::format("{} draws in {} chains, largest R-hat {:.3f}, lowest bulk ESS {:.0f}, {} divergences", count,
                  draws.chains, health.max_rhat, health.min_ess, draws.divergences);
  outcome.text += fmt::format("{}: {}\n", health.converged() ? "Sampled" : "THE SAMPLER DID NOT CONVERGE", facts);
  if (!health.converged() || !summary["converged"]) {
    outcome.converged = health.converged();
    summary.set("converged", health.converged());
    summary.set("status", health.status);
  }
  if (!health.converged()) {
    const std::string failure = explain_poor_draws(draws, health, names, facts);
    summary.set("failure", failure);
    outcome.warnings.push_back("the sampler did not converge, so do not use its results. " + failure);
  } else if (draws.divergences > 0 || health.max_rhat >= sampling::kGoodRhat || health.min_ess < kEnoughEss) {
    outcome.warnings.push_back("the posterior may be inexact, most of all in its tails: " + facts +
                               ". Raise 'acceptance' or 'ess' in [sampling].");
  }
  if (draws.moved_chains > 0) {
    outcome.warnings.push_back(
        fmt::format("{} chains first settled where the density is far lower, and were restarted beside the best. The "
                    "posterior may have a lesser mode, which these draws leave out.",
                    draws.moved_chains));
  }
  if (draws.cut_short > 0)
    outcome.warnings.push_back(fmt::format("{} trajectories reached their limit of 1,023 steps.", draws.cut_short));
  if (draws.values.empty()) return health;

  Table posterior =
      io::make_table("posterior", {"name", "median", "lower", "upper", "mcse_median", "ess_bulk", "ess_tail", "rhat"});
  Table all = io::make_table("draws", {".chain", ".iteration", ".draw"});
  for (std::int64_t draw = 0; draw < count; ++draw)
    io::add_row(all, {draw / draws.length + 1, draw % draws.length + 1, draw + 1});
  std::vector<std::vector<std::string>> rows{{"", "median", "95% interval", "bulk ESS", "R-hat"}};
  for (std::size_t i = 0; i < names.size(); ++i) {
    const sampling::Convergence& own = health.values[i];
    const Quantiles found(draws.values[i]);
    if (found.lower == found.upper) continue;
    io::add_row(posterior, {names[i], found.median, found.lower, found.upper, own.mcse_median, own.ess_bulk,
                            own.ess_tail, own.rhat});
    all.columns.push_back({names[i], draws.values[i], {}});
    rows.push_back({names[i], io::readable(found.median),
                    io::readable(found.lower) + " to " + io::readable(found.upper), io::fixed(own.ess_bulk, 0),
                    io::fixed(own.rhat, 3)});
  }
  outcome.tables.push_back(std::move(posterior));
  outcome.tables.push_back(std::move(all));
  constexpr std::size_t kMostRowsShown = 25;
  if (rows.size() <= kMostRowsShown) outcome.text += "\n" + io::align_columns(rows);
  return health;
}

PosteriorRun::PosteriorRun(models::Problem declared, const io::Value& table, Processors& processors)
    : problem(std::move(declared)), processors_(processors) {
  settings = sampler_settings(table, {}, processors.options().seed);
  if (table["priors"]) table["priors"].expected("left out for a Bayesian model, whose priors are in [priors]");
  const auto size = static_cast<int>(problem.parameters.size());
  inference::Density density{.graph = problem.graph.get(),
                             .parameter_count = size,
                             .switch_count = static_cast<int>(real_target().size()),
                             .terms = {posterior.negative_log_density},
                             .first_switch = static_cast<int>(problem.data.size())};
  const auto here = [&] { return static_cast<int>(reported.size()); };
  for (const models::Estimand& estimand : posterior.estimands) reported.push_back(estimand.value);
  space.monitored = quantities = here();
  for (const models::Quantity& quantity : std::span(problem.quantities).subspan(quantities))
    reported.push_back(quantity.log_value);
  predictions = here();
  for (const models::Variate& cell : problem.variates) reported.push_back(cell.prediction);
  sds = here();
  for (const models::Variate& cell : problem.variates) reported.push_back(cell.sd);
  curve = here();
  for (const auto& [biomass, production] : posterior.production_curve)
    reported.insert(reported.end(), {biomass, production});
  deviance = here();
  reported.push_back(posterior.deviance);
  space.kept = here();
  sampling::Guide& guide = space.guide.emplace();
  guide.first_standard = posterior.global_parameters;
  for (const models::Expr& value : posterior.guide_regressors) {
    guide.regressors.push_back(here());
    reported.push_back(value);
  }
  for (const models::Expr& value : posterior.guided) {
    guide.responses.push_back(here());
    reported.push_back(value);
  }
  density.reported = reported;
  objective = compile_fixed_effects_objective(density);

  for (const models::Parameter& parameter : problem.parameters) space.start.push_back(parameter.start);
  space.bounds.resize(size);
  space.dense = dense_count(table, posterior.global_parameters, size);
  space.covariance.resize(static_cast<std::size_t>(size) * size);
  for (int i = 0; i < size; ++i) space.covariance[i * (size + 1)] = posterior.start_sds[i] * posterior.start_sds[i];
}

sampling::SamplerSettings PosteriorRun::brief_settings() const {
  sampling::SamplerSettings brief = settings;
  brief.chains = 2;
  brief.draws = 300;
  brief.most_draws = 1200;
  brief.wanted_ess = 100.0;
  brief.most_gradients = 2e5;
  brief.warmup = settings.warmup * 3 / 2;  // Fewer chains learn less from each iteration.
  brief.retries = 1;
  return brief;
}

std::vector<double> PosteriorRun::target(std::vector<double> data, std::span<const double> on) const {
  data.insert(data.end(), on.begin(), on.end());
  data.insert(data.end(), posterior.first_guide.begin(), posterior.first_guide.end());
  return data;
}

std::vector<double> PosteriorRun::target(const models::Measurements& measurements) const {
  const models::EncodedData encoded = problem.encode(problem, measurements);
  std::vector<double> data;
  for (const models::Expr& value : encoded.data) data.push_back(value.number());
  std::vector<double> on;
  for (const models::Observation& cell : problem.observations) {
    const int datum = cell.value.node().index;
    const bool is_usable = std::isfinite(data[datum]) && (encoded.usable.empty() || encoded.usable[on.size()].is(1.0));
    if (!is_usable) data[datum] = problem.data[datum];
    on.push_back(is_usable ? 1.0 : 0.0);
  }
  return target(std::move(data), on);
}

inference::Runner PosteriorRun::runner_for(std::int64_t chains, const std::string& stage, const Bulk& bulk) const {
  return processors_.runner_for(
      {objective, {}, {.starts = {{space.start}}, .switches = real_target()}, chains, stage, bulk});
}

std::int64_t PosteriorRun::targets_at_once() const {
  return processors_.may_use_gpu() ? 512 : std::min(128, 32 * processors_.threads());
}

std::vector<sampling::Draws> PosteriorRun::sample(const std::vector<std::vector<double>>& targets,
                                                  const sampling::SamplerSettings& how, const std::string& stage,
                                                  std::int64_t first_target, double batches) const {
  constexpr double kStepsInDraw = 30.0;
  const Bulk bulk{batches > 0.0 ? "batches of chains" : "", batches * kStepsInDraw * (how.warmup + how.draws)};
  return sampling::sample(runner_for(std::ssize(targets) * how.chains, stage, bulk), objective, {}, space, how, targets,
                          first_target);
}

}  // namespace shoal::studies
