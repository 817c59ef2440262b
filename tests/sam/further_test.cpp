// SAM's further features against closed forms, dense algebra and equivalent models, on synthetic data.
#include <cmath>
#include <numeric>
#include <string>
#include <vector>

#include "io/text.hpp"
#include "models/field.hpp"
#include "studies/diagnose/quantile_residual.hpp"
#include "tests/helpers.hpp"
#include "tests/support/dense.hpp"

namespace shoal::testing {
namespace {

Matrix dense_field_precision(int years, int ages, double age, double cohort, double oldest) {
  Matrix precision = zero_matrix(static_cast<std::size_t>(years) * ages);
  const auto link = [&](int i, int j, double weight) {
    precision[i][i] += weight;
    precision[j][j] += weight;
    precision[i][j] -= weight;
    precision[j][i] -= weight;
  };
  for (int cell = 0; cell < years * ages; ++cell) {
    precision[cell][cell] += 1.0;
    if (cell + ages >= years * ages) continue;
    link(cell, cell + ages, age);
    cell % ages == ages - 1 ? link(cell, cell + ages, oldest) : link(cell, cell + ages + 1, cohort);
  }
  return precision;
}

TEST(Field, StepsHaveTheDeterminantAndCovarianceOfTheDenseMatrix) {
  constexpr int kCells = 5 * 3;
  const Inverse dense = invert(dense_field_precision(5, 3, 7.0, 20.0, 3.0));
  const std::vector<models::FieldStep> steps = models::field_steps(5, 3, {7.0, 20.0, 3.0});
  Matrix covariance = zero_matrix(kCells);
  double log_determinant = 0.0;
  // The field is linear in its noise, so the responses to each unit of it add up to the covariance.
  for (int source = 0; source < kCells; ++source) {
    log_determinant += std::log(steps[source].precision.number());
    std::vector<models::Expr> response;
    for (int cell = 0; cell < kCells; ++cell)
      response.push_back(next_departure(steps[cell], 1.0, response, cell == source ? 1.0 : 0.0, std::identity()));
    for (int i = 0; i < kCells; ++i) {
      for (int j = 0; j < kCells; ++j) covariance[i][j] += response[i].number() * response[j].number();
    }
  }
  EXPECT_NEAR(log_determinant, dense.log_determinant, 1e-11);
  for (int i = 0; i < kCells; ++i) EXPECT_TRUE(all_near(covariance[i], dense.matrix[i], 1e-13)) << i;
}

TEST(CountResidual, IsTheNormalQuantileOfAGeometricCount) {
  // With a mean of 1 and a variance of 2, the chance of k is 2^-(k + 1).
  const studies::QuantileForecast geometric{.family = models::Family::kNegativeBinomial, .dispersion = 2.0};
  EXPECT_NEAR(quantile_residual(1.0, geometric, 0.0), 0.0, 1e-6);
  EXPECT_NEAR(quantile_residual(0.0, geometric, 0.05), -1.959964, 1e-5);
  EXPECT_NEAR(quantile_residual(5.0, geometric, 0.4), 1.959964, 1e-5);
}

class Further : public ::testing::Test {
 protected:
  Further() { write_option_files(folder.path()); }

  [[nodiscard]] Study study(const std::string& option, const std::vector<std::string>& more = {}) const {
    std::vector<std::string> settings = std::ranges::find(sam_options(), option, &SamOption::name)->settings;
    settings.insert(settings.end(), more.begin(), more.end());
    return Study::load(folder.path(), settings);
  }

  static std::vector<double> projected(const Result& result, const std::string& quantity,
                                       const char* column = "median") {
    return rows_of(result, "projection").where("quantity", quantity).numbers(column);
  }

  Scratch folder;
};

TEST_F(Further, SharedParametersAreAsSharedKeys) {
  const Result shared = fit(study("defaults", {"shared.logSdLogObs=['1-2']"}));
  const Result keyed =
      fit(study("defaults", {"fleets.surveya.sd=['all as both']", "fleets.surveyb.sd=['all as both']"}));
  EXPECT_NEAR(nll_of(shared), nll_of(keyed), 1e-7);
  EXPECT_NEAR(summary_of(shared)["aic"].number(), summary_of(keyed)["aic"].number(), 1e-6);
}

TEST_F(Further, ABoundThatBindsIsAsAFixedValue) {
  for (const auto& [side, value] : {std::pair("lower", -0.5), {"upper", -2.5}}) {
    const Result bounded = fit(study("defaults", {fmt::format("{}.logSdLogObs_1={}", side, value)}));
    EXPECT_NEAR(nll_of(bounded), nll_of(fit(study("defaults", {fmt::format("fixed.logSdLogObs_1={}", value)}))), 1e-6);
    EXPECT_THAT(bounded.summary_json(), HasSubstr("on a bound"));
  }
}

TEST_F(Further, APeelByFleetIsTheFitOfThoseYears) {
  const Result peeled = retro(study("defaults", {"retro.last_years={catch='keep', surveya=[2025, 2020]}"}), {});
  const Result cut = fit(study("defaults", {"fleets.surveya.years=[2000, 2020]", "fleets.surveyb.years=[2002, 2027]"}));
  EXPECT_THAT(rows_of(peeled, "retro_runs").numbers("nll"),
              ElementsAre(::testing::_, ::testing::DoubleNear(nll_of(cut), 1e-5)));
}

TEST_F(Further, ASuppliedCorrelationIsAsTheSameOneEstimated) {
  folder.write(
      "ar.txt",
      "Synthetic\n1 2\n2000 2029\n1 4\n2\n1 0.5 0.25 0.125\n0.5 1 0.5 0.25\n0.25 0.5 1 0.5\n0.125 0.25 0.5 1\n");
  EXPECT_NEAR(nll_of(fit(study("defaults", {"fleets.surveya.supplied_correlation=ar.txt"}))),
              nll_of(fit(study("ar", {"fixed.transfIRARdist=0"}))), 1e-7);
}

TEST_F(Further, EachKindOfFleetTargetIsMetInEveryReplicate) {
  const auto run = [&](const std::string& target) {
    return project(study("two_fleets", {"projection.replicates=200", "projection.years=3", "projection.meet=each",
                                        "projection.scenario=[{name='a', targets=[" + target + "]}]"}));
  };
  const auto expect_all = [](const Result& result, const std::string& quantity, double value) {
    for (const char* column : {"lower", "upper"})
      EXPECT_NEAR(projected(result, quantity, column)[1], value, 1e-4 * value) << quantity;
  };
  const Result by_f = run("{f=0.3, fleets={trawl={f=0.05}}}");
  expect_all(by_f, "fbar_trawl", 0.05);
  expect_all(by_f, "fbar_seine", 0.25);
  const Result by_share = run("{catch=9000, fleets={seine={catch=1000, share=0.5}}}");
  expect_all(by_share, "catch_seine", 5500.0);
  expect_all(by_share, "catch_trawl", 3500.0);
  const Result by_catches = run("{fleets={seine={catch=500}, trawl={catch=7000}}}");
  expect_all(by_catches, "catch_seine", 500.0);
  expect_all(by_catches, "catch_trawl", 7000.0);
  EXPECT_THAT(run("{f=0.01, fleets={seine={catch=20000}}}").summary_json(), HasSubstr("could not take the catch"));
}

TEST_F(Further, ALoopDividesItsCatchAsAProjectionDoes) {
  const std::string weights = "fleets.seine.catch_weight=[0.2, 0.4, 0.6, 0.8, 1.0]";
  std::vector<double> last_stocks;
  for (const std::string allocation : {"{trawl=9, seine=1}", "{seine={catch=8000}}"}) {
    const Result loop =
        mse(study("two_fleets",
                  {weights, "mse={years=4, deterministic=true, first_tac=10000, bmsy=1, fmsy=1, lrp=1}",
                   "mse.procedure=[{name='a', estimator='none', rule={catch=10000}, allocation=" + allocation + "}]"}));
    const Result forecast =
        project(study("two_fleets", {weights,
                                     "projection={years=4, deterministic=true, interim=[], selectivity_years=3, "
                                     "m_of_next_year=false, catch_options=[10000]}",
                                     "projection.allocation=" + allocation}));
    last_stocks.push_back(projected(forecast, "ssb").back());
    EXPECT_NEAR(rows_of(loop, "performance").where("metric", "finalStock").number("value"), last_stocks.back(),
                1e-6 * last_stocks.back());
  }
  EXPECT_GT(last_stocks[0], 1.05 * last_stocks[1]);  // The seine's fish are lighter, so its tonnes kill more.
}

// With no fishing and one year's fish, the numbers at age 2 fall by M at age 1 alone.
TEST_F(Further, AFieldOfMortalityReturnsToItsMeanWithItsOwnSpread) {
  const std::vector<std::string> settings{
      "projection={years=60, replicates=2000, draws='estimate', process_noise=false, f_options=[0]}",
      "projection.recruitment_years=[2029, 2029]"};
  const Result result = project(study("mortality_process", settings));
  const auto parameter = [&](const char* name) {
    return rows_of(result, "parameters").where("name", name).number("natural");
  };
  const Inverse dense = invert(dense_field_precision(41, 5, parameter("logPhiNM_0"), parameter("logPhiNM_1"), 0.0));
  const double sd = parameter("logSdProcLogNM_0") * std::sqrt(dense.matrix[100][100]);
  const report::Rows numbers = rows_of(result, "projection_at_age").where("quantity", "n").where("year", 2088.0);
  const auto log_m = [&](const char* column) {
    return std::log(std::log(numbers.where("age", 1.0).number("median") / numbers.where("age", 2.0).number(column)));
  };
  // A tail quantile of 2,000 has a standard error of 0.06 sds.
  EXPECT_NEAR(log_m("median"), std::log(parameter("meanLogNM_0")), 0.12 * sd);
  EXPECT_NEAR(log_m("lower") - log_m("upper"), 2.0 * 1.96 * sd, 0.35 * sd);

  std::vector<std::string> without = settings;
  without.emplace_back("projection.biology_processes=false");
  const Result held = project(study("mortality_process", without));
  const report::Rows steady =
      rows_of(held, "projection_at_age").where("quantity", "n").where("year", 2088.0).where("age", 2.0);
  EXPECT_NEAR(steady.number("lower"), steady.number("upper"), 1e-9 * steady.number("upper"));
}

TEST_F(Further, ASeparableFSettlesAtItsStationaryMean) {
  const Result result = project(study(
      "separable_f", {"projection={years=300, deterministic=true, scenario=[{name='a', targets=[{f_scale=1}]}]}"}));
  const auto parameter = [&](const char* name) {
    return rows_of(result, "parameters").where("name", name).number("natural");
  };
  const double mean = -parameter("sepFalpha_3") / (1.0 - parameter("sepFlogitRho_1"));
  const double departure = parameter("sepFalpha_0") / (1.0 - parameter("sepFlogitRho_0"));
  const report::Rows f =
      rows_of(result, "projection_at_age").where("quantity", "f").where("year", 2328.0).where("age", 1.0);
  EXPECT_NEAR(std::log(f.number("median")), mean + departure, 1e-4);
}

TEST_F(Further, WithTheMeanAsCentreRandomSurvivorsAverageTheExpectedOnes) {
  const auto older_fish = [&](const std::string& how) {
    const Result result = project(
        study("centres", {"fixed.logSdLogN_1=-0.7", "projection={years=2, draws='estimate', f_options=[0.2]}", how}));
    const std::vector<double> means =
        rows_of(result, "projection_at_age").where("quantity", "n").where("year", 2030.0).numbers("mean");
    return std::accumulate(means.begin() + 1, means.end(), 0.0);
  };
  // Without the shift they would be 13% more. The standard error is under 1%.
  EXPECT_NEAR(older_fish("projection.replicates=2000") / older_fish("projection.deterministic=true"), 1.0, 0.04);
}

}  // namespace
}  // namespace shoal::testing
