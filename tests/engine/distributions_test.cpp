#include <cmath>
#include <functional>
#include <map>
#include <vector>

#include <boost/math/distributions/beta.hpp>
#include <boost/math/distributions/binomial.hpp>
#include <boost/math/distributions/chi_squared.hpp>
#include <boost/math/distributions/gamma.hpp>
#include <boost/math/distributions/negative_binomial.hpp>
#include <boost/math/distributions/poisson.hpp>

#include "inference/lane_program.hpp"
#include "inference/statistics.hpp"
#include "models/family.hpp"
#include "models/point.hpp"
#include "tests/backends.hpp"

namespace shoal::testing {
namespace {

namespace ours = models::distributions;
using Draws = std::vector<std::vector<double>>;

/// [replicate][value]
Draws draws_of(const kernels::Backend& backend, std::int64_t count,
               const std::function<std::vector<models::Expr>(ours::Noise&)>& draw) {
  inference::Generator generator(7, inference::Generator::Layout::kWhole);
  ours::Noise noise(generator, {1, 2000, 3});
  const inference::LaneProgram program(generator, draw(noise));
  Draws found(count);
  program.run(
      {.backend = &backend}, 1, count, [](std::int64_t) { return std::span<const double>(); },
      [&](std::int64_t job, std::span<const double> values) { found[job].assign(values.begin(), values.end()); });
  return found;
}

constexpr std::int64_t kSampleSize = 40'000;

/// The density, the draws and the residuals of ours, against Boost's distribution.
template <class Ours, class Theirs>
void expect_same_distribution(const Ours& own, const Theirs& other, bool is_discrete) {
  std::vector<double> values;
  for (const std::vector<double>& one : draws_of(*kernels::make_cpu_backend(2), kSampleSize,
                                                 [&](ours::Noise& noise) { return std::vector{own.draw(noise)}; }))
    values.push_back(one[0]);
  std::ranges::sort(values);
  double distance = 0.0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (i + 1 < values.size() && values[i + 1] == values[i]) continue;
    distance = std::max(distance, std::abs(cdf(other, values[i]) - (static_cast<double>(i) + 1.0) / kSampleSize));
    ASSERT_TRUE(!is_discrete || values[i] == std::floor(values[i]));
  }
  EXPECT_LT(distance, 1.95 / std::sqrt(kSampleSize)) << "Kolmogorov's test at 0.1%";
  for (const double x : {values[kSampleSize / 100], values[kSampleSize / 2], values[kSampleSize - 400]}) {
    // Rounding is relative to the terms, which are as large as x log x.
    EXPECT_NEAR(own.density(x).total().number(), -std::log(pdf(other, x)), 1e-11 + 1e-13 * x) << x;
    EXPECT_NEAR(own.residual(x).number(), (x - mean(other)) / standard_deviation(other), 1e-10) << x;
  }
}

TEST(Distributions, PoissonAndNegativeBinomialMatchBoost) {
  for (const double mean : {0.05, 3.0, 9.99, 10.0, 37.5, 1e6}) {
    SCOPED_TRACE(mean);
    expect_same_distribution(ours::Poisson{mean}, boost::math::poisson(mean), true);
    for (const double shape : {0.3, 12.0})
      expect_same_distribution(ours::NegativeBinomial{mean, shape},
                               boost::math::negative_binomial(shape, shape / (shape + mean)), true);
  }
}

TEST(Distributions, BinomialMatchesBoost) {
  for (const double trials : {1.0, 7.0, 20.0, 45.0, 500.0}) {
    for (const double chance : {0.01, 0.25, 0.5, 0.9}) {
      SCOPED_TRACE(fmt::format("{} {}", trials, chance));
      expect_same_distribution(ours::Binomial{trials, chance}, boost::math::binomial(trials, chance), true);
    }
  }
}

TEST(Distributions, GammaAndBetaMatchBoost) {
  for (const double shape : {0.1, 1.0, 4.5, 300.0}) {
    SCOPED_TRACE(shape);
    expect_same_distribution(ours::Gamma{2.5, shape}, boost::math::gamma_distribution(shape, 2.5 / shape), false);
    expect_same_distribution(ours::Beta{shape / (shape + 2.0), shape + 2.0}, boost::math::beta_distribution(shape, 2.0),
                             false);
  }
}

/// Over every way to share 6 trials among 3 classes: the chances sum to 1, the residuals have mean 0 and variance 1,
/// and the draws come as often as their chances say.
template <class Ours>
void expect_sound_composition(const Ours& own) {
  std::map<std::vector<double>, double> seen;
  for (const std::vector<double>& one :
       draws_of(*kernels::make_cpu_backend(2), kSampleSize, [&](ours::Noise& noise) { return own.draw(noise); }))
    ++seen[one];
  std::vector<double> moments(3);
  double chi_squared = 0.0;
  for (const int a : io::Span{0, 6}) {
    for (const int b : io::Span{0, 6 - a}) {
      const std::vector<double> counts{1.0 * a, 1.0 * b, 6.0 - a - b};
      const std::vector<models::Expr> x(counts.begin(), counts.end());
      const double chance = std::exp(-own.density(x).total().number());
      for (int power = 0; power < 3; ++power) moments[power] += chance * std::pow(own.residual(x)[1].number(), power);
      chi_squared += std::pow(seen[counts] - kSampleSize * chance, 2.0) / (kSampleSize * chance);
    }
  }
  EXPECT_TRUE(all_near(moments, std::vector{1.0, 0.0, 1.0}, 1e-12));
  EXPECT_EQ(seen.size(), 28);
  EXPECT_LT(chi_squared, quantile(boost::math::chi_squared(27), 0.999));
}

TEST(Distributions, CompositionsAgreeWithTheirOwnChances) {
  expect_sound_composition(ours::Multinomial{6.0, {0.25, 0.4, 0.35}});
  expect_sound_composition(ours::DirichletMultinomial{6.0, {0.25, 0.4, 0.35}, 1.5});
}

SHOAL_ON_EACH_BACKEND(DistributionsOnBackend);

TEST_P(DistributionsOnBackend, DrawTheSameCounts) {
  const auto draw = [](ours::Noise& noise) {
    std::vector counts = ours::DirichletMultinomial{200.0, {0.02, 0.58, 0.4}, 8.0}.draw(noise);
    counts.push_back(ours::NegativeBinomial{12.0, 2.0}.draw(noise));
    return counts;
  };
  EXPECT_EQ(draws_of(backend(), 200, draw), draws_of(*kernels::make_cpu_backend(1, "portable"), 200, draw));
}

/// One state with a normal prior, seen through a variate of each family. The Laplace approximation is then a formula
/// in one dimension, and its gradient needs the third derivatives of lgamma.
TEST_P(DistributionsOnBackend, HaveTheLaplaceValueAndItsGradient) {
  using models::Family;
  for (const Family family :
       {Family::kPoisson, Family::kNegativeBinomial, Family::kGamma, Family::kBeta, Family::kBinomial}) {
    models::Problem problem;
    const models::Expr centre = problem.add_parameter({.name = "centre"});
    const models::Expr spread = exp(problem.add_parameter({.name = "spread"}));
    const models::Expr state = problem.add_state(0.0, 2000);
    const double scale = family == Family::kBeta ? 1.0 : 20.0;
    problem.variates = {{.value = state, .prediction = centre, .sd = 0.8},
                        {.value = problem.add_datum(0.35 * scale),
                         .prediction = scale / (1.0 + exp(-state)),
                         .sd = spread,
                         .family = family,
                         .trials = 20.0}};
    const auto laplace = [&](const std::vector<double>& parameters) {
      const auto joint = [&](double x) {
        const std::vector states{x};
        return models::Point(problem, parameters, states)(problem.density(problem.variates[0]).total() +
                                                          problem.density(problem.variates[1]).total());
      };
      constexpr double kStep = 1e-3;
      double x = 0.0;
      const auto curvature = [&] { return (joint(x + kStep) - 2.0 * joint(x) + joint(x - kStep)) / (kStep * kStep); };
      for (int i = 0; i < 20; ++i) x -= (joint(x + kStep) - joint(x - kStep)) / (2.0 * kStep) / curvature();
      return joint(x) + 0.5 * std::log(curvature() / (2.0 * std::numbers::pi));
    };
    const Evaluated found =
        evaluate_once(backend(), compile_objective(make_density(problem)), std::vector{0.0}, std::vector{0.2, -1.3});
    ASSERT_TRUE(found.ok);
    // The differences' own errors are the square of their steps.
    EXPECT_NEAR(found.value, laplace({0.2, -1.3}), 1e-6);
    EXPECT_NEAR(found.gradient[0], (laplace({0.203, -1.3}) - laplace({0.197, -1.3})) / 0.006, 1e-5);
    EXPECT_NEAR(found.gradient[1], (laplace({0.2, -1.297}) - laplace({0.2, -1.303})) / 0.006, 1e-5);
  }
}

}  // namespace
}  // namespace shoal::testing
