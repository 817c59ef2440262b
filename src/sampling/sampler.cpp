#include "sampling/sampler.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>

#include "sampling/chain.hpp"
#include "sampling/convergence.hpp"

namespace shoal::sampling {
namespace {

struct ChainRun {
  Chain* chain;
  int length;
};

class ChainJob final : public inference::LaneJob {
 public:
  explicit ChainJob(const std::vector<ChainRun>& runs) : runs_(runs) {}

  inference::Request start(std::int64_t job) override {
    chain_ = runs_[job].chain;
    return chain_->run_to(runs_[job].length);
  }
  std::optional<inference::Request> resume(const inference::Evaluation& evaluation) override {
    return chain_->resume(evaluation);
  }

 private:
  const std::vector<ChainRun>& runs_;
  Chain* chain_ = nullptr;
};

/// With only the first `count` values of each draw, or all if that is negative.
Draws gather(std::span<const Chain> chains, int count) {
  Draws draws{static_cast<int>(chains.size()), chains[0].length()};
  for (const Chain& chain : chains) {
    draws.divergences += chain.divergences;
    draws.cut_short += chain.cut_short;
    draws.gradients += chain.gradients;
  }
  if (std::any_of(chains.begin(), chains.end(), [](const Chain& chain) { return chain.failed(); })) return draws;
  const std::size_t width = chains[0].draws().size() / draws.length;
  draws.values.resize(count < 0 ? width : count);
  for (std::vector<double>& values : draws.values) values.reserve(chains.size() * draws.length);
  for (const Chain& chain : chains) {
    for (std::size_t first = 0; first < chain.draws().size(); first += width) {
      for (std::size_t value = 0; value < draws.values.size(); ++value)
        draws.values[value].push_back(chain.draws()[first + value]);
    }
  }
  return draws;
}

/// Chains that share a step take equally long, so no lane waits for a slow one.
double median_step(std::span<const Chain> chains) {
  std::vector<double> steps;
  for (const Chain& chain : chains) steps.push_back(chain.step());
  std::sort(steps.begin(), steps.end());
  return steps[steps.size() / 2];
}

/// The length that the chains should have next; their present one if they are done.
int next_length(const Draws& draws, const SamplerSettings& settings) {
  if (draws.values.empty() || draws.length >= settings.most_draws) return draws.length;
  if (draws.length < settings.draws) return settings.draws;
  double growth = 1.0;
  for (const std::vector<double>& values : draws.values) {
    const Convergence found = convergence_of(values, draws.chains);
    if (found.ess_bulk < settings.wanted_ess) growth = std::max(growth, 1.1 * settings.wanted_ess / found.ess_bulk);
    if (found.rhat >= kGoodRhat) growth = std::max(growth, 1.5);
  }
  return std::min(settings.most_draws, static_cast<int>(draws.length * std::min(growth, 4.0)));
}

}  // namespace

std::vector<Draws> sample(const inference::Runner& runner, const inference::Objective& objective,
                          std::span<const double> start_states, const Space& space, const SamplerSettings& settings,
                          const std::vector<std::vector<double>>& targets, std::int64_t first_target) {
  // A few divergences remain in some posteriors at any step that is affordable, so later retries need more cause.
  constexpr double kTolerableShare = 4e-3;
  constexpr double kShortening = 0.6;
  // A brief run comes first, so that little is lost if the steps prove too long.
  const int pilot = settings.retries > 0 ? std::min(settings.draws, 120) : settings.draws;
  std::vector<Chain> chains;
  chains.reserve(targets.size() * settings.chains);
  std::vector<ChainRun> runs;
  for (const std::vector<double>& switches : targets) {
    for (int i = 0; i < settings.chains; ++i) {
      runs.push_back(
          {&chains.emplace_back(space, settings, switches, first_target * settings.chains + std::ssize(chains)),
           pilot});
    }
  }
  const auto chains_of = [&](std::size_t target) {
    return std::span(chains).subspan(target * settings.chains, settings.chains);
  };
  std::vector<int> retries(targets.size(), 0);
  std::vector<bool> finished(targets.size(), false);
  while (!runs.empty()) {
    run_jobs(runner, objective, start_states, std::ssize(runs), [&] { return std::make_unique<ChainJob>(runs); });
    runs.clear();
    for (std::size_t target = 0; target < targets.size(); ++target) {
      if (finished[target]) continue;
      const Draws draws = gather(chains_of(target), space.monitored);
      const double tolerated = retries[target] == 0 ? 0.0 : kTolerableShare * draws.chains * draws.length;
      const bool diverged = !draws.values.empty() && static_cast<double>(draws.divergences) > tolerated;
      const bool retry = diverged && retries[target] < settings.retries;
      const int length = retry ? pilot : next_length(draws, settings);
      retries[target] += retry ? 1 : 0;
      finished[target] = !retry && length == draws.length;
      const double step = retry ? kShortening * median_step(chains_of(target)) : 0.0;
      for (Chain& chain : chains_of(target)) {
        if (retry) chain.restart_with_step(step);
        if (!finished[target]) runs.push_back({&chain, length});
      }
    }
  }
  std::vector<Draws> all;
  for (std::size_t target = 0; target < targets.size(); ++target) {
    all.push_back(gather(chains_of(target), -1));
    all.back().retries = retries[target];
  }
  return all;
}

}  // namespace shoal::sampling
