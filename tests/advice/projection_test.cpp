#include <algorithm>
#include <cmath>
#include <map>
#include <random>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "inference/statistics.hpp"
#include "io/result_folder.hpp"
#include "models/point.hpp"
#include "studies/advice/project.hpp"
#include "studies/advice/reference_points.hpp"
#include "studies/advice/running_quantiles.hpp"
#include "tests/backends.hpp"
#include "tests/support/sam_cases.hpp"

namespace shoal::testing {
namespace {

std::vector<double> projected(const Result& result, const char* quantity, const char* column = "median") {
  return rows_of(result, "projection").where("quantity", quantity).numbers(column);
}

TEST(SamAdvice, YieldPerRecruitMatchesSam) {
  SHOAL_NEED_REFERENCE();
  const io::Value expected = reference_json("sam/nscod/ypr.json");
  const Result result =
      reference_points(Study::load(reference_path("sam/nscod"), {"reference_points={replicates=50, search='sam'}"}));
  for (const char* column : {"fbar", "yield_per_recruit", "ssb_per_recruit"}) {
    EXPECT_TRUE(all_near(result.table("per_recruit").column(column).numbers, numbers_in(expected[column]), 0.0, 1e-5))
        << column;
  }
  for (const auto& [ours, theirs] : {std::pair("F01", "f01"), {"Fmax", "fmax"}, {"F35", "f35"}}) {
    const report::Rows point = rows_of(result, "reference_points").where("name", ours);
    EXPECT_NEAR(point.number("estimate"), expected[theirs].number(), 1e-12);
    EXPECT_TRUE(point.number("lower") < point.number("estimate") && point.number("estimate") < point.number("upper"));
  }
}

TEST(SamAdvice, ForecastsMatchSam) {
  SHOAL_NEED_REFERENCE();
  const io::Value all = reference_json("sam/nscod/forecast.json");
  for (const auto& [name, targets] : {std::pair<std::string, std::string>("status_quo", "{f_scale=1}"),
                                      {"mixed", "{catch=50000}, {f=0.2}, {landings=40000}"}}) {
    const auto run = [&, list = targets](const std::string& how) {
      return project(
          Study::load(reference_path("sam/nscod"),
                      {"projection.years=4", "projection.scenario=[{name='a', targets=[" + list + "]}]", how}));
    };
    const Result exact = run("projection.deterministic=true");
    const Result random = run("projection.replicates=20000");
    for (const auto& [ours, theirs] : {std::pair("fbar", "fbar"),
                                       {"recruitment", "recruitment"},
                                       {"ssb", "ssb"},
                                       {"catch", "catch"},
                                       {"landings", "landings"},
                                       {"biomass", "tsb"}}) {
      EXPECT_TRUE(all_near(projected(exact, ours), numbers_in(all[name + "_deterministic"][theirs]), 0.0, 1e-4))
          << name << " " << ours;
      for (const auto& [column, key] : {std::pair("median", "median"), {"lower", "low"}, {"upper", "high"}}) {
        // After the base year, the median recruitment is either of the pool's two middle values, by chance.
        const std::size_t years = std::string(ours) + column == "recruitmentmedian" ? 1 : 4;
        EXPECT_TRUE(all_near(std::span<const double>(projected(random, ours, column)).first(years),
                             std::span<const double>(numbers_in(all[name][theirs][key])).first(years), 0.0, 0.02))
            << name << " " << ours << " " << column;
      }
    }
  }
}

TEST(Equilibrium, MatchesTheReferenceOnEachCurve) {
  const io::Value expected = reference_json("cod-4x5y/expected.json");
  const Study study = shipped("cod-4x5y/vpa-published");
  const models::Problem problem = study.loaded().model->declare(models::Gaps::kKeep);
  const models::ReferenceRecipe recipe =
      problem.advice->references(reference_settings(study.loaded(), *problem.advice));
  const Table table4 = io::read_result_table(project_path("data/cod-4x5y"), "paper_table4");
  const std::vector<double>& ssb = table4.column("ssb").numbers;
  const std::vector<double>& recruits = table4.column("recruitment").numbers;
  for (const io::Value& means : expected["equilibrium"].entries()) {
    // The reference joins the printed SSB and recruits to the fitted M and selectivity.
    std::vector<double> values;
    for (const std::vector<double>& part : {numbers_in(means["M"]),
                                            numbers_in(means["selectivity"]),
                                            ssb,
                                            {1.0},
                                            {ssb.begin(), ssb.end() - 1},
                                            {recruits.begin() + 1, recruits.end()}}) {
      values.insert(values.end(), part.begin(), part.end());
    }
    ASSERT_EQ(values.size(), recipe.sources.size());
    std::map<std::string, models::ReferencePoint> points;
    for (const models::ReferencePoint& point : recipe.compute(values, {}).points) points[point.name] = point;
    for (const std::string curve : {"ricker", "beverton_holt", "hockey_stick"}) {
      EXPECT_EQ(points["Fmsy_" + curve].outcome, means[curve]["outcome"].text());
      for (const auto& [ours, theirs] : {std::pair("B0_", "ssb_F0"),
                                         {"Fcrash_", "Fcrash"},
                                         {"Fmsy_", "Fmsy"},
                                         {"MSY_", "msy"},
                                         {"Bmsy_", "ssb_msy"}}) {
        if (!means[curve][theirs]) continue;
        EXPECT_NEAR(points[ours + curve].value / means[curve][theirs].number(), 1.0, 1e-5) << ours << curve;
      }
    }
  }
}

TEST(Projection, AtFmsySettlesAtBmsy) {
  const std::string means = "mortality_years=[1983, 1990], weight_years=3, selectivity_years=[1983, 1990], ";
  const std::string rest =
      "deterministic=true, years=500, interim=[], scenario=[], catch_options=[], f_options=['Fmsy']}";
  const auto expect_settled = [](const Study& study, const char* stock) {
    const io::Value points = summary_of(reference_points(study))["reference_points"];
    const Result result = project(study);
    EXPECT_NEAR(projected(result, stock).back() / points["Bmsy"].number(), 1.0, 1e-5);
    EXPECT_NEAR(projected(result, "catch").back() / points["MSY"].number(), 1.0, 1e-5);
  };
  for (const std::string curve : {"recruitment='ricker', ", "recruitment='beverton-holt', "}) {
    SCOPED_TRACE(curve);
    expect_settled(
        shipped("cod-4x5y/vpa", {fmt::format("reference_points={{{}{}draws='estimate'}}", means, curve),
                                 fmt::format("projection={{{}{}recruitment_years=35, {}", means, curve, rest)}),
        "ssb");
  }
  // SAM's F differs among the ages of its mean, and here some of it comes before spawning.
  expect_settled(cod_study({"data.f_before_spawning=0.3", "data.m_before_spawning=0.2",
                            "reference_points={" + means + "recruitment='ricker', search='exact', draws='estimate'}",
                            "projection={" + means + "recruitment='ricker', " + rest}),
                 "ssb");
}

/// Without process noise, last year's fish are this year's, or were caught, or died.
TEST(Projection, ConservesFishUnderAnyTarget) {
  const Study study = shipped("cod-4x5y/vpa");
  const models::Problem problem = study.loaded().model->declare(models::Gaps::kKeep);
  const std::vector<double> parameters = studies::default_task(problem).starts[0].parameters;
  models::Point at(problem, parameters, {});
  models::FutureContext context(1, false, std::ref(at));
  const auto future = problem.advice->future(problem.advice->defaults(models::Use::kProjection), context);
  std::mt19937 random(2);
  std::uniform_real_distribution<double> uniform;
  for (int trial = 0; trial < 500; ++trial) {
    std::vector<models::Expr> state(14);
    for (int i = 0; i < 14; ++i) state[i] = i < 7 ? std::exp(20.0 * uniform(random) - 10.0) : uniform(random);
    const auto kind = static_cast<models::Target::Kind>(trial % 5);
    const models::FishedYear fished = future->fish(
        2020, state, {kind, std::exp(trial % 5 < 2 ? 3.0 * uniform(random) - 2.0 : 12.0 * uniform(random))});
    std::vector<double> row(context.generator.input_count());
    std::vector<double> values;
    for (const models::Expr& source : context.sources()) values.push_back(at(source));
    context.fill(values, row);
    symbolic::Substitution value(*fished.natural_mortality[0].graph(),
                                 [&](symbolic::Space, int index) { return row[index]; });
    double before = 0.0;
    double after = 0.0;
    for (int i = 0; i < 7; ++i) {
      const double m = value(fished.natural_mortality[i]).number();
      const double z = m + value(fished.fishing[i]).number();
      before += state[i].number();
      after += value(fished.catch_numbers[i]).number() + state[i].number() * m / z * (1.0 - std::exp(-z)) +
               (i > 0 ? value(fished.next_state[i]).number() : 0.0);
    }
    ASSERT_NEAR(after / before, 1.0, 1e-12) << trial;
  }
}

TEST(Projection, MeetsEachKindOfTarget) {
  const Result result = project(cod_study(
      {"projection={replicates=200, f_noise=false, meet='each', interim=[], scenario=[{name='a', targets=[{catch=700}, "
       "{f=0}, {f=0.2, meet='mean'}, {next_ssb=3000},"
       "{f=0.1, f_weights=[0, 0, 1, 0, 0, 0, 0]}, {rule={f=0.3, lower=0, upper=1e6}}, {f_scale=0.5}]}]}"}));
  for (const char* column : {"lower", "upper"}) {
    EXPECT_NEAR(projected(result, "catch", column)[0], 700.0, 1e-3);
    EXPECT_EQ(projected(result, "catch", column)[1], 0.0);
  }
  EXPECT_NEAR(projected(result, "fbar", "mean")[2], 0.2, 1e-9);
  EXPECT_LT(projected(result, "fbar", "lower")[2], 0.19);
  EXPECT_NEAR(projected(result, "ssb")[4], 3000.0, 1e-3);
  EXPECT_NEAR(rows_of(result, "projection_at_age").where("quantity", "f").by("year")[4].numbers("upper")[2], 0.1,
              1e-12);
  const std::vector<double> f = projected(result, "fbar", "mean");
  EXPECT_NEAR(f[5], 0.3 * projected(result, "ssb", "mean")[5] / 1e6, 1e-12);
  EXPECT_NEAR(f[6] / f[5], 0.5, 1e-12);
}

TEST(Projection, ACollapseIsCountedAndBothCatchesAreKept) {
  const Result result =
      project(shipped("cod-4x5y/vpa", {"projection={draws='normal', replicates=300, years=20, scenario=[], "
                                       "catch_options=[1e6], recruitment='ricker', recruitment_years=35}"}));
  EXPECT_EQ(summary_of(result)["projections_failed"].number(), 0);
  EXPECT_EQ(projected(result, "asked_catch").back(), 1e6);
  EXPECT_LT(projected(result, "catch", "upper").back(), 1e3);
  EXPECT_NEAR(projected(result, "fbar").back(), 3.0, 1e-9);
  EXPECT_EQ(rows_of(result, "probabilities").where("event", "shortfall").numbers("probability").back(), 1.0);
  EXPECT_EQ(rows_of(result, "probabilities").where("event", "collapse").numbers("probability").back(), 1.0);
  EXPECT_THAT(result.warnings(), Contains(HasSubstr("could not take the catch")));
}

TEST(Projection, TriggersCompareLaterSurveysWithIt) {
  const Scratch folder;
  const auto met = [&](const std::string& row) {
    const fs::path file =
        folder.write("later.csv", "year,1,2,3,4,5,6,7,8,9\n2018," + row + "\n2019," + row + "\n2020," + row + "\n");
    return project(shipped("cod-4x5y/vpa",
                           {"projection={draws='normal', scenario=[], catch_options=[300], triggers.file='" +
                            file.string() + "'}"}))
        .table("triggers")
        .column("met")
        .numbers;
  };
  EXPECT_THAT(met("9e3,9e3,9e3,9e3,9e3,9e3,9e3,1,1"), ElementsAre(1, 1, 1));
  const std::vector<double> on_real_data =
      project(shipped("cod-4x5y/vpa", {"projection={draws='normal', scenario=[], catch_options=[0]}"}))
          .table("triggers")
          .column("met")
          .numbers;
  EXPECT_EQ(on_real_data[0], 0);  // As in the paper: the medians at ages 7 to 9 are 7, 0 and 0.
  EXPECT_THAT(refusal([&] { met("1,1,1,1,1,1,NA,1,1"); }), HasSubstr("later.csv:"));
}

TEST(SavedFit, GivesTheSameAdviceWithoutARefit) {
  const std::string brief = "sampling={chains=8, warmup=100, draws=250}";
  for (const auto& [name, setting] : {std::pair<std::string, std::string>("cod-4x5y/sam", "title=a"),
                                      {"cod-4x5y/vpa", brief},
                                      {"shrimp/esquiman", brief},
                                      {"shrimp/esquiman-spict", "title=a"},
                                      {"cod-3ps-synthetic/m18", "fit.starts=1"}}) {
    SCOPED_TRACE(name);
    const Study study = shipped(name, {setting, "projection.replicates=200"});
    const Scratch folder;
    const Result fresh = project(study);
    ASSERT_TRUE(fresh.converged());
    fresh.write(folder / "fit");
    const Result again = project(study, {.from = folder / "fit"});
    EXPECT_TRUE(all_near(again.table("projection").column("mean").numbers,
                         fresh.table("projection").column("mean").numbers, 1e-9, 1e-3));
    EXPECT_EQ(summary_of(again)["projections_failed"].number(), 0);
    if (summary_of(again)["evaluations"]) {
      EXPECT_EQ(summary_of(again)["evaluations"].number(), 1);
    }
    // Less fishing leaves more fish.
    const report::Rows options = rows_of(again, "catch_options");
    const std::vector<double> catches = options.numbers("catch");
    EXPECT_GT(options.numbers("next_stock")[std::min_element(catches.begin(), catches.end()) - catches.begin()],
              options.numbers("next_stock")[std::max_element(catches.begin(), catches.end()) - catches.begin()]);
  }
}

TEST(SavedFit, MustBeOfTheSameModelAndData) {
  const Scratch folder;
  fit(cod_study()).write(folder / "fit");
  const auto with = [&](const std::string& setting, const char* from) {
    return refusal([&] { project(cod_study({setting}), {.from = folder / from}); });
  };
  EXPECT_THAT(with("data.natural_mortality=0.3", "fit"), HasSubstr("settings.data.natural_mortality differs"));
  EXPECT_THAT(with("title=a", "none"), HasSubstr("holds no fit"));
  fs::remove(folder / "fit/states.csv");  // As in a folder of version 0.1.
  EXPECT_EQ(with("title=a", "fit"), "(accepted)");
  folder.edit("fit/parameters.csv", ",-", ",");
  EXPECT_THAT(with("title=a", "fit"), HasSubstr("has been changed"));
}

TEST(Projection, OfSurplusProductionFollowsItsEquation) {
  const Result result =
      project(shipped("shrimp/esquiman", {"sampling={chains=8, warmup=150, draws=100}",
                                          "projection={deterministic=true, interim=[], catch_options=[1000, 1e9]}"}));
  const auto estimate = [&](const char* name) {
    return rows_of(result, "estimates").where("name", name).number("estimate");
  };
  const std::vector<double> biomass = projected(result, "biomass");
  EXPECT_NEAR(biomass[1], biomass[0] + estimate("r") * biomass[0] * (1.0 - biomass[0] / estimate("K")) - 1000.0, 1e-6);
  EXPECT_NEAR(biomass.back(), 0.005 * estimate("K"), 1e-6);
}

TEST(Projection, WordsAreInAnyLetterCase) {
  const auto recruits = [](const std::string& word) {
    return projected(project(cod_study({"projection={replicates=50, recruitment='" + word + "'}"})), "recruitment",
                     "upper");
  };
  EXPECT_EQ(recruits("Resample"), recruits("resample"));
  EXPECT_NE(recruits("MEAN"), recruits("resample"));
}

TEST(SelectedQuantiles, AreThoseOfTheSortedValues) {
  std::mt19937 random(5);
  for (std::size_t size = 1; size < 60; ++size) {
    std::vector<double> values(size);
    for (double& value : values) value = static_cast<double>(random() % 40);
    std::vector<double> sorted = values;
    std::sort(sorted.begin(), sorted.end());
    for (const double p : {0.5, 0.025, 0.975, 0.0, 1.0})
      EXPECT_EQ(inference::select_quantile(values, p), inference::quantile(sorted, p));
  }
}

TEST(RunningQuantiles, AreThoseOfAllTheValues) {
  std::mt19937 random(3);
  for (const unsigned distinct : {1U, 10U, 1'000'000'000U}) {
    const std::vector probabilities{0.5, 0.025, 0.975};
    studies::RunningQuantiles running(probabilities);
    std::vector<double> all;
    for (int block = 0; block < 20; ++block) {
      std::vector<double> values(2000);
      for (double& value : values) value = static_cast<double>(random() % distinct);
      if (block == 0) std::sort(values.begin(), values.end());
      running.add(values);
      all.insert(all.end(), values.begin(), values.end());
    }
    std::sort(all.begin(), all.end());
    for (int i = 0; i < 3; ++i) EXPECT_DOUBLE_EQ(running.quantiles()[i], inference::quantile(all, probabilities[i]));
  }
}

SHOAL_ON_EACH_BACKEND(ProjectionKernel);

TEST_P(ProjectionKernel, AgreesWithOneCpuThread) {
  const Study study = shipped("cod-4x5y/vpa", {"projection={draws='normal', replicates=300, years=4, scenario=[], "
                                               "catch_options=[3000], recruitment='resample'}"});
  const Scratch folder;
  const Result expected = project(study, {}, {.threads = 1, .backend = Backend::kCpu});
  expected.write(folder / "fit");
  const Result found(run_project(study.loaded(), folder / "fit", *processors()));
  for (const char* column : {"median", "mean", "upper"}) {
    EXPECT_TRUE(all_near(found.table("projection").column(column).numbers,
                         expected.table("projection").column(column).numbers, 0.0, 1e-5));
  }
}

}  // namespace
}  // namespace shoal::testing
