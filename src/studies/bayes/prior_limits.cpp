// Warns where a posterior lies against a bound or a wall of its prior, which then shapes the result.
#include <algorithm>
#include <cmath>

#include "io/text.hpp"
#include "studies/bayes/bayes.hpp"

namespace shoal::studies {
namespace {

/// The draws of what a limit is on: one list, or one for each year of a series.
std::vector<std::vector<double>> limited_draws(const PosteriorRun& run, const sampling::Draws& draws,
                                               const models::PriorLimit& limit) {
  const std::vector<models::Estimand>& estimands = run.posterior.estimands;
  std::vector<double> own =
      draws.values[std::ranges::find(estimands, limit.estimand, &models::Estimand::name) - estimands.begin()];
  for (double& value : own) value = limit.is_variance ? std::sqrt(value) : value;
  if (limit.series.empty()) return {own};
  std::vector<std::vector<double>> years;
  for (std::size_t i = 0; i < run.problem.quantities.size(); ++i) {
    if (run.problem.quantities[i].name != limit.series) continue;
    std::vector<double>& ratios = years.emplace_back(draws.values[i]);
    for (std::size_t draw = 0; draw < ratios.size(); ++draw) ratios[draw] = std::exp(ratios[draw]) / own[draw];
  }
  return years;
}

}  // namespace

void record_prior_limits(const PosteriorRun& run, const sampling::Draws& draws, Outcome& outcome) {
  constexpr double kNear = 1.1;
  constexpr double kTellingShare = 0.1;
  std::vector<std::string> found;
  for (const models::PriorLimit& limit : run.posterior.limits) {
    double low = 0.0;
    double high = 0.0;
    for (const std::vector<double>& values : limited_draws(run, draws, limit)) {
      const auto share = [&](const auto& is_near) {
        return static_cast<double>(std::ranges::count_if(values, is_near)) / static_cast<double>(values.size());
      };
      low = std::max(low, share([&](double value) { return value < limit.lower * kNear; }));
      high = std::max(high, share([&](double value) { return value > limit.upper / kNear; }));
    }
    // A hard bound also stops the sampler, long before it holds much of the posterior.
    if (std::max(low, high) < kTellingShare / (limit.setting.ends_with("bounds") ? 10.0 : 1.0)) continue;
    found.push_back(fmt::format("{} is against its {} bound of {:g} in {} of the draws ({})", limit.name,
                                high > low ? "upper" : "lower", high > low ? limit.upper : limit.lower,
                                io::percent(std::max(low, high)), limit.setting));
  }
  if (found.empty()) return;
  const std::string text =
      io::join(found, "; ") +
      ". The bound, and not the data, then shapes the result: widen it, or check the units of the data.";
  outcome.warnings.push_back(text);
  if (const io::Value& failure = outcome.summary["failure"])
    outcome.summary.set("failure", failure.text() + " Note that " + text);
}

}  // namespace shoal::studies
