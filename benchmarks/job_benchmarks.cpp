// Whole jobs, on North Sea cod and one core unless the name says otherwise. Each includes its main fit.
#include <algorithm>
#include <array>
#include <chrono>
#include <cstdint>
#include <ctime>
#include <filesystem>
#include <string>
#include <vector>

#include <benchmark/benchmark.h>

#include "inference/quasi_newton.hpp"
#include "io/json.hpp"
#include "studies/diagnose/diagnose.hpp"
#include "studies/retro/retro.hpp"
#include "tests/support/files.hpp"

namespace shoal::benchmarks {
namespace {

template <class Job>
void run_on_cod(benchmark::State& state, const std::string& name, std::int64_t items, const Job& job) {
  if (!testing::has_reference()) return state.SkipWithError("no reference data");
  const testing::Scratch folder;
  testing::link_sam_case(name, folder.path());
  try {
    const Study study = Study::load(folder.path());
    while (state.KeepRunning()) job(study);
  } catch (const kernels::DeviceError& error) {
    return state.SkipWithError(error.what());
  }
  state.SetItemsProcessed(state.iterations() * items);
}

const RunOptions kOneCore{.threads = 1, .backend = Backend::kCpu};

void main_fit(benchmark::State& state) {
  run_on_cod(state, "nscod", 1, [](const Study& study) { fit(study, kOneCore); });
}
BENCHMARK(main_fit)->Unit(benchmark::kMillisecond);

void self_test(benchmark::State& state, const char* name, const SelfTestOptions& test, const RunOptions& options) {
  run_on_cod(state, name, test.replicates, [&](const Study& study) { selftest(study, test, options); });
}

void by_wall_clock(benchmark::internal::Benchmark* suite) { suite->Unit(benchmark::kMillisecond)->UseRealTime(); }

// clang-format off
BENCHMARK_CAPTURE(self_test, observations, "nscod", {.replicates = 1000}, kOneCore)->Apply(by_wall_clock);
BENCHMARK_CAPTURE(self_test, two_threads, "nscod", {.replicates = 1000}, (RunOptions{.threads = 2, .backend = Backend::kCpu}))->Apply(by_wall_clock);
BENCHMARK_CAPTURE(self_test, states_too, "nscod", (SelfTestOptions{1000, SelfTestOptions::Simulate::kAll}), kOneCore)->Apply(by_wall_clock);
BENCHMARK_CAPTURE(self_test, correlated, "nscod-ar", {.replicates = 1000}, kOneCore)->Apply(by_wall_clock);
BENCHMARK_CAPTURE(self_test, unstructured, "nscod-us", {.replicates = 1000}, kOneCore)->Apply(by_wall_clock);
// clang-format on

/// What a study adds to a fit that has been made already.
template <class Add>
void after_fit(benchmark::State& state, const Add& add) {
  if (!testing::has_reference()) return state.SkipWithError("no reference data");
  const Study study = Study::load(testing::reference_path("sam/nscod"));
  studies::Processors processors(kOneCore);
  const auto estimator = make_estimator(study.loaded(), processors);
  while (state.KeepRunning()) {
    studies::Outcome outcome("benchmark", study.loaded());
    add(*study.loaded().model, *estimator, processors, outcome);
  }
}

void five_peels_after_fit(benchmark::State& state) {
  after_fit(state,
            [](const auto&, const auto& estimator, auto&, auto& outcome) { record_retro(estimator, {}, outcome); });
}
BENCHMARK(five_peels_after_fit)->Unit(benchmark::kMillisecond);

void residuals_after_fit(benchmark::State& state) { after_fit(state, studies::record_residuals); }
BENCHMARK(residuals_after_fit)->Unit(benchmark::kMillisecond);

void grid_of_100(benchmark::State& state) {
  if (!testing::has_reference()) return state.SkipWithError("no reference data");
  const testing::Scratch folder;
  testing::link_sam_case("nscod", folder.path());
  const std::filesystem::path study = folder.write("grid.toml", R"(
    model = "sam"
    data.folder = "."
    sam.config = "model.cfg"
    fit.starts = 1
    [grid]
    sam.f_sd = ["all", ["1", "2+"], ["1-2", "3+"], ["1", "2-4", "5+"], ["1-3", "4+"]]
    sam.f_correlation = ["ar", "independent"]
    fleets.catch.sd = ["all", ["1", "2+"], ["1", "2", "3+"], ["1", "2-4", "5+"], ["1-2", "3+"]]
    fleets.IBTS_Q1_gam.correlation = ["independent", "ar"])");
  while (state.KeepRunning()) {
    const Result result = compare({study}, {}, kOneCore);
    const std::vector<std::string>& statuses = result.table("comparison").column("status").text;
    state.counters["converged"] = static_cast<double>(std::count(statuses.begin(), statuses.end(), "converged"));
  }
}
BENCHMARK(grid_of_100)->Apply(by_wall_clock);

/// The real 3Ps cod, from one start. With no replicates, the fit with its standard errors.
void cod_3ps(benchmark::State& state) {
  if (!testing::has_reference()) return state.SkipWithError("no reference data");
  const testing::Scratch folder;
  std::filesystem::copy(testing::reference_path("cod-3ps"), folder.path());
  std::filesystem::copy(testing::project_path("tests/censored/cod-3ps.toml"), folder.path());
  const Study study = Study::load(folder / "cod-3ps.toml", {"fit.starts=1"});
  const std::int64_t replicates = state.range(0);
  while (state.KeepRunning()) {
    state.counters["converged"] =
        (replicates == 0 ? fit(study, kOneCore) : selftest(study, {.replicates = replicates}, kOneCore)).converged()
            ? 1.0
            : 0.0;
  }
  state.SetItemsProcessed(state.iterations() * std::max<std::int64_t>(replicates, 1));
}
BENCHMARK(cod_3ps)->Arg(0)->Arg(200)->Unit(benchmark::kMillisecond);

/// The cost of each further refit in a self-test of the synthetic halibut, with its simulation.
void length_refit(benchmark::State& state) {
  constexpr std::int64_t kReplicates = 400;
  const Study study = Study::load(testing::project_path("data/halibut-synthetic/base.toml"));
  std::clock_t first = 0;
  RunOptions options = kOneCore;
  options.progress = [&](const Progress& progress) {
    if (first == 0 && progress.stage == "replicates") first = std::clock();
    return true;
  };
  while (state.KeepRunning()) {
    first = 0;
    const Result result = selftest(study, {.replicates = kReplicates}, options);
    state.counters["ms_each"] = 1e3 * static_cast<double>(std::clock() - first) / CLOCKS_PER_SEC / kReplicates;
    const std::vector<std::string>& statuses = result.table("replicates").column("status").text;
    state.counters["converged"] = static_cast<double>(std::count(statuses.begin(), statuses.end(), "converged"));
  }
}
BENCHMARK(length_refit)->Apply(by_wall_clock);

/// The paper's design: two scenarios of 100 replicates and 47 years, with 8 refits in each replicate of qAdapt.
void halibut_closed_loop(benchmark::State& state) {
  const Study study = Study::load(testing::project_path("data/halibut-synthetic/mse.toml"));
  while (state.KeepRunning()) {
    const io::Value summary = io::parse_json(mse(study, {}, kOneCore).summary_json()).value_or(io::Value());
    for (const char* key : {"refits", "refits_converged"}) state.counters[key] = summary[key].number();
  }
}
BENCHMARK(halibut_closed_loop)->Apply(by_wall_clock);

/// Self-tests with and without a checkpoint take turns. `ratio` is of their median elapsed times.
void durability(benchmark::State& state) {
  run_on_cod(state, "nscod", 1, [&](const Study& study) {
    constexpr int kTurns = 7;
    std::array<std::vector<double>, 2> seconds;
    for (int turn = 0; turn < 2 * kTurns; ++turn) {
      const testing::Scratch folder;
      RunOptions options = kOneCore;
      if (turn % 2 == 1) options.checkpoint.folder = folder.path();
      const auto start = std::chrono::steady_clock::now();
      selftest(study, {.replicates = 1000}, options);
      seconds[turn % 2].push_back(std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    }
    for (std::vector<double>& times : seconds) std::sort(times.begin(), times.end());
    state.counters["ratio"] = seconds[1][kTurns / 2] / seconds[0][kTurns / 2];
  });
}
BENCHMARK(durability)->Apply(by_wall_clock);

/// One step of the host's optimiser, which a GPU run pays for each evaluation. The function is a quadratic.
void optimiser_step(benchmark::State& state) {
  const auto size = static_cast<int>(state.range(0));
  inference::QuasiNewton optimiser(size);
  const std::vector start(size, 1.0);
  const std::vector<inference::Bounds> bounds(size);
  std::vector<double> gradient(size);
  auto status = inference::QuasiNewton::Status::kConverged;
  while (state.KeepRunning()) {
    if (status != inference::QuasiNewton::Status::kRunning) optimiser.reset(start, bounds, {}, 1e-3);
    double value = 0.0;
    for (int i = 0; i < size; ++i) {
      gradient[i] = (1.0 + i) * optimiser.point()[i];
      value += 0.5 * gradient[i] * optimiser.point()[i];
    }
    status = optimiser.tell(true, value, gradient);
  }
}
BENCHMARK(optimiser_step)->Arg(9)->Arg(34)->Unit(benchmark::kMicrosecond);

}  // namespace
}  // namespace shoal::benchmarks
