// The back ends that the conformance tests run on. A test is skipped only if the hardware is absent: a back end
// that is there and cannot start fails it. "simulated_gpu" interprets its programs, and "compiled_gpu" runs the source
// that NVRTC would be given.
#pragma once

#include <cmath>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "inference/mailbox.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "models/likelihood.hpp"
#include "studies/fit/main_fit.hpp"
#include "tests/helpers.hpp"
#include "tests/simulated_gpu/simulated_gpu.hpp"

namespace shoal::testing {

class OnEachBackend : public ::testing::TestWithParam<std::string> {
 public:
  static auto names() {
    return ::testing::Values("avx512", "avx2", "portable", "simulated_gpu", "compiled_gpu", "cuda");
  }
  static std::string name_of(const ::testing::TestParamInfo<std::string>& info) { return info.param; }

 protected:
  void SetUp() override {
    if (is_gpu()) {
      settings_.compiles = GetParam() == "compiled_gpu";
      system_ = make_system();
      if (const std::string reason = GetParam() == "cuda" ? why_no_gpu() : ""; !reason.empty())
        GTEST_SKIP() << "there is no GPU: " << reason;
      backend_ = system_->make_backend({system_->list().at(0)}, 2);
    } else {
      if (std::ranges::count(kernels::supported_instruction_sets(), GetParam()) == 0)
        GTEST_SKIP() << "this processor lacks " << GetParam();
      backend_ = kernels::make_cpu_backend(2, GetParam());
    }
  }

  [[nodiscard]] const kernels::Backend& backend() const { return *backend_; }

  /// For running whole studies on it.
  std::unique_ptr<studies::Processors> processors() {
    const RunOptions options{.backend = is_gpu() ? Backend::kCuda : Backend::kCpu,
                             .instruction_set = is_gpu() ? "" : GetParam()};
    return std::make_unique<studies::Processors>(options, make_system());
  }

 private:
  [[nodiscard]] static bool is_gpu() { return GetParam().ends_with("_gpu") || GetParam() == "cuda"; }
  /// Empty if the driver lists one.
  [[nodiscard]] std::string why_no_gpu() const {
    try {
      return system_->list().empty() ? "the driver lists none" : "";
    } catch (const kernels::DeviceError& error) {
      return error.what();
    }
  }
  std::unique_ptr<kernels::GpuSystem> make_system() {
    return GetParam() == "cuda" ? kernels::make_cuda_system() : make_simulated_gpus(settings_);
  }

  SimulatedGpuSettings settings_;
  std::unique_ptr<kernels::GpuSystem> system_;
  std::unique_ptr<kernels::Backend> backend_;
};

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a name.
#define SHOAL_ON_EACH_BACKEND(Suite)     \
  class Suite : public OnEachBackend {}; \
  INSTANTIATE_TEST_SUITE_P(Conformance, Suite, OnEachBackend::names(), OnEachBackend::name_of)
// NOLINTEND(bugprone-macro-parentheses)

/// A copy of an evaluation that outlives it.
struct Evaluated {
  bool ok = false;
  double value = 0.0;
  std::vector<double> gradient, values, variances, states;
};

inline Evaluated evaluate_once(const kernels::Backend& backend, const inference::Objective& objective,
                               std::span<const double> start_states, std::span<const double> parameters) {
  Evaluated copy;
  const auto ask = [&](std::int64_t, std::vector<double>&) {
    return inference::Request{.parameters = parameters,
                              .report_below = inference::kAlways,
                              .wants_variances = objective.variances.count > 0,
                              .wants_states = true};
  };
  evaluate_each(
      {.backend = &backend}, objective, start_states, 1, ask, [&](std::int64_t, const inference::Evaluation& found) {
        const auto all = [](std::span<const double> values) { return std::vector(values.begin(), values.end()); };
        copy = {found.ok, found.value, all(found.gradient), all(found.values), all(found.variances), all(found.states)};
      });
  return copy;
}

/// Value, gradient, series and their variances at a study's start values.
inline void expect_same_as_cpu(const kernels::Backend& backend, const Study& study) {
  const models::Problem problem = study.loaded().model->declare(models::Gaps::kKeep);
  const inference::Objective objective = compile_objective(make_density(problem), {.variances = true});
  const std::vector<double> parameters = studies::default_task(problem).starts[0].parameters;
  const Evaluated expected =
      evaluate_once(*kernels::make_cpu_backend(1), objective, problem.state_starts(), parameters);
  const Evaluated found = evaluate_once(backend, objective, problem.state_starts(), parameters);
  ASSERT_TRUE(expected.ok && found.ok);
  EXPECT_NEAR(found.value, expected.value, 1e-9 * std::abs(expected.value));
  EXPECT_TRUE(all_near(found.gradient, expected.gradient, 1e-9, 1e-9));
  EXPECT_TRUE(all_near(found.values, expected.values, 1e-9));
  EXPECT_TRUE(all_near(found.variances, expected.variances, 0.0, 1e-9));
}

/// The gradient at `parameters` against central differences, in every `stride`th parameter.
inline void expect_gradient_of_differences(const models::Problem& problem, const std::vector<double>& parameters,
                                           std::size_t stride = 1) {
  constexpr double kStep = 1e-5;
  const inference::Objective objective = compile_objective(make_density(problem));
  const auto cpu = kernels::make_cpu_backend(1);
  const Evaluated at = evaluate_once(*cpu, objective, problem.state_starts(), parameters);
  ASSERT_TRUE(at.ok);
  for (std::size_t i = 0; i < parameters.size(); i += stride) {
    const auto value = [&](double shift) {
      std::vector<double> moved = parameters;
      moved[i] += shift;
      return evaluate_once(*cpu, objective, problem.state_starts(), moved).value;
    };
    // Rounding in the difference is about 1e-15 of the value over the step; truncation grows with the slope.
    const double tolerance = 1e-9 * (1e3 + std::abs(at.value)) + 1e-6 * std::abs(at.gradient[i]);
    EXPECT_NEAR(at.gradient[i], (value(kStep) - value(-kStep)) / (2.0 * kStep), tolerance)
        << problem.parameters[i].name;
  }
}

}  // namespace shoal::testing
