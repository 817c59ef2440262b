// Advice where a convention, of SAM's or of a setting, could give a wrong number in silence.
#include <cmath>
#include <set>
#include <string>
#include <vector>

#include "inference/statistics.hpp"
#include "models/future_context.hpp"
#include "tests/helpers.hpp"

namespace shoal::testing {
namespace {

double point_of(std::vector<std::string> settings, const char* name) {
  settings.emplace_back("reference_points.draws='estimate'");
  return summary_of(reference_points(cod_study(settings)))["reference_points"][name].number();
}

TEST(SamConventions, FishLeaveAStockWithoutAPlusGroupUnlessAsked) {
  std::vector<std::string> settings{"data.ages=[1,6]", "sam.fbar=[4,6]", "fleets.catch.plus_group=false",
                                    "fleets.'summer survey'.plus_group=false",
                                    "projection={deterministic=true, years=80, f_options=[0], recruitment='mean'}"};
  const auto oldest_over_next = [&] {
    const Result result = project(cod_study(settings));
    const std::vector<double> n = rows_of(result, "projection_at_age").where("quantity", "n").numbers("median");
    return n.back() / n[n.size() - 2];
  };
  const double younger = 1.88 * std::exp(-0.6) + 2.814 * std::exp(-0.8);
  const double oldest = 3.759 * std::exp(-1.0);
  EXPECT_NEAR(point_of(settings, "SPR0"), younger + oldest, 1e-9);
  EXPECT_NEAR(oldest_over_next(), std::exp(-0.2), 1e-9);

  settings.insert(settings.end(), {"reference_points.search='sam'", "projection.plus_group=true"});
  EXPECT_NEAR(point_of(settings, "SPR0"), younger - oldest / std::expm1(-0.2), 1e-9);
  EXPECT_NEAR(oldest_over_next(), 1.0 / std::expm1(0.2), 1e-5);
}

TEST(SamConventions, SprAllowsForTheTimeOfSpawningUnlessAsked) {
  std::vector<std::string> settings{"data.f_before_spawning=0.67", "data.m_before_spawning=0.67"};
  EXPECT_NEAR(point_of(settings, "F35"), 0.2157, 5e-5);
  const Result result = reference_points(cod_study(settings));
  EXPECT_NEAR(result.table("per_recruit").column("ssb_per_recruit").numbers[0], point_of(settings, "SPR0"), 1e-9);
  settings.emplace_back("reference_points.search='sam'");
  EXPECT_NEAR(point_of(settings, "F35"), point_of({}, "F35"), 1e-12);
}

TEST(SamConventions, MsyIsInLandingWeightsUnlessAsked) {
  const double of_catch = point_of({}, "MSY");
  std::vector<std::string> settings{
      "data.landed_fraction=0.5",
      "data.landing_weight={file='weights.csv', column='catch_weight_approx_kg', scale=1.3}"};
  EXPECT_NEAR(point_of(settings, "MSY") / of_catch, 0.5 * 1.3, 1e-9);
  settings.emplace_back("reference_points.search='sam'");
  EXPECT_NEAR(point_of(settings, "MSY") / of_catch, 0.5, 1e-9);
}

TEST(Targets, NoneTakesMoreThanMaxFAndShortfallsAreCounted) {
  for (const std::string meet : {"median", "mean", "each"}) {
    SCOPED_TRACE(meet);
    const Result result =
        project(cod_study({"projection={replicates=200, max_f=1, catch_options=[300, 3000, 50000], f_options=[5], "
                           "scenario=[{name='tenfold', targets=[{f_scale=10}]}], meet='" +
                           meet + "'}"}));
    for (const report::Rows& year : rows_of(result, "projection").where("quantity", "fbar").by("year")) {
      if (year.number("year") > 2017) {
        EXPECT_THAT(year.numbers("upper"), Each(::testing::Le(1.0 + 1e-12)));
      }
    }
    const auto shortfall = [&](const char* scenario) {
      return rows_of(result, "catch_options").where("scenario", scenario).number("p_shortfall");
    };
    EXPECT_EQ(shortfall("catch 300"), 0.0);
    EXPECT_NEAR(shortfall("catch 3000"), 0.66, 0.02);
    EXPECT_EQ(shortfall("catch 50000"), 1.0);
    EXPECT_THAT(result.warnings(), Contains(HasSubstr("an F of 5 is above max_f")));
  }
  const Result spict =
      project(shipped("shrimp/esquiman-spict", {"projection={replicates=20, max_f=0.1, f_options=[5]}"}));
  EXPECT_NEAR(rows_of(spict, "catch_options").number("fbar"), 0.1, 1e-12);
}

TEST(Targets, OneThatReplacesAKnownCatchIsWarnedOf) {
  const auto warnings = [](const char* study, const std::string& interim) {
    return project(shipped(study, {"projection={deterministic=true, interim=" + interim + "}"})).warnings();
  };
  const auto replaces = Contains(HasSubstr("the target for 2017 replaces the catch"));
  EXPECT_THAT(warnings("cod-4x5y/sam", "[{catch=1500}]"), replaces);
  EXPECT_THAT(warnings("cod-4x5y/sam", "[]"), replaces);
  EXPECT_THAT(warnings("cod-4x5y/sam", "[{f_scale=1}, {catch=1500}]"), Not(replaces));
  EXPECT_THAT(warnings("cod-4x5y/vpa", "[{catch=1500}]"), Not(replaces));
}

TEST(MeanRecruitment, IsTheMeanWhateverItsSd) {
  const auto mean_with = [](const std::string& sd) {
    const Result result =
        project(cod_study({"projection={replicates=20000, recruitment='mean', recruitment_sd=" + sd + "}"}));
    return rows_of(result, "projection").where("quantity", "recruitment").numbers("mean")[1];
  };
  // Four standard errors of a lognormal's mean.
  EXPECT_NEAR(mean_with("0.8") / mean_with("0"), 1.0, 4.0 * std::sqrt(std::expm1(0.64) / 20000));
}

TEST(RandomStreams, OfAFleetAreNeverThoseOfAProcess) {
  std::set<int> purposes;
  for (int process = 0; process <= static_cast<int>(models::Process::kShortcut); ++process)
    purposes.insert(purpose_of(static_cast<models::Process>(process)));
  for (const char* name :
       {"recruitment", "survival", "fishing mortality", "biomass", "implementation", "shortcut", "cpue"})
    purposes.insert(purpose_of(models::FleetNoise{name}));
  EXPECT_EQ(purposes.size(), 13);
}

TEST(ScatteredDraws, AFewComeFromEveryChainAndNoneRepeats) {
  for (const std::size_t length : {100, 250, 500, 1000, 1250, 4000}) {
    std::vector<int> by_chain(8);
    std::set<std::size_t> used;
    for (std::int64_t number = 0; used.size() == static_cast<std::size_t>(number); ++number) {
      used.insert(inference::scattered_draw(number, 8 * length));
      if (number < 48) ++by_chain[inference::scattered_draw(number, 8 * length) / length];
    }
    EXPECT_THAT(by_chain, Each(AllOf(::testing::Ge(4), ::testing::Le(8)))) << length;
    EXPECT_EQ(used.size(), 8 * length);
  }
}

TEST(HarvestRate, AnIndexRuleFishesAProductionModelAtItsOwnF) {
  const Result result = mse(
      shipped("shrimp/esquiman", {"sampling={chains=8, warmup=150, draws=200}",
                                  "mse={years=150, replicates=1, deterministic=true, fmsy=0.1, procedure=[{name='a', "
                                  "estimator='index', index.fleet='esquiman', rule.f=0.15}]}"}));
  const std::vector<double> f = result.table("trajectories").column("fbar").numbers;
  EXPECT_NEAR(f.back(), 0.15, 2e-3);  // Not 1 - exp(-0.15), which is 0.139. The ratio is a median's, and so not exact.
  std::vector<double> above = f;
  std::erase_if(above, [](double one) { return one <= 0.1; });
  EXPECT_NEAR(rows_of(result, "performance").where("metric", "mUoverfish").number("value"), inference::mean(above),
              1e-9);
}

}  // namespace
}  // namespace shoal::testing
