// The result tables that a report's further figures are drawn from.
#include <cmath>

#include "inference/statistics.hpp"
#include "io/result_folder.hpp"
#include "tests/helpers.hpp"

namespace shoal::testing {
namespace {

TEST(MeanFs, AreTheMeansOfFAtAgeInEveryModelWithAges) {
  for (const char* study : {"cod-4x5y/sam", "cod-4x5y/vpa", "cod-3ps-synthetic/m18"}) {
    const Result result = fit(shipped(study, {"fit.starts=1", "series.mean_f=[[3, 5]]", "series.weighted_f=[[3, 4]]"}));
    const auto at = [&](const char* quantity, double age) {
      return rows_of(result, "at_age")
          .where("quantity", quantity)
          .where("year", 2005)
          .where("age", age)
          .number("estimate");
    };
    const auto series = [&](const char* name) {
      return rows_of(result, "series").where("quantity", name).where("year", 2005);
    };
    EXPECT_NEAR(series("mean_f_3_5").number("estimate"), (at("f", 3) + at("f", 4) + at("f", 5)) / 3.0, 1e-10) << study;
    EXPECT_NEAR(series("weighted_f_3_4").number("estimate"),
                (at("f", 3) * at("n", 3) + at("f", 4) * at("n", 4)) / (at("n", 3) + at("n", 4)), 1e-10)
        << study;
    EXPECT_GT(series("mean_f_3_5").number("log_sd"), 0.0) << study;
  }
  EXPECT_THAT(refusal([] { cod_study({"series.mean_f=[[3, 9]]"}); }), HasSubstr("within the stock's ages, 1-7"));
  EXPECT_THAT(refusal([] { cod_study({"series.mean_f=[3, 5]"}); }), HasSubstr("such as [[4, 6], [6, 9]]"));
}

TEST(Totals, AreObservationsTimesWeights) {
  const Result result = fit(cod_study({"data.stock_weight=2", "data.catch_weight=3"}));
  for (const auto& [fleet, weight] : {std::pair("catch", 3.0), {"summer survey", 2.0}}) {
    double observed = 0.0;
    double fitted = 0.0;
    for (const report::Rows& cell : rows_of(result, "observations").where("fleet", fleet).where("year", 2015).each()) {
      if (std::isnan(cell.number("observed"))) continue;
      observed += weight * cell.number("observed");
      fitted += weight * cell.number("fitted");
    }
    const report::Rows total = rows_of(result, "totals").where("fleet", fleet).where("year", 2015);
    EXPECT_NEAR(total.number("observed"), observed, 1e-9 * observed);
    EXPECT_NEAR(total.number("fitted"), fitted, 1e-9 * fitted);
  }
}

TEST(ObservationLimits, AreThoseOfTheWholeErrorEvenIfAgesAreCorrelated) {
  const Result result = fit(cod_study({"fleets.\"summer survey\".correlation=ar"}));
  const double sd = rows_of(result, "parameters").where("name", "logSdLogObs_1").number("natural");
  const report::Rows cell = rows_of(result, "observations").where("fleet", "summer survey").where("age", 4);
  EXPECT_NEAR(std::log(cell.number("upper") / cell.number("fitted")), 1.96 * sd, 1e-3);
  EXPECT_NEAR(std::log(cell.number("fitted") / cell.number("lower")), 1.96 * sd, 1e-3);
}

TEST(Peels, HaveTheIntervalsAndReferencePointsOfAFitToTheShorterData) {
  for (const char* study : {"cod-4x5y/sam", "cod-4x5y/surba"}) {
    std::vector<std::string> settings;
    if (std::string(study).ends_with("sam"))
      settings = {"reference_points.search=exact", "reference_points.replicates=1"};
    const Result peeled = retro(shipped(study, settings), {.peels = 2});
    settings.emplace_back("data.years=[1983, 2015]");
    const Result shorter =
        settings.size() > 1 ? reference_points(shipped(study, settings)) : fit(shipped(study, settings));
    // The peel's gradient is below 1e-5, and its Hessian is by differences.
    for (const char* limit : {"lower", "upper"}) {
      EXPECT_TRUE(all_near(rows_of(peeled, "retro").where("run", "peel 2").where("quantity", "ssb").numbers(limit),
                           rows_of(shorter, "series").where("quantity", "ssb").numbers(limit), 0.0, 1e-3))
          << study;
    }
    for (const char* point :
         settings.size() > 1 ? std::vector{"F01", "Fmsy", "Bmsy", "Sb50_90"} : std::vector<const char*>()) {
      const double expected = rows_of(shorter, "reference_points").where("name", point).number("estimate");
      EXPECT_NEAR(rows_of(peeled, "retro_estimates").where("run", "peel 2").where("name", point).number("estimate"),
                  expected, 1e-3 * expected)
          << point;
    }
  }
}

TEST(ReferencePointLimits, NeedHalfOfTheDraws) {
  const Result result = reference_points(shipped("cod-4x5y/vpa", {"reference_points.replicates=400"}));
  int rare = 0;
  for (const report::Rows& point : rows_of(result, "reference_points").each()) {
    const double share = point.number("share_defined");
    EXPECT_EQ(std::isnan(point.number("lower")), share < 0.5) << point.text("name");
    rare += share > 0.0 && share < 0.5 ? 1 : 0;
  }
  EXPECT_GT(rare, 0);
}

TEST(ErrorsInALoop, AreThoseOfTheRefitAgainstTheReplicatesTruth) {
  const std::vector<std::string> settings{
      "mse.years=4", "mse.replicates=8", "mse.draws=estimate",
      R"(mse.procedure=[{name="p", estimator="refit", rule={f=0.2}, hold="logFpar_0"}])"};
  std::vector<std::string> judged = settings;
  judged.emplace_back(R"(mse.errors=["logFpar_0", "logFpar_2"])");
  const Result result = mse(shipped("cod-4x5y/mse", judged));
  const auto sizes = [&](const char* name) {
    return rows_of(result, "assessment_errors").where("quantity", name).numbers("mare");
  };
  // A held parameter stays at its estimate, which is the truth here. A free one is the same until there are new data.
  EXPECT_THAT(sizes("logFpar_0"), AllOf(Not(::testing::IsEmpty()), Each(::testing::Lt(1e-12))));
  EXPECT_LT(sizes("logFpar_2").front(), 1e-3);
  EXPECT_GT(sizes("logFpar_2").back(), 1e-3);
  EXPECT_TRUE(all_near(rows_of(result, "trajectories").numbers("catch"),
                       rows_of(mse(shipped("cod-4x5y/mse", settings)), "trajectories").numbers("catch"), 0.0, 1e-9));
  judged.emplace_back(R"(mse.errors=["logFpar_9"])");
  EXPECT_THAT(refusal([&] { check(shipped("cod-4x5y/mse", judged)); }), HasSubstr("no single estimate 'logFpar_9'"));
}

TEST(ComparedSelectivity, IsEachRunsLastFAtAgeOverItsLargest) {
  const Result compared = compare({project_path("data/cod-4x5y/sam.toml"), project_path("data/cod-4x5y/vpa.toml")});
  const Result alone = fit(cod_study());
  std::vector<double> f = rows_of(alone, "at_age").where("quantity", "f").where("year", 2017).numbers("estimate");
  const double largest = std::ranges::max(f);
  for (double& value : f) value /= largest;
  EXPECT_TRUE(all_near(rows_of(compared, "comparison_curves")
                           .where("run", "sam")
                           .where("quantity", "selectivity_at_age")
                           .numbers("estimate"),
                       f, 1e-6));
}

TEST(FemaleShares, OfTheShippedStockAreSharesAndOthersGetAWarning) {
  const Table shares = io::read_result_table(project_path("data/halibut-synthetic"), "female_shares");
  EXPECT_LE(std::ranges::max(shares.column("share").numbers), 1.0);
  const Scratch folder;
  fs::copy(project_path("data/halibut-synthetic"), folder.path());
  folder.edit("female_shares.csv", "0.6898", "68.98");
  EXPECT_THAT(check(Study::load(folder / "base.toml")).warnings(), Contains(HasSubstr("1 female shares are above 1")));
}

TEST(Growth, IsTheStudysCurve) {
  const Result result = fit(shipped("halibut-synthetic/truth"));
  // 81.45 - (81.45 - 16.53) exp(-9 * 0.0714). Bins of 4 cm move the mean by far less than this.
  EXPECT_NEAR(rows_of(result, "growth").where("sex", "female").where("age", 10).number("length"), 47.307, 0.01);
  const auto last = [&](const char* table, const std::string& quantity) {
    return rows_of(result, table).where("quantity", quantity).where("year", 2020);
  };
  const Table catches = io::read_result_table(project_path("data/halibut-synthetic"), "catch");
  EXPECT_NEAR(last("at_age", "fleet_harvest_rate").where("fleet", "GR_BTM").number("estimate"),
              report::Rows(&catches).where("fleet", "GR_BTM").where("year", 2020).number("catch") /
                  last("series", "biomass_GR_BTM").number("estimate"),
              1e-9);
}

}  // namespace
}  // namespace shoal::testing
