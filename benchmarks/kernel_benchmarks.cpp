// Each step of a round on North Sea cod, for each instruction set, and one evaluation against the number of years.
#include <benchmark/benchmark.h>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>
#ifdef __x86_64__
#include <immintrin.h>
#endif

#include "inference/mailbox.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/portability.hpp"
#include "kernels/workload.hpp"
#include "models/likelihood.hpp"
#include "studies/fit/main_fit.hpp"
#include "tests/support/synthetic_stock.hpp"

namespace shoal::benchmarks {
namespace {

/// A batch with every lane at the mode for the model's start values.
class WarmBatch {
 public:
  WarmBatch(const std::filesystem::path& path, const std::string& instruction_set)
      : study_(Study::load(path)),
        problem_(study_.loaded().model->declare(models::Gaps::kKeep)),
        objective_(compile_objective(make_density(problem_))),
        parameters_(studies::default_task(problem_).starts[0].parameters),
        batch_(kernels::make_cpu_backend(1, instruction_set)->open(objective_.schedule, 1, 0)),
        mailbox_(objective_, *batch_, problem_.state_starts()) {
    evaluate(true);
  }

  /// Moves one parameter back and forth, by about as much as a refit's steps do.
  void evaluate(bool first = false) {
    shift_ = -shift_;
    parameters_[0] += shift_;
    inference::Request request;
    request.parameters = parameters_;
    request.tolerance = 1e-5;
    for (int lane = 0; lane < lanes(); ++lane) mailbox_.post(lane, request, first);
    for (bool done = false; !done;) {
      batch_->run_round();
      for (int lane = 0; lane < lanes(); ++lane) done = mailbox_.collect(lane).has_value();
    }
  }

  /// From now on a round is only the nth step of this kind, in all lanes.
  void keep_only(kernels::StepKind kind, int nth) {
    std::vector<kernels::Step>& steps = objective_.schedule.steps;
    std::erase_if(steps, [&](const kernels::Step& step) { return step.kind != kind; });
    steps = {steps.at(nth < 0 ? std::ssize(steps) + nth : nth)};
    steps[0].guard = objective_.in_use;
  }

  /// Instructions interpreted in a round, for one lane.
  [[nodiscard]] double instructions() const {
    const kernels::Schedule& schedule = objective_.schedule;
    double total = 0.0;
    for (const kernels::Step& step : schedule.steps) {
      for (int i = 0; step.kind == kernels::StepKind::kSweep && i < step.items.count; ++i) {
        total +=
            1.0 * schedule.passes[step.items.first + i].code.count * schedule.passes[step.items.first + i].instances;
      }
    }
    return total;
  }

  /// Of the first step, for one lane. A multiply-add counts as one.
  [[nodiscard]] double operations() const {
    const kernels::Step& step = objective_.schedule.steps[0];
    const auto of = [&](const kernels::Step& one) { return kernels::workload_of(objective_.schedule, one).operations; };
    return of(step) + (step.kind == kernels::StepKind::kFactor ? of({kernels::StepKind::kSolve, step.guard}) : 0.0);
  }

  [[nodiscard]] int lanes() const { return batch_->lanes(); }
  [[nodiscard]] double bytes_per_lane() const { return 8.0 * objective_.schedule.cells; }
  void run_round() { batch_->run_round(); }

 private:
  Study study_;
  models::Problem problem_;
  inference::Objective objective_;
  std::vector<double> parameters_;
  std::unique_ptr<kernels::Batch> batch_;
  inference::Mailbox mailbox_;
  double shift_ = 0.01;
};

void kernel(benchmark::State& state, kernels::StepKind kind, int nth) {
  const std::vector<std::string> sets = kernels::supported_instruction_sets();
  if (!testing::has_reference() || state.range(0) >= std::ssize(sets)) return state.SkipWithError("not available here");
  WarmBatch batch(testing::reference_path("sam/nscod"), sets[state.range(0)]);
  batch.keep_only(kind, nth);
  while (state.KeepRunning()) batch.run_round();
  state.SetLabel(sets[state.range(0)]);
  state.SetItemsProcessed(state.iterations() * batch.lanes());
  if (kind == kernels::StepKind::kSweep) state.counters["instructions"] = batch.instructions();
  state.counters["operations"] =
      benchmark::Counter(batch.operations() * batch.lanes(), benchmark::Counter::kIsIterationInvariantRate);
}

void each_instruction_set(benchmark::internal::Benchmark* suite) {
  suite->DenseRange(0, 2)->Unit(benchmark::kMicrosecond);
}

BENCHMARK_CAPTURE(kernel, gradient_sweep, kernels::StepKind::kSweep, 1)->Apply(each_instruction_set);
BENCHMARK_CAPTURE(kernel, hessian_sweep, kernels::StepKind::kSweep, -5)->Apply(each_instruction_set);
BENCHMARK_CAPTURE(kernel, determinant_sweep, kernels::StepKind::kSweep, -4)->Apply(each_instruction_set);
BENCHMARK_CAPTURE(kernel, mode_shift_sweep, kernels::StepKind::kSweep, -3)->Apply(each_instruction_set);
BENCHMARK_CAPTURE(kernel, factor_and_solve, kernels::StepKind::kFactor, 0)->Apply(each_instruction_set);
BENCHMARK_CAPTURE(kernel, solve, kernels::StepKind::kSolve, 0)->Apply(each_instruction_set);
BENCHMARK_CAPTURE(kernel, selected_inverse, kernels::StepKind::kInvert, 0)->Apply(each_instruction_set);

#ifdef __x86_64__
/// The core's peak: independent multiply-adds on AVX-512 registers.
[[gnu::target("avx512f")]] void peak_rate(benchmark::State& state) {
  constexpr int kChains = 12;
  constexpr int kRounds = 10'000;
  if (kernels::supported_instruction_sets()[0] != "avx512") return state.SkipWithError("not available here");
  while (state.KeepRunning()) {
    __m512d sums[kChains];
    SHOAL_UNROLL
    for (int i = 0; i < kChains; ++i) sums[i] = _mm512_set1_pd(i);
    const __m512d half = _mm512_set1_pd(0.5);
    for (int round = 0; round < kRounds; ++round) {
      SHOAL_UNROLL
      for (__m512d& sum : sums) sum = _mm512_fmadd_pd(sum, half, half);
    }
    SHOAL_UNROLL
    for (const __m512d sum : sums) benchmark::DoNotOptimize(sum[0]);
  }
  state.counters["operations"] =
      benchmark::Counter(8.0 * kChains * kRounds, benchmark::Counter::kIsIterationInvariantRate);
}
BENCHMARK(peak_rate);
#endif

/// On a synthetic stock of six ages. `year_cost` is the time for one lane and one year, and is level if cost is linear.
void evaluation_by_years(benchmark::State& state) {
  const testing::Scratch folder;
  testing::SyntheticStock{.years = static_cast<int>(state.range(0)), .ages = 6}.write(folder.path());
  WarmBatch batch(folder.path(), {});
  while (state.KeepRunning()) batch.evaluate();
  state.SetComplexityN(state.range(0));
  state.counters["bytes_per_lane"] = batch.bytes_per_lane();
  state.counters["year_cost"] =
      benchmark::Counter(static_cast<double>(state.range(0) * batch.lanes()),
                         benchmark::Counter::kIsIterationInvariantRate | benchmark::Counter::kInvert);
}
BENCHMARK(evaluation_by_years)
    ->Arg(50)
    ->Arg(100)
    ->Arg(200)
    ->Arg(350)
    ->Arg(500)
    ->Unit(benchmark::kMillisecond)
    ->Complexity();

}  // namespace
}  // namespace shoal::benchmarks
