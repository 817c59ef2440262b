// What a GPU would be asked to do, counted on a simulated one. benchmarks/gpu_benchmarks.cpp counts larger runs.
#include <algorithm>

#include "kernels/cuda/device_plan.hpp"
#include "studies/advice/project.hpp"
#include "studies/advice/reference_points.hpp"
#include "studies/mse/mse.hpp"
#include "studies/selftest/likelihood_replicates.hpp"
#include "tests/gpu/on_simulated_gpu.hpp"

namespace shoal::testing {
namespace {

class GpuCounting : public SimulatedGpu {
 protected:
  /// With counts that start from nothing.
  Result run_with(decltype(studies::run_mse)& command, const Study& study) {
    gpu.streams.clear();
    studies::Processors processors({.threads = 2}, make_simulated_gpus(gpu), stopwatch);
    return Result(command(study.loaded(), {}, processors));
  }

  static Study loop_of(int years, int replicates, int procedures) {
    std::string list;
    for (int i = 0; i < procedures; ++i)
      list += fmt::format("{{name='{}', estimator='refit', rule={{f={}, lower=0, upper='LRP'}}}},", i, 0.1 + 0.02 * i);
    return shipped("cod-4x5y/mse",
                   {"data.years=[2004,2017]",
                    fmt::format("mse={{years={}, replicates={}, procedure=[{}]}}", years, replicates, list)});
  }
};

TEST_F(GpuCounting, TilesAreFullAndAReplicateDoesNotDependOnItsBatch) {
  gpu.compiles = true;
  const std::vector<double> together = rows_of(run(kLarge), "replicates").numbers("nll");
  EXPECT_GT(gpu.total().useful_share(), 0.8);
  gpu.memory = 20U << 20U;  // One tile at a time, refilled.
  const std::vector<double> refilled = rows_of(run(260), "replicates").numbers("nll");
  EXPECT_TRUE(std::ranges::equal(refilled, std::span(together).first(260)));
}

TEST_F(GpuCounting, ProceduresShareTheirRefitsAndSetUpOnce) {
  const Result ten = run_with(studies::run_mse, loop_of(2, 80, 10));
  EXPECT_EQ(summary_of(ten)["backend_choices"]["refits"]["backend"].text(), "cuda");
  EXPECT_GT(gpu.total().useful_share(), 0.8);

  run_with(studies::run_mse, loop_of(2, 260, 1));
  const GpuCounts brief = gpu.total();
  run_with(studies::run_mse, loop_of(6, 260, 1));
  EXPECT_GT(gpu.total().launches, 2.0 * brief.launches);
  EXPECT_EQ(gpu.total().allocations, brief.allocations);
  EXPECT_EQ(gpu.streams.size(), 1U);
}

TEST_F(GpuCounting, ProjectionsAllocateNoMoreForMoreReplicates) {
  const auto allocations = [&](int replicates) {
    const Result result = run_with(
        studies::run_project,
        shipped("cod-4x5y/sam",
                {fmt::format("projection={{years=10, f_options=[0.1, 0.2, 0.3], replicates={}}}", replicates)}));
    EXPECT_EQ(summary_of(result)["backend"].text(), "cuda");
    EXPECT_EQ(gpu.streams.size(), 2U);
    return gpu.total().allocations;
  };
  EXPECT_EQ(allocations(50'000), allocations(120'000));
}

TEST_F(GpuCounting, StochasticPointsAndBatchesOfChainsCanGoThere) {
  const Study study =
      shipped("cod-4x5y/sam", {"reference_points={stochastic={blim=10000, replicates=256, years=100, kept_years=10}}"});
  EXPECT_EQ(summary_of(run_with(studies::run_reference_points, study))["backend"].text(), "cuda");
  // Simulated chains would take minutes, so this stops where they have passed their check and are to be timed.
  stopwatch = [](const kernels::Backend& backend, const studies::Work& work, std::int64_t /*jobs*/) {
    if (backend.name() == "cuda" && work.bulk.kind == "batches of chains") throw Cancelled();
    return 1.0;
  };
  studies::Processors processors({}, make_simulated_gpus(gpu), stopwatch);
  EXPECT_THROW(run_selftest(shipped("shrimp/esquiman").loaded(), {.replicates = 128}, processors), Cancelled);
}

TEST(LengthModelOnAGpu, RunsATenthOfTheFirstReleasesInstructionsInSeries) {
  constexpr double kFirstReleasesChain = 856'544;  // Version 0.1.1 ran the whole round on one warp.
  const Study study = shipped("halibut-synthetic/base");
  studies::Processors processors({.backend = Backend::kCpu});
  const models::Model& model = *study.loaded().model;
  const kernels::Schedule schedule = design_selftest(model, fit_model(model, processors), {}, 1).objective.schedule;
  double whole = 0.0;
  for (const kernels::Pass& pass : schedule.passes) whole += arithmetic_in(schedule, pass);
  double in_series = 0.0;
  double with_moves = 0.0;
  int barriers = 0;
  const kernels::DevicePlan plan(schedule);
  for (const kernels::Launch& launch : plan.launches) {
    in_series += launch.chain;
    with_moves += launch.chain_with_moves;
    barriers += launch.barriers;
  }
  fmt::print("{:.0f} of {:.0f} operations in series, {:.0f} instructions with loads and stores, {} barriers\n",
             in_series, whole, with_moves, barriers);
  EXPECT_LT(in_series, 0.1 * whole);
  EXPECT_LE(with_moves, 0.1 * kFirstReleasesChain);
}

}  // namespace
}  // namespace shoal::testing
