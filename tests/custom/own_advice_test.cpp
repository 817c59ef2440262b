// Reference points, projections and closed loops of models that are written as equations.
#include "tests/custom/own_model.hpp"

namespace shoal::testing {
namespace {

double point_of(const Result& result, const char* name) {
  return summary_of(result)["reference_points"][name].number();
}

std::vector<double> projected(const Result& result, const std::string& quantity, const char* column = "median") {
  return rows_of(result, "projection").where("quantity", quantity).numbers(column);
}

TEST(OwnReferencePoints, OfSchaefersModelHaveTheirClosedForms) {
  const Result result = reference_points(shipped("shrimp/own-production", {"reference_points.replicates=20"}));
  const double r = parameter_of(result, "r");
  const double k = parameter_of(result, "K");
  // keep_positive() moves them by about 1e-5.
  EXPECT_NEAR(point_of(result, "B0") / k, 1.0, 1e-4);
  EXPECT_NEAR(point_of(result, "Bmsy") / k, 0.5, 1e-4);
  EXPECT_NEAR(point_of(result, "Fmsy") / r, 0.5, 1e-4);
  EXPECT_NEAR(point_of(result, "MSY") / (r * k), 0.25, 1e-4);
}

TEST(OwnReferencePoints, OfALaggedModelSettleAtItsOwnB0) {
  const Result result = reference_points(shipped("shrimp/delay-difference", {"reference_points.replicates=20"}));
  EXPECT_NEAR(point_of(result, "B0") / rows_of(result, "estimates").where("name", "B0").number("estimate"), 1.0, 2e-3);
}

// With recruits that are a random walk, MSY is at the highest yield per recruit.
TEST(OwnReferencePoints, OfSamGiveTheBuiltInFmax) {
  const Result own = reference_points(shipped("cod-4x5y/own-sam", {"reference_points.replicates=2"}));
  const Result built_in = reference_points(cod_study({"reference_points={replicates=2, years=3, search='exact'}"}));
  EXPECT_NEAR(point_of(own, "Fmsy"), point_of(built_in, "Fmax"), 2e-3);
}

TEST(OwnProjection, FollowsTheEquationsAndMeetsEachKindOfTarget) {
  const Result result = project(
      shipped("shrimp/own-production", {"projection={deterministic=true, years=3, interim=[], scenario=[{name='a', "
                                        "targets=[{catch=6000}, {f=0.3}, {next_biomass=30000}]}]}"}));
  const double r = parameter_of(result, "r");
  const double k = parameter_of(result, "K");
  const auto grown = [&](double b) { return b + r * b * (1.0 - b / k); };
  const double first = grown(series_of(result, "B").back()) - 4253.0;
  const double second = grown(first) - 6000.0;
  const double third = grown(second) - 0.3 * second;
  EXPECT_TRUE(all_near(projected(result, "B"), std::vector{first, second, third}, 0.0, 1e-4));
  EXPECT_TRUE(all_near(projected(result, "catch"), std::vector{6000.0, 0.3 * second, grown(third) - 30000.0}, 1.0));
}

TEST(OwnProjection, SolvesTheCatchEquationAndHoldsFToItsLimit) {
  const Result result =
      project(shipped("cod-4x5y/own-sam", {"projection={replicates=50, years=3, interim=[], scenario=[{name='a', "
                                           "targets=[{catch=500}, {catch=0}, {catch=1e6}]}]}"}));
  for (const char* column : {"lower", "upper"}) {
    EXPECT_NEAR(projected(result, "yield", column)[0], 500.0, 1e-6);
    EXPECT_EQ(projected(result, "yield", column)[1], 0.0);
    EXPECT_NEAR(projected(result, "fbar", column)[2], 3.0, 1e-9);
  }
}

constexpr const char* kSpells = R"(
  level = real(fixed = 1); trend = real(fixed = 0.01); q = positive()
  x[years] = state()
  x[years] ~ normal(level, 0.3, rho_year = 0.8)
  B[years] = exp(x + trend * (years - mean(years)) + trend * (last_year - 2005))
  index[years] ~ lognormal(q * B, 0.05)
  F[years] = -log(1 - catch / B)
  roles(stock = B, fishing = F, catch = catch))";
constexpr const char* kSpellsData = R"(catch = { first_year = 2000, values = [1, 1, 1, 1, 1, 1] }
index = { first_year = 2000, values = [2, 2, 2, 2, 3, 4] })";

TEST(OwnProjection, CarriesAutocorrelationOnAndKeepsSummariesOfTheFittedYears) {
  const OwnModel own(kSpells, kSpellsData);
  const std::string plan =
      "projection={draws='estimate', years=3, interim=[], scenario=[{name='a', targets=[{f=0.2}, {f=0.2}, {f=2.5}]}]}";
  const Result quiet = project(own.study({plan, "projection.deterministic=true"}));
  const double last_error = std::log(series_of(quiet, "B").back()) - 1.025;
  std::vector<double> expected;
  for (const int ahead : {1, 2, 3})
    expected.push_back(std::exp(1.025 + 0.01 * ahead + std::pow(0.8, ahead) * last_error));
  EXPECT_TRUE(all_near(projected(quiet, "B"), expected, 0.0, 1e-9));
  EXPECT_NEAR(projected(quiet, "catch")[2], -std::expm1(-2.5) * expected[2], 1e-6);

  const Result noisy = project(own.study({plan, "projection.replicates=20000"}));
  const double sd = std::log(projected(noisy, "B", "upper")[1] / projected(noisy, "B", "lower")[1]) / (2.0 * 1.96);
  EXPECT_NEAR(sd, 0.3 * std::sqrt(1.0 - std::pow(0.8, 4)), 0.005);
}

TEST(OwnProjection, DrawsStatesThatFollowFromOthersOfTheSameYear) {
  const auto stock_with = [](const std::string& means) {
    const OwnModel own(R"(s = positive(); x[years, 1:2] = state()
      for (y in years) { x[y, ] ~ normal()" +
                           means + R"(, 0.1); B[y] = exp(x[y, 2]) }
      index ~ lognormal(B, s); U[years] = catch / B
      roles(stock = B, harvest_rate = U, catch = catch))",
                       kSpellsData);
    return projected(project(own.study({"projection.deterministic=true"})), "B")[0];
  };
  EXPECT_NEAR(stock_with("c(1, x[y, 1] + 0.5)"), std::exp(1.5), 1e-12);
  EXPECT_THAT(refusal([&] { stock_with("cumsum(c(1, x[y, 1]))"); }), HasSubstr("cannot be drawn"));
}

TEST(OwnProjection, RefusesSurvivalThatGoesRoundTheControl) {
  const Scratch folder;
  fs::copy(project_path("data/cod-4x5y"), folder.path());
  folder.edit("own-sam.model", "Z[y, ages] = F[y, ]", "Z[y, ages] = F_state[y, pmin(ages, 6)]");
  EXPECT_THAT(refusal([&] { static_cast<void>(project(Study::load(folder / "own-sam.toml"))); }),
              HasSubstr("nothing that goes on into the next year"));
}

TEST(OwnClosedLoop, IgnoresRealCatchesAfterTheStudysYears) {
  const Scratch folder;
  fs::copy(project_path("data/shrimp"), folder.path());
  const auto caught = [&] {
    const Result result = mse(Study::load(
        folder / "own-production.toml",
        {"data.years=[1990, 2015]",
         "mse={replicates=2, years=4, survey_lag=0, procedure=[{name='p', rule={f=0.2}, estimator='refit'}]}"}));
    return rows_of(result, "performance").where("metric", "avgCatch").number("value");
  };
  const double with_later_catches = caught();
  const std::string text = read_file(folder / "landings.csv");
  folder.write("landings.csv", text.substr(0, text.find("\n2016") + 1));
  EXPECT_EQ(caught(), with_later_catches);
}

TEST(OwnClosedLoop, RefitsTheDelayDifferenceModel) {
  const Result result = mse(shipped("shrimp/delay-difference", {"mse.replicates=40", "mse.years=10"}));
  const io::Value summary = summary_of(result);
  EXPECT_EQ(summary["refits"].big_whole(), 40 * 9);
  EXPECT_GE(summary["refits_converged"].big_whole(), 40 * 9 * 98 / 100);
}

// Without noise, new data lie on the fit, so a refit that sees the right catches and indices hardly moves.
TEST(OwnClosedLoop, WithoutNoiseARefitFindsTheTruth) {
  for (const char* name : {"shrimp/own-production", "cod-4x5y/own-sam"}) {
    const auto stock_under = [&](const std::string& estimator) {
      const Result result =
          mse(shipped(name, {"mse={deterministic=true, years=6, procedure=[{name='p', rule={f=0.25}, estimator='" +
                             estimator + "'}]}"}));
      return rows_of(result, "performance").where("metric", "avgCatch").number("value");
    };
    EXPECT_NEAR(stock_under("refit") / stock_under("perfect"), 1.0, 0.05) << name;
  }
}

TEST(OwnClosedLoop, IsTheEstimatorOfABuiltInModel) {
  const Scratch folder;
  fs::copy(project_path("data/shrimp"), folder.path());
  folder.edit("own-production.toml", "index =", "esquiman =");
  folder.edit("own-production.model", "index[y]", "esquiman[y]");
  const Result result = mse(
      Study::load(folder / "esquiman-spict.toml", {"mse={replicates=8, years=5, procedure=[{name='p', rule={f=0.1}, "
                                                   "estimator='refit', study='own-production.toml'}]}"}));
  EXPECT_EQ(summary_of(result)["refits_converged"].big_whole(), 8 * 4);
}

TEST(OwnClosedLoop, MisreportsADrivingCatchOfAnyName) {
  const Scratch folder;
  fs::copy(project_path("data/shrimp"), folder.path());
  const auto caught = [&](const std::string& bias) {
    const Result result =
        mse(Study::load(folder / "own-production.toml",
                        {"mse={deterministic=true, years=6, procedure=[{name='p', rule={f=0.25}, estimator='refit'}]}",
                         "mse.reported_catch.bias=" + bias}));
    return rows_of(result, "performance").where("metric", "avgCatch").number("value");
  };
  const double misreported = caught("0.5");
  EXPECT_GT(std::abs(misreported / caught("1") - 1.0), 0.01);
  folder.edit("own-production.toml", "catch =", "taken =");
  for (const std::string use : {"catch[y - 1]", "catch[y]"})
    folder.edit("own-production.model", use, "taken" + use.substr(5));
  folder.edit("own-production.model", "catch = catch", "catch = taken");
  EXPECT_NEAR(caught("0.5"), misreported, 1e-6);
}

TEST(OwnClosedLoop, RefusesAShortcut) {
  EXPECT_THAT(refusal([] {
                static_cast<void>(
                    mse(shipped("shrimp/own-production",
                                {"mse.procedure=[{name='s', estimator='shortcut', error={sd=0.2}, rule={f=0.2}}]"})));
              }),
              HasSubstr("cannot be scaled"));
}

}  // namespace
}  // namespace shoal::testing
