#include "sampling/sampler.hpp"

#include <algorithm>
#include <atomic>
#include <deque>
#include <memory>
#include <span>

#include "sampling/ensemble.hpp"

namespace shoal::sampling {
namespace {

class ChainJob final : public inference::LaneJob {
 public:
  ChainJob(const std::vector<Chain*>& runs, std::atomic<std::int64_t>& iterations)
      : runs_(runs), iterations_(iterations) {}

  inference::Request start(std::int64_t job) override {
    chain_ = runs_[job];
    return chain_->begin_stage();
  }
  std::optional<inference::Request> resume(const inference::Evaluation& evaluation) override {
    const int before = chain_->length;
    const std::optional<inference::Request> request = chain_->resume(evaluation);
    if (chain_->length > before) ++iterations_;
    return request;
  }

 private:
  const std::vector<Chain*>& runs_;
  std::atomic<std::int64_t>& iterations_;
  Chain* chain_ = nullptr;
};

}  // namespace

std::vector<Draws> sample(const inference::Runner& runner, const inference::Objective& objective,
                          std::span<const double> start_states, const Space& space, const SamplerSettings& settings,
                          const std::vector<std::vector<double>>& targets, std::int64_t first_target) {
  std::deque<Ensemble> ensembles;
  std::vector<Ensemble*> running;
  for (const std::vector<double>& switches : targets) {
    const std::int64_t first_chain = (first_target + std::ssize(ensembles)) * settings.chains;
    running.push_back(&ensembles.emplace_back(space, settings, objective.values.count, switches, first_chain));
  }

  std::atomic<std::int64_t> iterations = 0;
  std::int64_t planned = 0;
  inference::Runner counting = runner;
  counting.on_progress = [&, told = std::int64_t{-1}](std::int64_t, std::int64_t) mutable {
    if (runner.on_progress && told != iterations) runner.on_progress(told = iterations, planned);
  };
  while (!running.empty()) {
    std::vector<Chain*> runs;
    planned = iterations;
    for (Ensemble* ensemble : running) {
      for (Chain& chain : ensemble->chains()) runs.push_back(&chain);
      planned += std::int64_t{settings.chains} * ensemble->iterations_left();
    }
    run_jobs(counting, objective, start_states, std::ssize(runs),
             [&] { return std::make_unique<ChainJob>(runs, iterations); });
    std::erase_if(running, [](Ensemble* ensemble) { return !ensemble->next_stage(); });
  }
  std::vector<Draws> all;
  for (Ensemble& ensemble : ensembles) all.push_back(std::move(ensemble).result());
  return all;
}

}  // namespace shoal::sampling
