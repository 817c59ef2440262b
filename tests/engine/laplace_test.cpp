#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <numeric>
#include <vector>

#include "inference/backend_check.hpp"
#include "inference/joint_normal.hpp"
#include "inference/statistics.hpp"
#include "tests/backends.hpp"
#include "tests/support/dense.hpp"

namespace shoal::testing {
namespace {

using symbolic::Expr;
using symbolic::Space;

Expr normal_term(Expr error, Expr log_sd) {
  return 0.5 * square(error / exp(log_sd)) + log_sd + 0.5 * std::log(2.0 * std::numbers::pi);
}

/// A random walk from 0, with parameters (log sd of steps, log sd of noise, offset). It reports its last state.
struct WalkModel {
  static constexpr int kSteps = 12;

  /// With `counts`, the data are Poisson round exp(state + offset); otherwise normal round state + offset.
  explicit WalkModel(bool counts) {
    const auto parameter = [&](int i) { return graph.leaf(Space::kParameter, i); };
    Expr last;
    for (int i = 0; i < kSteps; ++i) {
      const Expr state = graph.leaf(Space::kState, i);
      const Expr datum = graph.leaf(Space::kDatum, i);
      const Expr mean = state + parameter(2);
      density.terms.push_back(normal_term(state - last, parameter(0)));
      density.terms.push_back(counts ? exp(mean) - datum * mean : normal_term(datum - mean, parameter(1)));
      density.state_places.push_back(i);
      density.data.push_back(i * 7 % 4 + 0.7 * i);
      last = state;
    }
    density.reported = {last};
    objective = compile_objective(density, {.variances = true});
  }

  /// Of the data, which are jointly normal when they are not counts.
  static Matrix covariance(const std::vector<double>& parameters) {
    Matrix matrix = zero_matrix(kSteps);
    for (int i = 0; i < kSteps; ++i) {
      for (int j = 0; j < kSteps; ++j) matrix[i][j] = (std::min(i, j) + 1) * std::exp(2.0 * parameters[0]);
      matrix[i][i] += std::exp(2.0 * parameters[1]);
    }
    return matrix;
  }

  [[nodiscard]] double exact_nll(const std::vector<double>& parameters) const {
    std::vector<double> errors = density.data;
    for (double& error : errors) error -= parameters[2];
    return normal_nll(errors, covariance(parameters));
  }

  symbolic::Graph graph;
  inference::Density density{.graph = &graph, .parameter_count = 3};
  inference::Objective objective;
  std::vector<double> zeros = std::vector(kSteps, 0.0);
};

std::vector<double> central_differences(const std::function<double(const std::vector<double>&)>& function,
                                        std::vector<double> point) {
  constexpr double kStep = 1e-5;
  std::vector<double> slopes;
  for (double& coordinate : point) {
    coordinate += kStep;
    const double above = function(point);
    coordinate -= 2.0 * kStep;
    slopes.push_back((above - function(point)) / (2.0 * kStep));
    coordinate += kStep;
  }
  return slopes;
}

SHOAL_ON_EACH_BACKEND(Laplace);

TEST_P(Laplace, IsExactForALinearNormalModel) {
  const WalkModel model(false);
  const std::vector parameters{-0.4, 0.2, 1.0};
  const Evaluated found = evaluate_once(backend(), model.objective, model.zeros, parameters);
  ASSERT_TRUE(found.ok);
  EXPECT_NEAR(found.value, model.exact_nll(parameters), 1e-11);
  EXPECT_TRUE(all_near(found.gradient,
                       central_differences([&](const auto& at) { return model.exact_nll(at); }, parameters), 1e-7));

  // Given the data, the last state has the variance of its noise: s^2 - s^4 (covariance^-1).
  const double noise = std::exp(2.0 * parameters[1]);
  EXPECT_NEAR(found.variances[0],
              noise - noise * noise * invert(WalkModel::covariance(parameters)).matrix.back().back(), 1e-12);
}

TEST_P(Laplace, GradientFollowsTheModeAndTheDeterminant) {
  const WalkModel model(true);
  const auto value = [&](const std::vector<double>& at) {
    return evaluate_once(backend(), model.objective, model.zeros, at).value;
  };
  const std::vector parameters{0.3, 0.0, -0.5};
  EXPECT_TRUE(all_near(evaluate_once(backend(), model.objective, model.zeros, parameters).gradient,
                       central_differences(value, parameters), 1e-7));
}

TEST_P(Laplace, FindsTheModeFromFarAwayAndFailsWhereThereIsNone) {
  const WalkModel model(true);
  const std::vector parameters{0.3, 0.0, -0.5};
  const double expected = evaluate_once(backend(), model.objective, model.zeros, parameters).value;
  for (const double start : {-25.0, 25.0}) {
    EXPECT_NEAR(evaluate_once(backend(), model.objective, std::vector(WalkModel::kSteps, start), parameters).value,
                expected, 1e-10);
  }
  EXPECT_FALSE(evaluate_once(backend(), model.objective, model.zeros, std::vector{0.0, 0.0, 1e4}).ok);
}

TEST_P(Laplace, EveryKernelAloneAgreesWithThePortableOne) {
  const auto kernels = inference::compare_kernels(*kernels::make_cpu_backend(1, "portable"), backend(),
                                                  {.years = 6, .series = 5, .lanes = 45, .timed = false});
  EXPECT_EQ(kernels.size(), 9);
  for (const inference::KernelComparison& kernel : kernels) EXPECT_LT(kernel.difference, 1e-11) << kernel.name;
}

TEST(StandardErrors, MatchTheClosedFormAndTheJointDraws) {
  // With both sds fixed the offset is a generalised least squares estimate, of variance 1 / (1' covariance^-1 1).
  const WalkModel model(false);
  const auto cpu = kernels::make_cpu_backend();
  const inference::FitTask task{.starts = {{{0.0, 0.0, 0.0}, {}}}, .bounds = {{0.0, 0.0}, {0.0, 0.0}, {}}};
  const inference::Fit fit = fit_one({.backend = cpu.get()}, model.objective, model.zeros, task);
  ASSERT_TRUE(fit.converged());
  double precision = 0.0;
  for (const auto& row : invert(WalkModel::covariance(fit.parameters)).matrix)
    precision += std::accumulate(row.begin(), row.end(), 0.0);
  EXPECT_NEAR(fit.uncertainty.parameter_sds[2], 1.0 / std::sqrt(precision), 1e-7);
  EXPECT_TRUE(std::isnan(fit.uncertainty.parameter_sds[0]));

  // A draw is linear in its normals, so the squares of the unit draws sum to the variance.
  const inference::JointNormal normal({.backend = cpu.get()}, model.objective, fit);
  double variance = 0.0;
  std::vector<double> parameters;
  std::vector<double> states;
  for (int i = 0; i < std::ssize(fit.states) + std::ssize(fit.parameters); ++i) {
    normal.departure([i](int index) { return index == i ? 1.0 : 0.0; }, parameters, states);
    variance += states.back() * states.back();
  }
  EXPECT_NEAR(fit.uncertainty.value_sds[0], std::sqrt(variance), 1e-7);
}

}  // namespace
}  // namespace shoal::testing
