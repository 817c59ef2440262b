// Each kind of batch work, three ways: on a real GPU against the CPU; as counts from the simulated GPU, with the bounds
// that docs/gpu.md gives; and by the work on the host that no number of threads can share.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <ctime>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include "runs/row_store.hpp"
#include "studies/advice/project.hpp"
#include "studies/advice/reference_points.hpp"
#include "studies/mse/mse.hpp"
#include "studies/selftest/selftest.hpp"
#include "tests/simulated_gpu/simulated_gpu.hpp"
#include "tests/support/files.hpp"

namespace shoal::benchmarks {
namespace {

using studies::Outcome;
using studies::Processors;

struct BatchWork {
  std::string name;
  /// How many replicates to time on a real GPU, to count on the simulated one, and to take the host's share from.
  int timed, counted, hosted;
  std::function<Outcome(int replicates, Processors&)> run;
};

/// North Sea cod if its data are there, and otherwise 4X5Y cod.
Study cod_with(const std::vector<std::string>& settings) {
  return Study::load(
      testing::has_reference() ? testing::reference_path("sam/nscod") : testing::project_path("data/cod-4x5y/sam.toml"),
      settings);
}

auto selftest_of(const char* study) {
  return [=](int replicates, Processors& processors) {
    const Study loaded = study == nullptr ? cod_with({}) : Study::load(testing::project_path(study));
    return run_selftest(loaded.loaded(), {.replicates = replicates}, processors);
  };
}

/// Ten procedures, each with a refit in every year but the last.
auto closed_loop_of(int years) {
  return [=](int replicates, Processors& processors) {
    std::string list;
    for (int i = 0; i < 10; ++i)
      list += fmt::format("{{name='{}', estimator='refit', rule={{f={}, lower=0, upper=150000}}}},", i, 0.1 + 0.03 * i);
    const Study study = cod_with(
        {fmt::format("mse={{years={}, lrp=107000, replicates={}, procedure=[{}]}}", years, replicates / 10, list)});
    return run_mse(study.loaded(), {}, processors);
  };
}

/// Twenty years of a rule without refits, where the host's share is greatest.
Outcome long_loop_of(int replicates, const std::string& rule, Processors& processors) {
  const Study study =
      cod_with({fmt::format("mse={{years=20, lrp=107000, replicates={}, procedure=[{{name='shortcut', "
                            "estimator='shortcut', error.sd=0.2, {}}}]}}",
                            replicates, rule)});
  return run_mse(study.loaded(), {}, processors);
}

Outcome one_rule_of(int replicates, Processors& processors) {
  return long_loop_of(replicates, "rule={f=0.3, lower=0, upper=150000}", processors);
}

Outcome grid_of(int replicates, Processors& processors) {
  return long_loop_of(replicates / 4, "rule={f=0.3, lower=0, upper=150000}, grid.f=[0.1, 0.2, 0.3, 0.4]", processors);
}

Outcome projection_of(int replicates, Processors& processors) {
  return run_project(
      cod_with({fmt::format("projection={{years=20, f_options=[0.3], replicates={}}}", replicates)}).loaded(), {},
      processors);
}

Outcome stochastic_points_of(int replicates, Processors& processors) {
  return run_reference_points(
      cod_with({fmt::format("reference_points.stochastic={{blim=100000, replicates={}}}", replicates)}).loaded(), {},
      processors);
}

std::vector<BatchWork> batch_work() {
  return {{"self_test", 20'000, 20'000, 4'000, selftest_of(nullptr)},
          {"closed_loop", 10'000, 10'000, 2'000, closed_loop_of(5)},
          {"long_refit_loop", 10'000, 0, 2'000, closed_loop_of(20)},
          {"long_loop", 100'000, 65'536, 8'192, one_rule_of},
          {"grid", 0, 0, 16'384, grid_of},
          {"projection", 200'000, 200'000, 50'000, projection_of},
          {"stochastic_points", 2'000, 1'000, 0, stochastic_points_of},
          {"chains", 512, 128, 0, selftest_of("data/shrimp/esquiman.toml")},
          {"length_model", 1'000, 256, 0, selftest_of("data/halibut-synthetic/base.toml")}};
}

template <class Job>
double wall_seconds(const Job& job) {
  const auto start = std::chrono::steady_clock::now();
  job();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// `auto` is told to take the GPU for all that it may, so the main fit stays on the CPU as it would for a user.
void gpu_against_cpu(benchmark::State& state, const BatchWork& work) {
  bool used_gpu = false;
  const auto on = [&](Backend backend) {
    return wall_seconds([&] {
      Processors processors({.backend = backend}, kernels::make_cuda_system(), testing::stopwatch_giving(1e6, 1.0));
      used_gpu = work.run(work.timed, processors).summary["backend"].text() == "cuda";
    });
  };
  if (!Processors({}).may_use_gpu()) return state.SkipWithError("there is no GPU");
  while (state.KeepRunning()) {
    const double cpu = on(Backend::kCpu);
    state.counters["GPU s, first run"] = on(Backend::kAuto);
    const double gpu = on(Backend::kAuto);
    state.counters.insert({{"CPU s", cpu}, {"GPU s", gpu}, {"CPU / GPU", cpu / gpu}, {"replicates", work.timed}});
    if (!used_gpu) state.SkipWithError("the GPU was refused, or failed: see 'shoal doctor'");
  }
}

/// The least time that a device could take: its peak rates on whole warps and sectors, or the busiest stream's series
/// of launches, waits, barriers and dependent operations, each at a cost that no device is likely to beat.
void add_bounds(const testing::SimulatedGpuSettings& gpu, double replicates, benchmark::UserCounters& counters) {
  double in_series = 0.0;
  for (const testing::GpuCounts& stream : gpu.streams)
    in_series = std::max(in_series,
                         2e-6 * stream.launches + 5e-6 * stream.waits + 2e-8 * stream.barriers + 1e-9 * stream.chain);
  const testing::GpuCounts all = gpu.total();
  const double on_bus = all.bus_bytes / 32e9;
  counters["bound: series"] = replicates / in_series;
  counters["bound: RTX 4090"] =
      replicates / std::max({in_series, on_bus, all.spent.operations / 0.65e12, all.spent.bytes / 1.0e12});
  counters["bound: H100"] =
      replicates / std::max({in_series, on_bus, all.spent.operations / 17e12, all.spent.bytes / 3.35e12});
}

/// For one device of 16 GB with 16 host threads.
void gpu_counts(benchmark::State& state, const BatchWork& work) {
  testing::SimulatedGpuSettings gpu{.memory = std::size_t{16} << 30U, .compiles = true};
  while (state.KeepRunning()) {
    Processors processors({.threads = 16}, make_simulated_gpus(gpu), testing::stopwatch_giving(1e6, 1.0));
    work.run(work.counted, processors);
  }
  const testing::GpuCounts all = gpu.total();
  state.counters = {{"replicates", work.counted},
                    {"useful arithmetic", all.useful_share()},
                    {"useful traffic", all.useful.bytes / all.spent.bytes},
                    {"operations each", all.spent.operations / work.counted},
                    {"bytes each", all.spent.bytes / work.counted},
                    {"launches", all.launches},
                    {"waits", all.waits},
                    {"barriers", all.barriers},
                    {"allocations", all.allocations},
                    {"streams", static_cast<double>(gpu.streams.size())},
                    {"kernels", static_cast<double>(gpu.sources.size())}};
  add_bounds(gpu, work.counted, state.counters);
}

double own_cpu_seconds() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

/// Adds up the longest piece of each job that for_each_on_threads shares out, since more threads cannot shorten that.
/// Its threads report a count without a total after each piece.
class LongestPieces {
 public:
  void note(const Progress& progress) {
    thread_local double begun = 0.0;
    const double now = own_cpu_seconds();
    const double taken = now - std::exchange(begun, now);
    if (progress.total > 0 || progress.done == 0) return;
    if (progress.done == 1) jobs_.emplace_back();
    jobs_.back() = {progress.done, std::max(jobs_.back().longest, taken)};
  }

  [[nodiscard]] double seconds() const {
    // A job with so many is cut by replicate, and would be cut finer for more threads.
    constexpr std::int64_t kManyPieces = 200;
    double sum = 0.0;
    for (const Job& job : jobs_) sum += job.pieces < kManyPieces ? job.longest : 0.0;
    return sum;
  }

 private:
  struct Job {
    std::int64_t pieces = 0;
    double longest = 0.0;
  };
  std::vector<Job> jobs_;
};

/// With 16 threads, the calling one does only what is serial. Two sizes of run take out what is done once, and the
/// least of three turns takes out most of its noise.
void serial_host_work(benchmark::State& state, const BatchWork& work) {
  const auto seconds_for = [&](int replicates) {
    const testing::Scratch folder;
    LongestPieces pieces;
    RunOptions options{.threads = 16, .checkpoint = {.folder = folder.path()}};
    options.progress = [&](const Progress& progress) {
      pieces.note(progress);
      return true;
    };
    // A GPU is there, so that batches have the size that it would get, but the CPU's threads stand in for it.
    testing::SimulatedGpuSettings gpu;
    Processors processors(options, make_simulated_gpus(gpu), testing::stopwatch_giving(0.0, 1.0));
    const double start = own_cpu_seconds();
    Result(work.run(replicates, processors)).write(folder.path());
    return own_cpu_seconds() - start + pieces.seconds();
  };
  while (state.KeepRunning()) {
    double fewer = HUGE_VAL;
    double more = HUGE_VAL;
    for (int turn = 0; turn < 3; ++turn) {
      fewer = std::min(fewer, seconds_for(work.hosted));
      more = std::min(more, seconds_for(5 * work.hosted));
    }
    state.counters["microseconds each"] = 1e6 * (more - fewer) / (4.0 * work.hosted);
  }
}

/// Workers store a self-test's rows one at a time, under a lock. A row of North Sea cod has about this many numbers.
void serial_storing(benchmark::State& state) {
  const std::vector<double> row(570, 1.0);
  const testing::Scratch folder;
  runs::Ledger ledger(folder / "checkpoint.sqlite");
  runs::RowStore store(ledger, "replicates", static_cast<int>(row.size()), {});
  for (std::int64_t job = 1; state.KeepRunning(); ++job) store.put(job, row);
}
BENCHMARK(serial_storing)->Iterations(50'000)->Repetitions(5)->DisplayAggregatesOnly()->Unit(benchmark::kMicrosecond);

[[maybe_unused]] const bool kRegistered = [] {
  for (const BatchWork& work : batch_work()) {
    const auto add = [&](const char* prefix, auto* function) {
      benchmark::RegisterBenchmark((prefix + work.name).c_str(), function, work)
          ->Iterations(1)
          ->Unit(benchmark::kSecond);
    };
    if (work.timed > 0) add("gpu_against_cpu/", gpu_against_cpu);
    if (work.counted > 0) add("gpu_counts/", gpu_counts);
    if (work.hosted > 0) add("serial_host_work/", serial_host_work);
  }
  return true;
}();

}  // namespace
}  // namespace shoal::benchmarks
