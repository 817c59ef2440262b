// Futures have the spread that they are asked for, and intervals hold the truth as often as they say.
#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "inference/statistics.hpp"
#include "io/text.hpp"
#include "tests/on_curve_stock.hpp"

namespace shoal::testing {
namespace {

class CurveUncertainty : public ::testing::TestWithParam<std::pair<std::string, std::string>> {};

TEST_P(CurveUncertainty, IntervalsOfMsyHoldTheTruth) {
  constexpr int kStocks = 200;
  const auto& [study, curve] = GetParam();
  const CurveStock::Msy truth = CurveStock{curve}.msy();
  const Scratch folder;
  std::map<std::string, double> covered;
  int failed = 0;
  for (unsigned seed = 1; seed <= kStocks; ++seed) {
    CurveStock{curve, seed, study == "sam" ? 0.1 : 0.0}.write(folder.path());
    const std::string table =
        fmt::format("reference_points={{recruitment='{}', replicates=200, search='exact'}}", curve);
    const Result result = reference_points(Study::load(folder / (study + ".toml"), {table}), {}, {.seed = seed});
    failed += result.converged() ? 0 : 1;
    if (!result.converged()) continue;  // It gives no interval.
    for (const auto& [name, value] : {std::pair("Fmsy", truth.f), {"Bmsy", truth.ssb}, {"MSY", truth.yield}}) {
      const report::Rows point = rows_of(result, "reference_points").where("name", name);
      covered[name] += point.number("lower") <= value && value <= point.number("upper") ? 1.0 : 0.0;
    }
  }
  EXPECT_LE(failed, kStocks / 10);
  for (const char* name : {"Fmsy", "Bmsy", "MSY"}) {
    covered[name] /= kStocks - failed;
    fmt::print("{} is covered in {:.3f}; {} fits failed\n", name, covered[name], failed);
    EXPECT_THAT(covered[name], AllOf(::testing::Ge(0.88), ::testing::Le(0.99))) << name;
  }
}

INSTANTIATE_TEST_SUITE_P(KnownCurves, CurveUncertainty,
                         ::testing::Values(std::pair("sam", "beverton-holt"), std::pair("sam", "ricker"),
                                           std::pair("imported", "beverton-holt")),
                         [](const auto& one) { return plain_name(one.param.first + "_" + one.param.second); });

class Futures : public OnCurveStock {
 protected:
  /// 2020 to 2031, at an F of 0.2.
  [[nodiscard]] Result run(const std::string& settings, int replicates = 2000) const {
    return project(imported(
        {fmt::format("projection={{years=12, replicates={}, interim=[], f_options=[0.2], save_replicates=true, {}}}",
                     replicates, settings)}));
  }

  static std::vector<double> logs_in(const Result& result, const char* column, int year) {
    std::vector<double> values = rows_of(result, "projection_replicates").where("year", year).numbers(column);
    for (double& value : values) value = std::log(value);
    return values;
  }

  static double median_of(const Result& result, const char* quantity, int year, const char* column = "median") {
    return rows_of(result, "projection").where("quantity", quantity).where("year", year).number(column);
  }
};

// Tolerances are three standard errors of 2,000 replicates.
TEST_F(Futures, RecruitsHaveTheStatedSdMemoryAndMean) {
  const double level = median_of(run("recruitment='mean'", 1), "recruitment", 2031);
  for (const std::string residuals : {"normal", "resample"}) {
    const Result result =
        run("recruitment='mean', recruitment_sd=0.5, recruitment_autocorrelation=0.6, recruitment_residuals='" +
            residuals + "'");
    const std::vector<double> last = logs_in(result, "recruitment", 2031);
    EXPECT_NEAR(inference::correlation(last, logs_in(result, "recruitment", 2030)), 0.6, 0.045) << residuals;
    EXPECT_NEAR(median_of(result, "recruitment", 2031, "mean") / level, 1.0, 0.05) << residuals;
    if (residuals == "normal") {
      EXPECT_NEAR(inference::standard_deviation(last), 0.5, 0.025);
    }
  }
  const Result uncorrected = run("recruitment='mean', recruitment_sd=0.5, recruitment_bias_correction=false");
  EXPECT_NEAR(median_of(uncorrected, "recruitment", 2031) / level, 1.0, 0.045);
}

TEST_F(Futures, ResampledResidualsAreTheRealOnesUnlessTheyAreSmoothed) {
  const auto distinct = [&](const std::string& residuals) {
    std::set<long> values;
    for (const double value :
         logs_in(run("recruitment='mean', recruitment_years=6, recruitment_residuals='" + residuals + "'", 200),
                 "recruitment", 2025))
      values.insert(std::lround(1e7 * value));
    return values.size();
  };
  EXPECT_EQ(distinct("resample"), 6);
  EXPECT_EQ(distinct("kernel"), 200);
}

TEST_F(Futures, RegimesLastAndComeAsOftenAsStated) {
  const Result result =
      run("recruitment='mean', recruitment_regimes={multipliers=[1, 0.5], chances=[3, 1], years=[3, 3]}");
  EXPECT_EQ(logs_in(result, "recruitment", 2020), logs_in(result, "recruitment", 2022));
  const std::vector<double> next = logs_in(result, "recruitment", 2023);
  EXPECT_NEAR(inference::correlation(logs_in(result, "recruitment", 2022), next), 0.0, 0.07);
  EXPECT_NEAR((inference::mean(next) - std::ranges::max(next)) / std::log(0.5), 0.25, 0.03);
}

TEST_F(Futures, EachReplicateTakesOneOfTheWeightedCurves) {
  const auto recruits = [&](const std::string& curves) {
    return logs_in(run("recruitment_sd=0, curve_uncertainty='none', recruitment=" + curves), "recruitment", 2025);
  };
  const double on_ricker = recruits("'ricker'")[0];
  const std::vector<double> mixed = recruits("{ricker=1, hockey-stick=4}");
  EXPECT_NEAR(
      static_cast<double>(std::ranges::count_if(mixed, [&](double x) { return std::abs(x - on_ricker) < 1e-9; })) /
          2000,
      0.2, 0.027);
}

TEST_F(Futures, ACurveIsUncertainEvenIfTheHistoryIsNot) {
  // Above its break a hockey stick is a mean of logs, of some 20 to 39 recruitments with an sd of about 0.4.
  const double sd =
      inference::standard_deviation(logs_in(run("recruitment='hockey-stick', recruitment_sd=0"), "recruitment", 2031));
  EXPECT_THAT(sd, AllOf(::testing::Gt(0.3 / std::sqrt(39.0)), ::testing::Lt(0.7 / std::sqrt(10.0))));
}

TEST_F(Futures, BiologyFollowsTrendsAndTablesByYear) {
  const auto ratio = [&](const std::string& settings, const char* quantity, int year) {
    return median_of(run("deterministic=true, " + settings), quantity, year) /
           median_of(run("deterministic=true"), quantity, year);
  };
  EXPECT_NEAR(ratio("trend={weights=-0.02, until=2025}", "catch", 2030), std::pow(0.98, 6), 1e-9);
  EXPECT_NEAR(ratio("trend.stock_weight=0.01", "catch", 2030), 1.0, 1e-9);
  // The fit has a stock in 2020, the year after the last catch, but no weights were measured then.
  EXPECT_NEAR(ratio("trend.stock_weight=0.01", "ssb", 2020), 1.01, 1e-9);
  EXPECT_NEAR(ratio("trend={natural_mortality=0.5, until=2020}", "ssb", 2021), ratio("m_multiplier=1.5", "ssb", 2021),
              1e-9);
  folder.write("later.csv", "year,1,2,3,4,5,6\n2024,0,0.15,0.4,0.5,0.5,0.5\n");
  EXPECT_NEAR(ratio("by_year.maturity='later.csv'", "ssb", 2023), 1.0, 1e-9);
  EXPECT_NEAR(ratio("by_year.maturity='later.csv'", "ssb", 2029), 0.5, 1e-9);
  EXPECT_NEAR(ratio("by_year.recruitment.blocks={'2022+'=0.7}", "recruitment", 2022), 0.7, 1e-9);
  EXPECT_NEAR(ratio("by_year.natural_mortality=0.4", "ssb", 2025), ratio("m_multiplier=2", "ssb", 2025), 1e-9);
  EXPECT_NEAR(ratio("by_year.selectivity=[0, 1, 1, 1, 1, 0]", "ssb", 2025),
              ratio("selectivity=[0, 1, 1, 1, 1, 0]", "ssb", 2025), 1e-9);
}

TEST_F(Futures, TheDatasOwnLaterYearsAndResampledYearsAreUsed) {
  std::string weights = "year,1,2,3,4,5,6\n";
  for (int year = 1980; year <= 2022; ++year)
    weights += fmt::format("{0},{1},{1},{1},{1},{1},{1}\n", year, year == 2022 ? 10 : 1 + year % 2);
  folder.write("weights.csv", weights);
  const Result result = project(imported({"data.stock_weight='weights.csv'",
                                          "projection={years=5, replicates=1000, f_options=[0.2], "
                                          "resample='weights', weight_years=2, save_replicates='at-age'}"}));
  const auto mean_weights = [&](int year) {
    const std::vector<double> n = rows_of(result, "projection_replicates_at_age").where("year", year).numbers("n");
    std::vector<double> biomass = rows_of(result, "projection_replicates").where("year", year).numbers("biomass");
    for (std::size_t i = 0; i < biomass.size(); ++i)
      biomass[i] = std::round(biomass[i] / (inference::mean(std::span(n).subspan(6 * i, 6)) * 6.0) * 1e6) / 1e6;
    return biomass;
  };
  EXPECT_THAT(mean_weights(2022), Each(10.0));
  EXPECT_THAT(mean_weights(2023), Each(::testing::AnyOf(1.0, 2.0)));
  EXPECT_NEAR(inference::mean(mean_weights(2023)), 1.5, 0.05);
}

TEST_F(Futures, CatchOptionsGiveDiscardsTheChangeInTacAndTheRisk) {
  const Result result =
      project(imported({"data.landed_fraction=0.75", "imported.survivor_sd=0.3",
                        "projection={catch_options=[6000], last_tac=5000, lrp=25000, save_replicates=true}"}));
  const report::Rows option = rows_of(result, "catch_options");
  EXPECT_NEAR(option.number("landings"), 4500, 0.01);
  EXPECT_NEAR(option.number("discards"), 1500, 0.01);
  EXPECT_NEAR(option.number("tac_change"), 0.2, 1e-6);
  const std::vector<double> next = logs_in(result, "ssb", 2022);
  EXPECT_NEAR(option.number("risk"),
              static_cast<double>(std::ranges::count_if(next, [](double x) { return x < std::log(25000); })) / 1000,
              1e-12);
}

TEST_F(Futures, WarnOfWhatTheyLeaveOut) {
  EXPECT_THAT(run("recruitment='beverton-holt'", 10).warnings(), Not(Contains(HasSubstr("spells"))));
  EXPECT_THAT(run("recruitment_years=3, m_multiplier=5", 10).warnings(),
              Contains(HasSubstr("below the SSB that produced them")));
  CurveStock{.autocorrelation = 0.8}.write(folder.path());
  EXPECT_THAT(run("recruitment='beverton-holt'", 10).warnings(), Contains(HasSubstr("spells")));
  EXPECT_THAT(run("recruitment='beverton-holt', recruitment_autocorrelation=true", 10).warnings(),
              Not(Contains(HasSubstr("spells"))));
}

TEST(StochasticPoints, AreThoseOfEqSimOnSaithe) {
  SHOAL_NEED_REFERENCE();
  const Scratch folder;
  fs::copy(reference_path("eqsim/saithe_at_age.csv"), folder.path());
  fs::copy(project_path("tests/advice/eqsim-saithe.toml"), folder.path());
  const Result result = reference_points(Study::load(folder / "eqsim-saithe.toml"));
  for (const auto& [run, file] : {std::pair("constant F", "btrigger0"), {"with the trigger", "btrigger200"}}) {
    const std::vector<std::string> expected =
        io::split(io::split(read_file(reference_path(fmt::format("eqsim/{}_interval.csv", file))), "\r\n")[1], ",");
    for (const auto& [name, column] : {std::pair("Fmsy", 3), {"Fmsy_lower", 4}, {"Fmsy_upper", 5}, {"F05", 6}}) {
      const double f = std::stod(expected[column]);
      EXPECT_NEAR(rows_of(result, "stochastic_points").where("run", run).where("name", name).number("f"), f,
                  std::max(0.02, 0.05 * f))
          << run << " " << name;
    }
  }
}

TEST_F(Futures, WithoutNoiseStochasticPointsAreTheDeterministicOnes) {
  const Result result = reference_points(
      imported({"reference_points={replicates=2, recruitment='beverton-holt', curve_uncertainty='none', "
                "stochastic={replicates=2, recruitment_sd=0, fcv=0, blim='Bmsy', f_values=121}}"}));
  const io::Value summary = summary_of(result);
  const report::Rows points = rows_of(result, "stochastic_points").where("run", "constant F");
  EXPECT_NEAR(points.where("name", "Fmsy").number("f"), summary["reference_points"]["Fmsy"].number(), 5e-4);
  EXPECT_NEAR(summary["stochastic_points"]["Flim"].number(), summary["reference_points"]["Fmsy"].number(),
              0.005);  // Half a step.
}

class Imported : public OnCurveStock {};

TEST_F(Imported, GivesTheAdviceOfTheFitThatItCameFrom) {
  const std::vector<std::string> settings{"reference_points={replicates=2, years=5, search='exact'}"};
  const Result fitted = reference_points(sam(settings));
  for (const char* quantity : {"n", "f"}) {
    const report::Rows rows = rows_of(fitted, "at_age").where("quantity", quantity);
    std::string text = "year,age,value\n";
    for (std::size_t i = 0; i < rows.numbers("age").size(); ++i)
      text += fmt::format("{},{},{}\n", rows.numbers("year")[i], rows.numbers("age")[i], rows.numbers("estimate")[i]);
    folder.write(fmt::format("{}.csv", quantity), text);
  }
  const io::Value found = summary_of(reference_points(imported(settings)))["reference_points"];
  for (const char* name : {"F01", "Fmsy", "Bmsy", "MSY"})
    EXPECT_NEAR(found[name].number() / summary_of(fitted)["reference_points"][name].number(), 1.0, 1e-6) << name;
}

TEST_F(Imported, IsAnOperatingModelButNoEstimator) {
  const std::string table = "mse={years=4, replicates=16, procedure=[{name='a', estimator='refit', rule.f=0.2";
  const Result result = mse(imported({"imported={catch_sd=0.15, process_sd=0.05}", table + ", study='sam.toml'}]}"}));
  EXPECT_EQ(summary_of(result)["refits_converged"].number(), 48);
  EXPECT_NEAR(rows_of(result, "assessment_errors").where("quantity", "ssb").numbers("mre").back(), 0.0, 0.15);
  EXPECT_THAT(refusal([&] { mse(imported({table + "}]}"})); }), HasSubstr("takes the stock as given"));
  EXPECT_THAT(refusal([&] { selftest(imported({}), {.replicates = 2}); }), HasSubstr("takes the stock as given"));
  EXPECT_THAT(refusal([&] { retro(imported({}), {}); }), HasSubstr("takes the stock as given"));
}

TEST_F(Imported, WarnsOfNumbersThatDoNotFollowTheirCohorts) {
  CurveStock().write(folder.path());
  EXPECT_THAT(check(imported({})).warnings(), Not(Contains(HasSubstr("survivors"))));
  EXPECT_THAT(check(imported({"data.natural_mortality=0.4"})).warnings(),
              Contains(HasSubstr("1.22 times the survivors")));
  EXPECT_THAT(check(imported({"imported.plus_group=false"})).warnings(), Contains(HasSubstr("plus_group")));
}

}  // namespace
}  // namespace shoal::testing
