// The choice of back end, and what happens when a GPU is absent, wrong or fails, on simulated GPUs.
#include <map>

#include "kernels/cuda/shared_library.hpp"
#include "runs/shards.hpp"
#include "studies/doctor.hpp"
#include "studies/selftest/likelihood_replicates.hpp"
#include "tests/gpu/on_simulated_gpu.hpp"

namespace shoal::testing {
namespace {

TEST_F(SimulatedGpu, IsNotEvenStartedForASmallJob) {
  EXPECT_EQ(summary_of(run(50))["backend"].text(), "cpu");
  EXPECT_EQ(gpu.allocations_left, INT64_MAX);
}

TEST_F(SimulatedGpu, IsLeftAloneIfTheCpuIsQuickOrQuicker) {
  stopwatch = stopwatch_giving(1e-4, 1e-9);
  EXPECT_THAT(run(kLarge).text(), HasSubstr("The CPU was chosen for the replicates: the CPU needs about 0.96 s"));
  EXPECT_TRUE(gpu.streams.empty());
  stopwatch = stopwatch_giving(0.01, 0.02);
  const Result result = run(kLarge);
  EXPECT_EQ(summary_of(result)["backend"].text(), "cpu");
  EXPECT_THAT(summary_of(result)["backend_choices"]["replicates"]["reason"].text(),
              HasSubstr("about 192 s on the GPU and 96 s on the CPU"));
}

TEST_F(SimulatedGpu, ARealTrialTimesBothBackEnds) {
  std::map<std::string, double> seconds;
  stopwatch = [&](const kernels::Backend& backend, const studies::Work& work, std::int64_t /*jobs*/) {
    seconds[backend.name()] = studies::time_trial(backend, work, 5);
    return 1.0;
  };
  static_cast<void>(run(kLarge));
  EXPECT_GT(seconds["cpu"], 0.0);
  EXPECT_GT(seconds["cuda"], 0.0);
}

TEST_F(SimulatedGpu, AResumedRunKeepsItsChoiceAndAMixtureIsReported) {
  const Scratch folder;
  const RunOptions options{.checkpoint = {.folder = folder.path()}};
  const Result first = run(300, options);
  EXPECT_THAT(first.text(), HasSubstr("The GPU was chosen for the replicates: a brief trial"));
  stopwatch = stopwatch_giving(0.1, 1.0);
  const Result longer = run(303, options);
  EXPECT_EQ(summary_of(longer)["stored_backends"]["cuda"].big_whole(), 303);
  EXPECT_THAT(longer.warnings(), Not(Contains(HasSubstr("different back ends"))));
  gpu.devices = 0;
  EXPECT_THAT(run(305, options).warnings(),
              AllOf(Contains(HasSubstr("began on one")), Contains(HasSubstr("(2 on cpu, 303 on cuda)"))));
}

TEST_F(SimulatedGpu, AMergeOfShardsFromDifferentBackEndsWarns) {
  const Scratch folder;
  static_cast<void>(
      run(5, {.backend = Backend::kCuda, .checkpoint = {.folder = folder.path(), .shard = 1, .shards = 2}}));
  static_cast<void>(
      run(5, {.backend = Backend::kCpu, .checkpoint = {.folder = folder.path(), .shard = 2, .shards = 2}}));
  runs::merge_shards({folder.path()}, folder.path(), false);
  EXPECT_THAT(run(5, {.backend = Backend::kCpu, .checkpoint = {.folder = folder.path()}}).warnings(),
              Contains(HasSubstr("different back ends (3 on cpu, 2 on cuda)")));
}

TEST_F(SimulatedGpu, AnOldDriverIsNamedWithTheVersionThatIsNeeded) {
  EXPECT_EQ(kernels::driver_problem(12'020, 12'080), "");
  gpu.problem = kernels::driver_problem(12'040, 13'000);
  EXPECT_THAT(run(kLarge).warnings(),
              Contains(AllOf(HasSubstr("CUDA 12.4"), HasSubstr("CUDA 13.0"), HasSubstr("580"))));
}

TEST_F(SimulatedGpu, InterpretsWhatCannotBeCompiledAndSaysSo) {
  gpu.compiles = true;
  gpu.compiler_error = "out of patience";
  const Result result = run(3, {.backend = Backend::kCuda});
  EXPECT_THAT(result.warnings(), Contains(AllOf(HasSubstr("interpreted"), HasSubstr("out of patience"))));
  expect_nothing_lost(result, 3);
}

TEST_F(SimulatedGpu, FaultMidRunEndsOnTheCpuWithNothingLost) {
  // Little memory makes batches small, so that some replicates have finished when the fault comes.
  gpu.memory = 20U << 20U;
  std::int64_t done_on_gpu = 0;
  const auto fail_soon = [&](const Progress& progress) {
    if (done_on_gpu == 0 && progress.done >= 40) {
      done_on_gpu = progress.done;
      gpu.launches_left = 7;
    }
    return true;
  };
  const Result result = run(kLarge, {.progress = fail_soon});
  EXPECT_GE(done_on_gpu, 40);
  EXPECT_EQ(summary_of(result)["backend"].text(), "cuda+cpu");
  EXPECT_THAT(result.warnings(), Contains(AllOf(HasSubstr("launch failure"), HasSubstr("the CPU took over"))));
  expect_nothing_lost(result, kLarge);
}

TEST_F(SimulatedGpu, AnyFailedAllocationEndsOnTheCpu) {
  const Study study = cod_study();
  studies::Processors processors({});
  const studies::MainFit parent = fit_model(*study.loaded().model, processors);
  const auto system = make_simulated_gpus(gpu);
  const auto device = system->make_backend(system->list(), 1);
  const auto cpu = kernels::make_cpu_backend(1);
  int failures = 0;
  for (int allocation = 1; failures == allocation - 1; ++allocation) {
    gpu.allocations_left = allocation;
    double value = 0.0;
    evaluate_each(
        {device.get(), cpu.get(), [&](const std::string&) { ++failures; }}, parent.objective, parent.fit.states, 1,
        [&](std::int64_t, std::vector<double>&) { return inference::Request{.parameters = parent.fit.parameters}; },
        [&](std::int64_t, const inference::Evaluation& found) { value = found.value; });
    ASSERT_NEAR(value, parent.fit.nll, 1e-9) << "allocation " << allocation;
  }
  EXPECT_GE(failures, 3);
}

TEST_F(SimulatedGpu, TooLittleMemoryIsAWarningOrWhenDemandedAnError) {
  gpu.memory = 1U << 20U;
  EXPECT_THAT(run(kLarge).warnings(), Contains(HasSubstr("too little free memory")));
  EXPECT_THAT(device_error([&] { run(1, {.backend = Backend::kCuda}); }), HasSubstr("too little free memory"));
}

TEST_F(SimulatedGpu, ThatDisagreesIsRefused) {
  gpu.faulty_device = 0;
  const Result result = run(kLarge);
  EXPECT_EQ(summary_of(result)["backend"].text(), "cpu");
  EXPECT_THAT(result.warnings(), Contains(HasSubstr("differ from the CPU's")));
  EXPECT_THAT(device_error([&] { run(1, {.backend = Backend::kCuda}); }), HasSubstr("differ from the CPU's"));
}

TEST_F(SimulatedGpu, DevicesAreChosenByNumberAndShareTheWork) {
  gpu.devices = 3;
  gpu.faulty_device = 1;
  const Result result = run(260, {.backend = Backend::kCuda, .devices = {0, 2}});
  EXPECT_EQ(gpu.devices_used, 0b101U);
  expect_nothing_lost(result, 260);
  EXPECT_THAT(refusal([&] { run(1, {.devices = {3}}); }), HasSubstr("there is no GPU 3"));
  gpu.devices = 0;
  EXPECT_THAT(device_error([&] { run(1, {.backend = Backend::kCuda}); }), HasSubstr("no GPU was found"));
}

TEST_F(SimulatedGpu, SendsOnlyParametersAndResultsOverTheBusAndWaitsOnceARound) {
  const Study study = cod_study();
  studies::Processors processors({});
  const auto design = design_selftest(*study.loaded().model, fit_model(*study.loaded().model, processors), {}, 1);
  const kernels::Schedule& schedule = design.objective.schedule;
  const auto system = make_simulated_gpus(gpu);
  const auto batch = system->make_backend(system->list(), 1)->open(schedule, 32, 0);
  inference::Mailbox mailbox(design.objective, *batch, design.start_states);
  mailbox.post(5,
               {.parameters = design.task.starts[0].parameters,
                .replicate = 1,
                .tolerance = 1e-2,
                .report_below = inference::kAlways},
               true);
  gpu.streams[0] = {};
  int rounds = 0;
  for (bool done = false; !done; ++rounds) {
    batch->run_round();
    done = mailbox.collect(5).has_value();
  }
  EXPECT_EQ(gpu.total().bus_bytes, 8 * (rounds * 6 * schedule.inbox.count + schedule.outbox.count +
                                        schedule.report.count + schedule.plan.band.order));
  EXPECT_EQ(gpu.total().waits, rounds);
}

TEST_F(SimulatedGpu, SortsManyValues) {
  std::vector<double> values(20'000);
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = std::sin(static_cast<double>(i));
  std::vector<double> expected = values;
  std::sort(expected.begin(), expected.end());
  const auto system = make_simulated_gpus(gpu);
  system->make_backend(system->list(), 1)->sort(values);
  EXPECT_TRUE(values == expected);
  EXPECT_GT(gpu.total().bus_bytes, 0);
}

TEST_F(SimulatedGpu, DoctorTellsASoundDeviceFromAFaultyOne) {
  const inference::KernelTrial trial{.years = 5, .series = 4, .lanes = 32};
  const studies::Diagnosis sound = studies::examine_backends(*make_simulated_gpus(gpu), trial);
  EXPECT_TRUE(sound.healthy);
  EXPECT_THAT(sound.text, AllOf(HasSubstr("cuda, device 0"), HasSubstr("selected inverse"),
                                HasSubstr("cuBLAS: a batched product"), Not(HasSubstr("DISAGREES"))));
  gpu.blas_error = kernels::SharedLibrary("libcublas.so.0").error();
  EXPECT_THAT(studies::examine_backends(*make_simulated_gpus(gpu), trial).text,
              HasSubstr("cuBLAS: libcublas.so.0: cannot open shared object file"));
  gpu.faulty_device = 0;
  const studies::Diagnosis faulty = studies::examine_backends(*make_simulated_gpus(gpu), trial);
  EXPECT_FALSE(faulty.healthy);
  EXPECT_THAT(faulty.text, HasSubstr("DISAGREES"));
}

}  // namespace
}  // namespace shoal::testing
