#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <numbers>
#include <vector>

#include "inference/quasi_newton.hpp"
#include "inference/statistics.hpp"
#include "kernels/random.hpp"
#include "studies/selftest/likelihood_replicates.hpp"
#include "tests/backends.hpp"

// Counts calls of malloc, through which operator new and Eigen both allocate. Sanitizers bring their own.
#ifndef __SANITIZE_ADDRESS__
namespace {
thread_local std::int64_t allocations = 0;  // NOLINT(cppcoreguidelines-avoid-non-const-global-variables)
}
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" void* __libc_malloc(std::size_t size);
extern "C" void* malloc(std::size_t size) {
  ++allocations;
  return __libc_malloc(size);
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
#endif

namespace shoal::testing {
namespace {

using inference::QuasiNewton;

/// Rosenbrock's valley, made undefined beyond x = 1.2.
QuasiNewton::Status descend_valley(QuasiNewton& optimiser, const std::vector<double>& start,
                                   const std::vector<inference::Bounds>& bounds) {
  optimiser.reset(start, bounds, {}, 1e-8);
  for (;;) {
    const double x = optimiser.point()[0];
    const double bend = optimiser.point()[1] - x * x;
    const std::vector gradient{-400.0 * x * bend - 2.0 * (1.0 - x), 200.0 * bend};
    const QuasiNewton::Status status = optimiser.tell(x <= 1.2, 100.0 * bend * bend + (1.0 - x) * (1.0 - x), gradient);
    if (status != QuasiNewton::Status::kRunning) return status;
  }
}

TEST(Optimiser, MovesAParameterThatAPhaseHeldAtOnce) {
  QuasiNewton optimiser(2);
  const auto minimise = [&] {
    int evaluations = 0;
    for (auto status = QuasiNewton::Status::kRunning; status == QuasiNewton::Status::kRunning; ++evaluations) {
      const std::vector gradient{optimiser.point()[0] - 1.0, optimiser.point()[1] - 0.5};
      status = optimiser.tell(true, 0.5 * (gradient[0] * gradient[0] + gradient[1] * gradient[1]), gradient);
    }
    return evaluations;
  };
  optimiser.reset(std::vector{0.0, 0.0}, std::vector<inference::Bounds>{{}, {0.0, 0.0}}, {}, 0.1);
  minimise();
  optimiser.resume_within(std::vector<inference::Bounds>(2), 1e-6);
  EXPECT_LT(minimise(), 20);
  EXPECT_NEAR(optimiser.point()[1], 0.5, 1e-6);
}

TEST(QuasiNewton, FindsTheMinimumFreeBoundedOrFixed) {
  QuasiNewton optimiser(2);
  ASSERT_EQ(descend_valley(optimiser, {-1.2, 1.0}, {{}, {}}), QuasiNewton::Status::kConverged);
  EXPECT_TRUE(all_near(optimiser.point(), std::vector{1.0, 1.0}, 1e-7));
  ASSERT_EQ(descend_valley(optimiser, {-1.2, 1.0}, {{-2.0, 0.5}, {}}), QuasiNewton::Status::kConverged);
  EXPECT_TRUE(all_near(optimiser.point(), std::vector{0.5, 0.25}, 1e-9));
  ASSERT_EQ(descend_valley(optimiser, {-2.0, 1.0}, {{-2.0, 2.0}, {}}), QuasiNewton::Status::kConverged)
      << "it must leave a bound";
  EXPECT_TRUE(all_near(optimiser.point(), std::vector{1.0, 1.0}, 1e-7));
  ASSERT_EQ(descend_valley(optimiser, {0.0, 0.0}, {{-0.3, -0.3}, {}}), QuasiNewton::Status::kConverged);
  EXPECT_TRUE(all_near(optimiser.point(), std::vector{-0.3, 0.09}, 1e-9));
}

// Conjugate gradients need as many steps as there are distinct curvatures. Plain BFGS, with whole steps, needs more.
TEST(QuasiNewton, EndsOnAQuadraticAsSoonAsExactLineSearchesWould) {
  constexpr int kSize = 30;
  const std::array curvatures{0.6, 1.0, 1.3, 1.6};
  std::vector<double> identity(std::size_t{kSize} * kSize, 0.0);
  for (int i = 0; i < kSize; ++i) identity[i * kSize + i] = 1.0;
  QuasiNewton optimiser(kSize);
  optimiser.reset(std::vector(kSize, 0.1), std::vector<inference::Bounds>(kSize), identity, 1e-12, true);
  std::vector<double> gradient(kSize);
  for (int evaluation = 0; evaluation < std::ssize(curvatures) + 1; ++evaluation) {
    double value = 0.0;
    for (int i = 0; i < kSize; ++i) {
      gradient[i] = curvatures[i % curvatures.size()] * optimiser.point()[i];
      value += 0.5 * gradient[i] * optimiser.point()[i];
    }
    ASSERT_EQ(optimiser.tell(true, value, gradient), QuasiNewton::Status::kRunning);
  }
  EXPECT_TRUE(all_near(optimiser.point(), std::vector(kSize, 0.0), 1e-12));
}

TEST(QuasiNewton, SettlesShortOfItsGoalOnlyWhereTheNextStepIsNegligible) {
  const auto status_at = [](double gradient, double variance, double settles_for) {
    QuasiNewton optimiser(1);
    optimiser.settle_for(settles_for);
    optimiser.reset(std::vector{0.0}, std::vector<inference::Bounds>(1), std::vector{variance}, 1e-5);
    // The first point is too loose to be believed, however small its gradient.
    EXPECT_EQ(optimiser.tell(true, 0.0, std::vector{gradient}), QuasiNewton::Status::kRunning);
    return optimiser.tell(true, -1e-6, std::vector{0.5 * gradient});
  };
  EXPECT_EQ(status_at(8e-5, 0.01, 1e-4), QuasiNewton::Status::kConverged);
  EXPECT_EQ(status_at(8e-5, 0.01, 0.0), QuasiNewton::Status::kRunning);
  EXPECT_EQ(status_at(8e-5, 100.0, 1e-4), QuasiNewton::Status::kRunning) << "it is flat";
  EXPECT_EQ(status_at(4e-4, 1e-6, 1e-4), QuasiNewton::Status::kRunning) << "it has not converged";
}

TEST(QuasiNewton, SaysWhyItStopped) {
  QuasiNewton optimiser(2);
  EXPECT_EQ(descend_valley(optimiser, {2.0, 1.0}, {{}, {}}), QuasiNewton::Status::kUndefinedAtStart);
  // A gradient that points the wrong way leaves no step that lowers the value.
  optimiser.reset(std::vector{1.0, 1.0}, std::vector<inference::Bounds>(2), {}, 1e-8);
  QuasiNewton::Status status = QuasiNewton::Status::kRunning;
  while (status == QuasiNewton::Status::kRunning)
    status = optimiser.tell(true, 1e6 * optimiser.point()[0], std::vector{-1.0, 0.0});
  EXPECT_EQ(status, QuasiNewton::Status::kStalled);
}

TEST(QuasiNewton, AsksForExactStatesSoonerOnceALooseValueHasMisledIt) {
  const auto tolerance_after = [](double true_value) {
    QuasiNewton optimiser(1);
    optimiser.reset(std::vector{0.0}, std::vector<inference::Bounds>(1), {}, 1e-5);
    const std::vector gradient{5.0};
    optimiser.tell(true, 0.0, gradient);
    while (optimiser.point()[0] != 0.0) optimiser.tell(true, 1.0, gradient);
    optimiser.tell(true, true_value, gradient);
    return optimiser.tolerance();
  };
  EXPECT_DOUBLE_EQ(tolerance_after(0.5), 0.1 * tolerance_after(0.0));
}

TEST(QuasiNewton, GivesUpSoonOnASearchThatGetsNowhere) {
  // Each step is accepted, but gains next to nothing and leaves the gradient as it was.
  QuasiNewton optimiser(2);
  optimiser.reset(std::vector{0.0, 0.0}, std::vector<inference::Bounds>(2), {}, 1e-8);
  QuasiNewton::Status status = QuasiNewton::Status::kRunning;
  while (status == QuasiNewton::Status::kRunning)
    status = optimiser.tell(true, -1e-5 * optimiser.point()[0], std::vector{-1e-5, 0.0});
  EXPECT_EQ(status, QuasiNewton::Status::kStalled);
  EXPECT_LT(optimiser.evaluations(), 70) << "its budget is 440";
}

#ifndef __SANITIZE_ADDRESS__
TEST(Lanes, FitReplicatesWithoutAllocating) {
  const Study study = cod_study();
  studies::Processors processors({.threads = 1});
  const studies::MainFit parent = fit_model(*study.loaded().model, processors);
  const studies::SelfTestDesign design = design_selftest(*study.loaded().model, parent, {}, 1);
  const auto cpu = kernels::make_cpu_backend(1);
  const auto allocations_for = [&](int replicates) {
    const std::int64_t before = allocations;
    fit_batch(
        {.backend = cpu.get()}, design.objective, design.start_states, design.task, {}, replicates,
        [](std::int64_t job, inference::FitTask& task) { task.replicate = job; },
        [](std::int64_t, const inference::Fit&) {});
    return allocations - before;
  };
  static_cast<void>(allocations_for(20));  // Only the first run writes the machine code.
  const std::int64_t set_up = allocations_for(20);
  EXPECT_GT(set_up, 0);
  EXPECT_EQ(allocations_for(120), set_up);
}
#endif

TEST(Random, PhiloxGivesItsPublishedAnswer) {
  // Random123's known answer for a zero counter and key is 6627e8d5 e169c58d bc57ac4c 9b00dbd8.
  const kernels::UniformPair pair = kernels::uniform_pair(0, 0, {}, 0);
  EXPECT_EQ(pair.first, (0x6627e8d5e169c + 0.5) * 0x1p-52);
  EXPECT_EQ(pair.second, (0xbc57ac4c9b00d + 0.5) * 0x1p-52);
}

SHOAL_ON_EACH_BACKEND(DrawsOnBackend);

TEST_P(DrawsOnBackend, AreThoseOfThePlainFormula) {
  using kernels::DrawKind;
  constexpr int kDraws = 5003;
  kernels::Schedule schedule;
  schedule.inbox = schedule.allocate(2);
  schedule.plan.replicate = 1;
  schedule.plan.seed = 5;
  schedule.numbers = {0.3, 7.0};
  const kernels::Range results = schedule.allocate(kDraws);
  std::vector<double> expected;
  for (int i = 0; i < kDraws; ++i) {
    const std::array others{DrawKind::kNormalT3Mixture, DrawKind::kResample, DrawKind::kUniform};
    const DrawKind kind = i % 7 == 0 ? others[i % others.size()] : DrawKind::kNormal;
    schedule.draws.push_back({kind, 1, 2000, static_cast<std::uint32_t>(i), results.first + i, {0, 2}});
    expected.push_back(kernels::draw_value(5, 12, schedule.draws.back(), schedule.numbers.data()));
  }
  schedule.steps = {{kernels::StepKind::kDraw, 0, {0, kDraws}}};
  const auto batch = backend().open(schedule, 1, 0);
  batch->write(0, 0, std::vector{1.0, 12.0});
  batch->run_round();
  std::vector<double> found(kDraws);
  batch->read(0, results.first, found);
  EXPECT_TRUE(all_near(found, expected, 1e-14, 1e-14));
}

TEST(Random, DrawsFollowTheirDistributions) {
  constexpr int kDraws = 100'000;
  const auto normal = [](double x) { return std::erfc(-x / std::numbers::sqrt2) / 2.0; };
  const auto t3 = [](double x) {
    return 0.5 + (std::atan(x / std::sqrt(3.0)) + std::sqrt(3.0) * x / (3.0 + x * x)) / std::numbers::pi;
  };
  for (const double fraction : {0.0, 0.3, 1.0}) {
    std::vector<double> draws(kDraws);
    const kernels::Draw draw{.kind = kernels::DrawKind::kNormalT3Mixture, .numbers = {0, 1}};
    for (int i = 0; i < kDraws; ++i) draws[i] = kernels::draw_value(5, i, draw, &fraction);
    std::sort(draws.begin(), draws.end());
    double distance = 0.0;
    for (int i = 0; i < kDraws; ++i) {
      distance = std::max(distance,
                          std::abs((1.0 - fraction) * normal(draws[i]) + fraction * t3(draws[i]) - (i + 0.5) / kDraws));
    }
    EXPECT_LT(distance * std::sqrt(kDraws), 1.95) << fraction;  // Kolmogorov's 99.9% point.
  }
}

}  // namespace
}  // namespace shoal::testing
