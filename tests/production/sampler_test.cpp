#include "sampling/sampler.hpp"

#include <random>

#include "inference/statistics.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "sampling/convergence.hpp"
#include "studies/bayes/quantiles.hpp"
#include "tests/helpers.hpp"

namespace shoal::testing {
namespace {

using symbolic::Expr;

/// A density of `size` parameters and some switches, whose draws are its parameters.
struct Target {
  Target(int size, int switches,
         const std::function<Expr(const std::vector<Expr>&, const std::vector<Expr>&)>& penalty) {
    std::vector<Expr> parameters;
    std::vector<Expr> data;
    for (int i = 0; i < size; ++i) parameters.push_back(graph.leaf(symbolic::Space::kParameter, i));
    for (int i = 0; i < switches; ++i) data.push_back(graph.leaf(symbolic::Space::kDatum, i));
    objective = inference::compile_fixed_effects_objective(
        {.graph = &graph, .parameter_count = size, .switch_count = switches, .terms = {penalty(parameters, data)}});
    space = {.start = std::vector(size, 0.0),
             .bounds = std::vector<inference::Bounds>(size),
             .draws_reports = false,
             .monitored = size};
  }

  [[nodiscard]] std::vector<sampling::Draws> draw(const sampling::SamplerSettings& settings,
                                                  const std::vector<std::vector<double>>& data = {{}},
                                                  int threads = 1) const {
    const auto cpu = kernels::make_cpu_backend(threads);
    return sampling::sample({.backend = cpu.get()}, objective, {}, space, settings, data);
  }

  symbolic::Graph graph;
  inference::Objective objective;
  sampling::Space space;
};

/// Within four Monte Carlo errors, for the mean and for the variance.
void expect_moments(const sampling::Draws& draws, int value, double mean, double variance) {
  std::vector<double> squares;
  for (const double x : draws.values[value]) squares.push_back((x - mean) * (x - mean));
  for (const auto& [values, expected] : {std::pair(draws.values[value], mean), {squares, variance}}) {
    const double error =
        inference::standard_deviation(values) / std::sqrt(sampling::convergence_of(values, draws.chains).ess_bulk);
    EXPECT_NEAR(inference::mean(values), expected, 4.0 * error) << value;
  }
}

TEST(Sampler, HasTheMomentsOfACorrelatedNormalAndALogGammaWithEitherMetric) {
  Target target(3, 0, [](const auto& x, const auto&) {
    return 0.5 * square((x[0] - 3.0) / 10.0) + 0.5 * square((x[1] - 0.01 * x[0]) / 0.03) + exp(x[2]) - 2.0 * x[2];
  });
  for (const int dense : {0, 3}) {
    target.space.dense = dense;
    const sampling::Draws draws = target.draw({.draws = 3000})[0];
    expect_moments(draws, 0, 3.0, 100.0);
    expect_moments(draws, 1, 0.03, 0.0109);
    // The digamma and trigamma functions at 2.
    expect_moments(draws, 2, 1.0 - std::numbers::egamma, std::numbers::pi * std::numbers::pi / 6.0 - 1.0);
    EXPECT_NEAR(inference::correlation(draws.values[0], draws.values[1]), 0.1 / std::sqrt(0.0109), 0.005);
    EXPECT_EQ(draws.divergences, 0);
  }
}

// Beyond 0 the sd is a hundredth of what it is before, so a step that suits the rest must be cut up there.
TEST(Sampler, HasTheMomentsOfANormalAgainstAStiffWallWithoutDiverging) {
  constexpr double kWallSd = 0.01;
  const Target target(5, 0, [](const auto& x, const auto&) {
    Expr penalty = 0.5 * square(min(x[0], 0.0)) + 0.5 * square(max(x[0], 0.0) / kWallSd);
    for (int i = 1; i < 5; ++i) penalty += 0.5 * square(x[i]);
    return penalty;
  });
  const sampling::Draws draws = target.draw({.draws = 6000})[0];
  // The moments of a split normal.
  const double mean = std::sqrt(2.0 / std::numbers::pi) * (kWallSd - 1.0);
  expect_moments(draws, 0, mean, (1.0 - 2.0 / std::numbers::pi) * std::pow(1.0 - kWallSd, 2.0) + kWallSd);
  expect_moments(draws, 1, 0.0, 1.0);
  EXPECT_EQ(draws.divergences, 0);
}

TEST(Sampler, KeepsWithinBoundsThatThePosteriorLeansOn) {
  Target target(3, 0, [](const auto& x, const auto&) { return 0.5 * square(x[0]) - 2.0 * x[1]; });
  target.space.bounds = {{.lower = 0.0}, {.upper = 1.0}, {-1.0, 3.0}};
  const sampling::Draws draws = target.draw({.draws = 3000})[0];
  expect_moments(draws, 0, std::sqrt(2.0 / std::numbers::pi), 1.0 - 2.0 / std::numbers::pi);  // Half a normal.
  expect_moments(draws, 1, 0.5, 0.25);                                                        // An exponential.
  expect_moments(draws, 2, 1.0, 16.0 / 12.0);                                                 // A uniform.
  EXPECT_EQ(draws.divergences, 0);
}

TEST(Sampler, CountsDivergencesWhereTheDensityEnds) {
  const Target cut(1, 0, [](const auto& x, const auto&) { return 0.5 * square(x[0]) - log(step(0.5 - x[0])); });
  EXPECT_GT(cut.draw({.draws = 300, .most_draws = 300})[0].divergences, 0);
}

TEST(Sampler, StopsSoonAndSaysWhyWhenChainsCannotMix) {
  using Stop = sampling::Draws::Stop;
  // A diagonal metric needs about a million steps to cross this ridge.
  const Target ridge(
      2, 0, [](const auto& x, const auto&) { return 0.5 * square(1e3 * (x[0] - x[1])) + 0.5 * square(1e-3 * x[0]); });
  const sampling::Draws stuck = ridge.draw({})[0];
  EXPECT_EQ(stuck.stop, Stop::kStuck);
  EXPECT_EQ(stuck.length, 20);

  // No chain crosses between the two wells.
  const Target wells(1, 0, [](const auto& x, const auto&) { return 50.0 * square(square(x[0]) - 1.0); });
  const sampling::Draws split = wells.draw({.chains = 16, .most_draws = 1000, .retries = 1})[0];
  EXPECT_GT(split.convergence[0].rhat, 1.1);
  EXPECT_EQ(split.retries, 1);
  EXPECT_EQ(split.moved_chains, 0);

  const Target normal(1, 0, [](const auto& x, const auto&) { return 0.5 * square(x[0]); });
  const sampling::Draws costly = normal.draw({.wanted_ess = 1e6, .most_gradients = 1e5})[0];
  EXPECT_EQ(costly.stop, Stop::kBudget);
  EXPECT_NEAR(static_cast<double>(costly.gradients), 1e5, 5e3);
}

// Talts et al. (2018): if the truth comes from the prior, its rank among the posterior's draws is uniform.
TEST(Sampler, PassesSimulationBasedCalibrationOnAnyThreads) {
  constexpr int kData = 5;
  constexpr int kSets = 400;
  constexpr int kBins = 10;
  const Target target(2, kData, [](const auto& x, const auto& y) {
    Expr penalty = 0.5 * square(x[0]) + 2.0 * square(x[1]);
    for (const Expr& value : y) penalty += x[1] + 0.5 * square((value - x[0]) * exp(-x[1]));
    return penalty;
  });
  std::mt19937 random(7);
  std::normal_distribution<double> normal;
  std::vector<std::vector<double>> truths(kSets);
  std::vector<std::vector<double>> data(kSets);
  for (int set = 0; set < kSets; ++set) {
    truths[set] = {normal(random), 0.5 * normal(random)};
    while (data[set].size() < kData) data[set].push_back(truths[set][0] + std::exp(truths[set][1]) * normal(random));
  }
  const sampling::SamplerSettings settings{.chains = 1, .warmup = 150, .draws = 90, .most_draws = 90, .retries = 0};
  const std::vector<sampling::Draws> draws = target.draw(settings, data, 2);
  for (int value = 0; value < 2; ++value) {
    std::vector<double> counts(kBins, 0.0);
    for (int set = 0; set < kSets; ++set) {
      int rank = 0;
      for (int i = 0; i < 90; i += 10) rank += draws[set].values[value][i] < truths[set][value] ? 1 : 0;
      ++counts[rank];
    }
    double chi_square = 0.0;
    for (const double count : counts) chi_square += std::pow(count - 1.0 * kSets / kBins, 2.0) * kBins / kSets;
    EXPECT_LT(chi_square, 27.9) << "the 99.9% point with 9 degrees of freedom";
  }
  data.resize(3);
  EXPECT_EQ(target.draw(settings, data, 1)[2].values, draws[2].values);
}

TEST(Quantiles, AreThoseOfTheSortedDraws) {
  std::mt19937 random(4);
  std::lognormal_distribution<double> skewed(0.0, 3.0);
  for (const int count : {1, 2, 3, 41, 5000}) {
    for (const double tied : {0.0, 1.0, HUGE_VAL}) {
      std::vector<double> draws;
      for (int i = 0; i < count; ++i) draws.push_back(i % 50 == 1 ? tied : skewed(random));
      const studies::Quantiles found(draws);
      std::ranges::sort(draws);
      EXPECT_THAT((std::array{found.lower, found.median, found.upper}),
                  ElementsAre(inference::quantile(draws, 0.025), inference::quantile(draws, 0.5),
                              inference::quantile(draws, 0.975)));
    }
  }
}

TEST(Convergence, MatchesTheoryForAnAutoregressionAndSeesAStrayChain) {
  constexpr std::size_t kLength = 5000;
  std::mt19937 random(3);
  std::normal_distribution<double> normal;
  std::vector<double> draws{0.0};
  while (draws.size() < 4 * kLength) draws.push_back(0.6 * draws.back() + 0.8 * normal(random));
  const sampling::Convergence found = sampling::convergence_of(draws, 4);
  EXPECT_NEAR(found.ess_bulk, 20'000.0 * 0.4 / 1.6, 600.0);
  EXPECT_LT(found.rhat, 1.005);
  for (std::size_t i = 0; i < kLength; ++i) draws[i] *= 3.0;
  EXPECT_GT(sampling::convergence_of(draws, 4).rhat, 1.05) << "a chain with the same centre but another spread";
}

}  // namespace
}  // namespace shoal::testing
