// Counts, not times: what one replicate of North Sea cod asks of each kernel. docs/gpu.md derives its bounds from them.
#include <benchmark/benchmark.h>

#include <map>

#include "inference/backend_check.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cuda/device_plan.hpp"
#include "kernels/workload.hpp"
#include "studies/selftest/likelihood_replicates.hpp"
#include "tests/support/files.hpp"

namespace shoal::benchmarks {
namespace {

/// Wraps a CPU batch, and charges each step to the lanes that it would run for. It learns which those are by running
/// the steps one at a time and reading their guards.
class CountingBatch final : public kernels::Batch {
 public:
  CountingBatch(const inference::Objective& objective, std::map<std::string, kernels::Workload>& totals, double& rounds)
      : objective_(objective),
        one_step_(objective.schedule),
        totals_(totals),
        rounds_(rounds),
        batch_(kernels::make_cpu_backend(1)->open(one_step_, 1, 0)) {}

  [[nodiscard]] int lanes() const override { return batch_->lanes(); }
  void broadcast(kernels::Cell first, std::span<const double> values) override { batch_->broadcast(first, values); }
  void write(int lane, kernels::Cell first, std::span<const double> values) override {
    batch_->write(lane, first, values);
  }
  void read(int lane, kernels::Cell first, std::span<double> values) override { batch_->read(lane, first, values); }

  void run_round() override {
    rounds_ += lanes_with(objective_.in_use);
    for (const kernels::Step& step : objective_.schedule.steps) {
      const kernels::Workload each = workload_of(objective_.schedule, step);
      kernels::Workload& total = totals_[inference::step_name(objective_, step)];
      total.operations += lanes_with(step.guard) * each.operations;
      total.bytes += lanes_with(step.guard) * each.bytes;
      one_step_.steps = {step};
      batch_->run_round();
    }
  }

 private:
  double lanes_with(kernels::Cell flag) {
    double count = 0.0;
    for (int lane = 0; lane < lanes(); ++lane) {
      double value = 0.0;
      batch_->read(lane, flag, {&value, 1});
      count += value;
    }
    return count;
  }

  const inference::Objective& objective_;
  kernels::Schedule one_step_;
  std::map<std::string, kernels::Workload>& totals_;
  double& rounds_;
  std::unique_ptr<kernels::Batch> batch_;
};

struct CountingBackend final : kernels::Backend {
  explicit CountingBackend(const inference::Objective& counted) : objective(counted) {}
  [[nodiscard]] std::string name() const override { return "counting"; }
  [[nodiscard]] std::string description() const override { return name(); }
  [[nodiscard]] int workers(std::int64_t /*jobs*/) const override { return 1; }
  [[nodiscard]] std::unique_ptr<kernels::Batch> open(const kernels::Schedule& /*schedule*/, std::int64_t /*jobs*/,
                                                     int /*worker*/) const override {
    return std::make_unique<CountingBatch>(objective, totals, rounds);
  }
  void sort(std::span<double> values) const override { std::sort(values.begin(), values.end()); }

  const inference::Objective& objective;
  mutable std::map<std::string, kernels::Workload> totals;
  mutable double rounds = 0.0;
};

void workload_of_a_replicate(benchmark::State& state) {
  constexpr int kReplicates = 200;
  if (!testing::has_reference()) return state.SkipWithError("no reference data");
  const Study study = Study::load(testing::reference_path("sam/nscod"));
  studies::Processors processors({.backend = Backend::kCpu});
  const auto design = design_selftest(*study.loaded().model, fit_model(*study.loaded().model, processors), {}, 1);
  const CountingBackend counter(design.objective);
  while (state.KeepRunning()) {
    fit_batch(
        {.backend = &counter}, design.objective, design.start_states, design.task, {}, kReplicates,
        [](std::int64_t job, inference::FitTask& task) { task.replicate = job + 1; },
        [](std::int64_t, const inference::Fit&) {});
  }
  for (const auto& [name, total] : counter.totals) {
    state.counters[name + ": operations"] = total.operations / kReplicates;
    state.counters[name + ": bytes"] = total.bytes / kReplicates;
  }
  const kernels::DevicePlan plan(design.objective.schedule);
  state.counters["rounds"] = counter.rounds / kReplicates;
  state.counters["launches in a round"] = static_cast<double>(plan.launches.size());
  state.counters["device bytes in a lane"] = 8.0 * plan.schedule.cells;
  state.counters["bus bytes in a round"] = 8.0 * (plan.schedule.inbox.count + plan.schedule.outbox.count);
}
BENCHMARK(workload_of_a_replicate)->Iterations(1)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace shoal::benchmarks
