// The measured Hessian, on gradients in closed form.
#include "inference/curvature.hpp"

#include <cmath>
#include <random>
#include <vector>

#include <gmock/gmock.h>

namespace shoal::inference {
namespace {

constexpr int kMeasuredParameters = 6;

struct Measurement {
  Uncertainty uncertainty;
  int points = 0;
};

/// Of the sum of weight * (exp(x) - x) at x = 0, where each parameter's curvature is its weight. The one reported value
/// is the first parameter times 3, with a variance of 2 given the parameters.
Measurement measure_exponentials(const std::vector<double>& weights, double gradient_noise) {
  Objective objective;
  objective.parameters.count = kMeasuredParameters;
  objective.values.count = 1;
  Curvature curvature(objective);
  curvature.reset(std::vector(kMeasuredParameters, 0.0), std::vector<Bounds>(kMeasuredParameters));
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  Measurement found;
  for (bool done = false; !done; done = curvature.finish(found.uncertainty)) {
    for (int point = 0; point < curvature.points(); ++point, ++found.points) {
      std::vector<double> at;
      const Request request = curvature.request(point, at);
      std::vector<double> gradient;
      for (const double x : at)
        gradient.push_back(weights[gradient.size()] * std::expm1(x) + gradient_noise * normal(random));
      const std::vector values{3.0 * at[0]};
      const std::vector variances(request.wants_variances ? 1 : 0, 2.0);
      curvature.tell(point,
                     {.ok = true, .gradient = gradient, .reported = true, .values = values, .variances = variances});
    }
  }
  return found;
}

TEST(Curvature, TakesOnePointForEachParameterWhereTheGradientIsExact) {
  const std::vector weights{4.0, 1.0, 100.0, 0.1, 2500.0, 9.0};
  const auto [uncertainty, points] = measure_exponentials(weights, 0.0);
  EXPECT_EQ(points, kMeasuredParameters + 1);
  EXPECT_EQ(uncertainty.verdict, Uncertainty::Verdict::kSound);
  for (int i = 0; i < kMeasuredParameters; ++i)
    EXPECT_NEAR(uncertainty.parameter_sds[i] * std::sqrt(weights[i]), 1.0, 1e-6);
  EXPECT_NEAR(uncertainty.value_sds[0], std::sqrt(2.0 + 9.0 / 4.0), 1e-6);
}

TEST(Curvature, StaysAccurateWhateverTheRoundingInTheGradient) {
  for (double noise = 1e-14; noise < 2e-8; noise *= 2.0) {
    const Uncertainty uncertainty = measure_exponentials(std::vector(kMeasuredParameters, 1.0), noise).uncertainty;
    EXPECT_THAT(uncertainty.parameter_sds, ::testing::Each(::testing::DoubleNear(1.0, 1e-4))) << noise;
  }
}

TEST(Curvature, JudgesAFlatDirectionOnlyByCentralDifferences) {
  const auto [uncertainty, points] = measure_exponentials({1e-5, 1.0, 1.0, 1.0, 1.0, 1.0}, 0.0);
  EXPECT_EQ(points, 3 * kMeasuredParameters + 2);
  EXPECT_EQ(uncertainty.verdict, Uncertainty::Verdict::kUnidentified);
  EXPECT_THAT(uncertainty.flat_parameters, ::testing::ElementsAre(0));
}

}  // namespace
}  // namespace shoal::inference
