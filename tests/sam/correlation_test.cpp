#include "models/common/correlation.hpp"

#include "models/likelihood.hpp"
#include "tests/helpers.hpp"
#include "tests/support/dense.hpp"

namespace shoal::testing {
namespace {

void expect_dense_density(const models::Correlation& chain, const std::function<double(int, int)>& correlation) {
  const std::vector values{0.3, -1.2, 0.8, 2.0};
  const std::vector sds{0.5, 1.5, 1.0, 2.5};
  std::vector<models::Variate> marginals;
  Matrix covariance = zero_matrix(4);
  for (int i = 0; i < 4; ++i) {
    marginals.push_back({values[i] + i, 1.0 * i, sds[i]});
    for (int j = 0; j < 4; ++j) covariance[i][j] = sds[i] * sds[j] * (i == j ? 1.0 : correlation(i, j));
  }
  models::Problem problem;
  add_correlated(problem, marginals, chain);
  double nll = 0.0;
  for (const models::Expr& term : make_density(problem).terms) nll += term.number();
  EXPECT_NEAR(nll, normal_nll(values, covariance), 1e-12);
}

TEST(Correlation, EachStructureGivesTheDenseNormalDensity) {
  expect_dense_density(models::independent(4), [](int, int) { return 0.0; });
  expect_dense_density(models::exchangeable(4, -0.2), [](int, int) { return -0.2; });
  expect_dense_density(models::markov(std::vector<models::Expr>(3, 0.7)),
                       [](int i, int j) { return std::pow(0.7, std::abs(i - j)); });
  expect_dense_density(models::separable(models::autoregressive(std::vector{1990, 1993}, 0.8),
                                         models::autoregressive(std::vector{1, 2}, -0.5)),
                       [](int i, int j) {
                         return std::pow(0.8, 3 * std::abs(i / 2 - j / 2)) * std::pow(-0.5, std::abs(i % 2 - j % 2));
                       });
  const auto uneven = [](int i, int j) { return 0.4 * std::cos(i + j); };
  expect_dense_density(models::from_covariance({{4.0},
                                                {2.0 * uneven(1, 0), 1.0},
                                                {2.0 * uneven(2, 0), uneven(2, 1), 1.0},
                                                {2.0 * uneven(3, 0), uneven(3, 1), uneven(3, 2), 1.0}}),
                       uneven);
}

}  // namespace
}  // namespace shoal::testing
