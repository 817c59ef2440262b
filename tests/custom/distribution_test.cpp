// One `~` gives a density, a simulator and a residual. These tests hold the three against each other.
#include <numbers>

#include "inference/statistics.hpp"
#include "models/likelihood.hpp"
#include "studies/selftest/simulator.hpp"
#include "studies/study.hpp"
#include "tests/custom/own_model.hpp"
#include "tests/support/dense.hpp"

namespace shoal::testing {
namespace {

struct DistributionCase {
  std::string name;
  std::string statement;  ///< of x[y, ], with the positive m[y, ] and s
  double placeholder = 2.0;
};

std::string three_ages(int years, double value) {
  std::string text = "year,1,2,3\n";
  for (int year = 1; year <= years; ++year) text += fmt::format("{0},{1},{1},{1}\n", 1000 + year, value);
  return text;
}

class OwnDistribution : public ::testing::TestWithParam<DistributionCase> {
 protected:
  static std::string equations(const std::string& level) {
    return "a = positive(start = 1.5); s = positive(start = 0.5)\n" + level + R"(
      for (i in ages) S[i, ages] = s^2 * (0.4 + 0.6 * (i == ages))
      for (y in years) {
        m[y, ages] = (a * exp(u[y]))^ages
        )" +
           GetParam().statement + "\n}";
  }
  static constexpr const char* kFixed = "fixed = { a = 0.4, s = -0.7 }";
};

// For draws from the density f, the mean of g / f is 1 for any other density g. Here g has other parameters.
TEST_P(OwnDistribution, DrawsAgreeWithTheDensity) {
  constexpr int kDraws = 4000;
  const OwnModel own(equations("u[years] = 0"), "x = 'x.csv'");
  own.write("x.csv", three_ages(2, GetParam().placeholder));
  const studies::LoadedStudy study = studies::load_study(studies::read_study(own / "study.toml", {}));
  studies::MainFit given{study.model->declare(models::Gaps::kKeep)};
  const std::vector truth{0.4, -0.7};
  given.fit.parameters = truth;
  studies::Processors processors({.backend = Backend::kCpu});
  const std::vector<models::Simulation> drawn =
      simulator_at(*study.model, given, SelfTestOptions::Simulate::kObservations, 1).draw(1, kDraws, processors);
  const models::Problem& problem = given.problem;
  models::Expr total;
  for (const models::Expr& term : make_density(problem).terms) total += term;
  for (const std::vector<double>& other : {std::vector{0.42, -0.7}, {0.4, -0.8}}) {
    std::vector<double> ratios;
    for (const models::Simulation& one : drawn) {
      const std::vector<models::Expr> data = problem.encode(problem, one.measurements).data;
      const auto nll = [&](const std::vector<double>& parameters) {
        return symbolic::Substitution(*problem.graph,
                                      [&](symbolic::Space space, int index) {
                                        return space == symbolic::Space::kDatum ? data[index] : parameters[index];
                                      })(total)
            .number();
      };
      ratios.push_back(std::exp(nll(truth) - nll(other)));
    }
    const double error = inference::standard_deviation(ratios) / std::sqrt(kDraws);
    EXPECT_NEAR(inference::mean(ratios), 1.0, 3.5 * error);
    EXPECT_GT(error, 1e-4);
    EXPECT_LT(error, 0.02);
  }
}

TEST_P(OwnDistribution, ResidualsOfSimulatedDataAreStandardNormal) {
  constexpr int kYears = 250;
  const OwnModel own(equations("u[years] = state(); u[years] ~ normal(0, 0.1, rho_year = 0.6)"), "x = 'x.csv'");
  own.write("x.csv", three_ages(kYears, GetParam().placeholder));
  const Result simulated = simulate(own.study({kFixed}), {.simulate = SelfTestOptions::Simulate::kAll});
  std::string text = "year,age,value\n";
  for (const report::Rows& year : rows_of(simulated, "simulated").by("year")) {
    for (const report::Rows& cell : year.by("age"))
      text += fmt::format("{},{},{}\n", cell.number("year"), cell.number("age"), cell.number("value"));
  }
  own.write("x.csv", text);
  // What is simulated of an interval is its centre.
  if (GetParam().name == "censored")
    own.edit("m.model", "between(x[y, ], known(x[y, ]) + 1)", "between(x[y, ] - 0.5, x[y, ] + 0.5)");
  const Result result = diagnose(own.study(), {.only = {"residuals"}});
  ASSERT_TRUE(result.converged());
  std::vector<double> residuals = rows_of(result, "residuals").where("status", "ok").numbers("residual");
  const auto count = static_cast<double>(residuals.size());
  ASSERT_EQ(count, kYears * (GetParam().name.ends_with("multinomial") ? 2 : 3));
  std::ranges::sort(residuals);
  double distance = 0.0;
  for (std::size_t i = 0; i < residuals.size(); ++i) {
    const double share = (static_cast<double>(i) + 0.5) / count;
    distance = std::max(distance, std::abs(0.5 * std::erfc(-residuals[i] / std::numbers::sqrt2) - share));
  }
  EXPECT_LT(distance, 1.63 / std::sqrt(count));  // Kolmogorov's test at 1%.
  EXPECT_NEAR(inference::standard_deviation(residuals), 1.0, 0.08);
}

INSTANTIATE_TEST_SUITE_P(
    Each, OwnDistribution,
    ::testing::Values(DistributionCase{"normal", "x[y, ] ~ normal(m[y, ], s)"},
                      DistributionCase{"lognormal", "x[y, ] ~ lognormal(m[y, ], s)"},
                      DistributionCase{"t3", "x[y, ] ~ normal(m[y, ], s, t3 = 0.5)"},
                      DistributionCase{"by_age", "x[y, ] ~ normal(m[y, ], s * m[y, ], rho_age = 0.6)"},
                      DistributionCase{"by_year", "x[y, ] ~ normal(m[y, ], s, rho_year = -0.5)"},
                      DistributionCase{"by_both", "x[y, ] ~ lognormal(m[y, ], s, rho_year = 0.5, rho_age = 0.7)"},
                      DistributionCase{"mvnormal", "x[y, ] ~ mvnormal(m[y, ], S)"},
                      DistributionCase{"censored", "between(x[y, ], known(x[y, ]) + 1) ~ normal(m[y, ], s)"},
                      DistributionCase{"poisson", "x[y, ] ~ poisson(8 * s * m[y, ])"},
                      DistributionCase{"negative_binomial",
                                       "x[y, ] ~ negative_binomial(mean = 4 * m[y, ], size = 1 / s^2)"},
                      DistributionCase{"binomial", "x[y, ] ~ binomial(20, s * m[y, ] / (1 + s * m[y, ]))"},
                      DistributionCase{"gamma", "x[y, ] ~ gamma(mean = m[y, ], cv = s)"},
                      DistributionCase{"beta", "x[y, ] ~ beta(shape1 = m[y, ] / s, shape2 = 2 / s)", 0.5},
                      DistributionCase{"multinomial", "x[y, ] ~ multinomial(m[y, ] * c(1, s, 1))", 10.0},
                      DistributionCase{"dirichlet_multinomial", "x[y, ] ~ dirichlet_multinomial(m[y, ], 5 / s)", 10.0}),
    [](const auto& one) { return one.param.name; });

// The states are integrated exactly, so the marginal is one normal vector.
TEST(OwnCorrelation, WithMissingCellsAndAStateEqualsADenseNormal) {
  const OwnModel own(R"(
    a = real(fixed = 0.3); unused = real(); unused ~ normal(0, 1 / sqrt(2 * pi))
    u[years] = state()
    u[years] ~ normal(a, 0.4, rho_year = 0.8)
    for (y in years) x[y, ] - u[y] ~ normal(0, 0.2 * ages, rho_year = 0.5, rho_age = -0.3))",
                     "x = 'x.csv'");
  own.write(
      "x.csv",
      "year,age,x\n2000,1,0.1\n2000,2,NA\n2000,3,0.9\n2001,1,-0.2\n2001,2,0.5\n2003,1,0.6\n2003,2,0\n2003,3,1.4\n");
  const std::vector<std::array<double, 3>> cells{{0, 1, 0.1}, {0, 3, 0.9}, {1, 1, -0.2}, {1, 2, 0.5},
                                                 {3, 1, 0.6}, {3, 2, 0.0}, {3, 3, 1.4}};
  Matrix covariance;
  std::vector<double> errors;
  for (const auto& [year, age, value] : cells) {
    errors.push_back(value - 0.3);
    covariance.emplace_back();
    for (const auto& [other_year, other_age, unused] : cells) {
      const double apart = std::abs(year - other_year);
      covariance.back().push_back(0.16 * std::pow(0.8, apart) + 0.04 * age * other_age * std::pow(0.5, apart) *
                                                                    std::pow(-0.3, std::abs(age - other_age)));
    }
  }
  const Result result = fit(own.study());
  EXPECT_NEAR(nll_of(result), normal_nll(errors, covariance), 1e-9);
  EXPECT_THAT(result.warnings(), Contains(HasSubstr("values of 'x' are treated as missing")));
}

TEST(OwnCensoring, StaysExactFarInATail) {
  const OwnModel own("m = real(fixed = 0); s = positive(fixed = 1)\nbetween(low[years], high[years]) ~ normal(m, s)",
                     "low = { first_year = 1, values = [40] }\nhigh = { first_year = 1, values = [41] }");
  // Mills's series for the chance beyond 40. That beyond 41 is 1e-18 of it.
  const double expected =
      800.0 + std::log(40.0 * std::sqrt(2.0 * std::numbers::pi)) - std::log(1.0 - 1.0 / 1600.0 + 3.0 / 2.56e6);
  EXPECT_NEAR(nll_of(fit(own.study())), expected, 1e-7);
}

// With a flat likelihood, the posterior of a proportion must be its beta prior, whose mean is 0.2.
TEST(OwnPrior, IsTheStatedDistributionWhenSampled) {
  const OwnModel own("p = proportion(); p ~ beta(shape1 = 2, shape2 = 8); m = real(); x[years] ~ normal(m, 1)",
                     "x = { first_year = 1, values = [1, 2] }");
  const Result result = sample(own.study({"sampling.draws=2000"}));
  std::vector<double> shares = result.table("draws").column("p").numbers;
  for (double& share : shares) share = 1.0 / (1.0 + std::exp(-share));
  EXPECT_NEAR(inference::mean(shares), 0.2, 0.01);
  EXPECT_NEAR(parameter_of(result, "p"), 0.125, 1e-6);  // Its mode.
}

// The likelihood is level as s runs to 0, so a flat prior on log s would leave no posterior. Sums over a grid of log s
// give the one under the documented prior.
TEST(OwnPrior, IsWeakAndProperWhereNoneIsStated) {
  const OwnModel own("s = positive(start = 0.5); x[years] ~ normal(0, sqrt(1 + s^2))",
                     "x = { first_year = 1, values = [1.5, -1, 0.5, 2, -0.2, -1.4] }");
  const Result result = sample(own.study({"sampling.draws=2000"}));
  const double centre = std::log(parameter_of(result, "s"));
  double total = 0.0;
  double mean = 0.0;
  for (int i = -3000; i < 1000; ++i) {
    const double s = std::exp(0.01 * i);
    const double variance = 1.0 + s * s;
    const double prior = s / (s + 0.1) * std::exp(-0.5 * std::pow((0.01 * i - centre) / 5.0, 2.0));
    const double mass = prior * std::exp(-3.0 * std::log(variance) - 0.5 * 9.5 / variance);
    total += mass;
    mean += mass * 0.01 * i;
  }
  const std::vector<double>& draws = result.table("draws").column("s").numbers;
  const double error = inference::standard_deviation(draws) / std::sqrt(summary_of(result)["min_ess_bulk"].number());
  EXPECT_NEAR(inference::mean(draws), mean / total, 4.0 * error);
}

}  // namespace
}  // namespace shoal::testing
