#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "inference/statistics.hpp"
#include "studies/mse/mse.hpp"
#include "tests/backends.hpp"

namespace shoal::testing {
namespace {

std::string procedures(const std::string& list) { return "mse.procedure=[" + list + "]"; }
Result loop(const std::string& study, const std::vector<std::string>& settings) {
  return mse(shipped(study, settings));
}

double metric(const Result& result, const char* procedure, const char* name) {
  return rows_of(result, "performance").where("procedure", procedure).where("metric", name).number("value");
}

std::vector<double> path_of(const Result& result, const char* procedure, const char* column) {
  return rows_of(result, "trajectories").where("procedure", procedure).numbers(column);
}

TEST(ClosedLoop, FixedCatchabilityHasTheSpecifiedProbabilities) {
  io::Value fixed = shipped("halibut-synthetic/mse").loaded().text.settings["mse"]["procedure"].items()[1];
  const Result result =
      loop("halibut-synthetic/mse", {"mse.replicates=1000", "mse.scenario=[]", procedures(fixed.to_toml())});
  for (const auto& [name, value] :
       {std::pair("pLRP", 0.0), {"pBtGtBmsy", 0.91}, {"pBtGtBmsyEnd", 0.74}, {"pOverfish", 0.16}})
    EXPECT_NEAR(metric(result, "qFixed", name), value, 0.03) << name;
  for (const auto& [name, value] : {std::pair("mUoverfish", 0.120), {"avgCatch10", 33.1}, {"catchAAV10", 0.024}})
    EXPECT_NEAR(metric(result, "qFixed", name), value, 0.04 * value) << name;
}

TEST(ClosedLoop, PerfectKnowledgeAtUmsySettlesAtBmsy) {
  const Result result = loop("halibut-synthetic/truth", {"mse={years=200, replicates=1, deterministic=true}",
                                                         procedures("{name='a', estimator='perfect', rule.f='Fmsy'}")});
  EXPECT_NEAR(path_of(result, "a", "stock").back(), 18.3572, 0.02);  // What is left of the start after 200 years.
  EXPECT_NEAR(path_of(result, "a", "catch").back(), 16.2831, 0.02);
}

TEST(ClosedLoop, AddingAProcedureChangesNoOther) {
  const std::string refit = "{name='a', estimator='refit', rule.f=0.2, implementation.sd=0.2}";
  const auto run = [](const std::string& list) {
    return loop("cod-4x5y/mse", {"mse={years=6, replicates=12, trajectories=12}", procedures(list)});
  };
  const Result alone = run(refit);
  const Result among =
      run("{name='b', estimator='shortcut', error.sd=0.5, rule.f=0.4}, {name='c', estimator='refit', rule.f=0.1}, " +
          refit);
  for (const char* column : {"stock", "catch", "tac"})
    EXPECT_EQ(path_of(alone, "a", column), path_of(among, "a", column));
  EXPECT_NE(path_of(among, "a", "stock"), path_of(among, "c", "stock"));
  EXPECT_EQ(path_of(among, "a", "stock")[0], path_of(among, "b", "stock")[0]);
}

TEST(ClosedLoop, OnlyProceduresWithOneAllocationShareTheirTrueLevels) {
  const auto bmsy = [](const Result& result, const char* procedure) {
    return rows_of(result, "mse_replicates").where("procedure", procedure).numbers("bmsy");
  };
  const auto run = [](const std::string& list) {
    return loop("halibut-synthetic/truth", {"mse={years=3, replicates=2}", procedures(list)});
  };
  const std::string own = "{name='own', estimator='perfect', rule.f=0.1, allocation.CAGR_GN=1}";
  const Result among =
      run("{name='a', estimator='perfect', rule.f=0.1}, {name='b', estimator='perfect', rule.f=0}, " + own);
  EXPECT_NEAR(bmsy(among, "a")[0], 18.3572, 1e-3);
  EXPECT_EQ(bmsy(among, "b"), bmsy(among, "a"));
  EXPECT_NE(bmsy(among, "own"), bmsy(among, "a"));
  EXPECT_EQ(bmsy(among, "own"), bmsy(run(own), "own"));
}

TEST(ClosedLoop, MetricsFollowFromTheTrajectories) {
  const Result result = loop("cod-4x5y/mse", {"mse={years=12, replicates=40, trajectories=40, lrp=9000, bmsy=14000}",
                                              procedures("{name='a', estimator='perfect', rule.f=0.3}")});
  const std::vector<double> stock = path_of(result, "a", "stock");
  std::vector<double> low_by_year(12);
  std::vector<double> high_by_replicate(40);
  for (std::size_t i = 0; i < stock.size(); ++i) {
    low_by_year[i % 12] += stock[i] < 9000 ? 1.0 / 40 : 0.0;
    high_by_replicate[i / 12] += stock[i] > 14000 ? 1.0 / 12 : 0.0;
  }
  EXPECT_NEAR(metric(result, "a", "risk1"), inference::mean(low_by_year), 1e-12);
  EXPECT_NEAR(metric(result, "a", "risk3"), *std::max_element(low_by_year.begin(), low_by_year.end()), 1e-12);
  const report::Rows high = rows_of(result, "performance").where("metric", "pBtGtBmsy");
  EXPECT_NEAR(high.number("value"), inference::mean(high_by_replicate), 1e-12);
  EXPECT_NEAR(high.number("mc_se"), inference::standard_deviation(high_by_replicate) / std::sqrt(40), 1e-12);
}

TEST(ClosedLoop, TacKeepsToItsScheduleAndLimits) {
  const Result result =
      loop("cod-4x5y/mse", {"mse={years=8, replicates=1, first_tac=100}",
                            procedures("{name='a', estimator='none', rule.catch=160, first_year=2019, every=2, "
                                       "max_increase=0.25, implementation.bias=1.1}")});
  const std::vector<double> tacs{100, 100, 125, 125, 156.25, 156.25, 160, 160};
  EXPECT_EQ(path_of(result, "a", "tac"), tacs);
  EXPECT_NEAR(path_of(result, "a", "catch").back(), 176, 1e-4);
}

TEST(ClosedLoop, TuningFindsTheRiskLimit) {
  const Result result = loop("cod-4x5y/mse", {"mse={years=12, replicates=200, lrp=4000, risk_years=[2025, 2029]}",
                                              procedures("{name='a', estimator='perfect', rule.f=0.3, tune={key='f', "
                                                         "range=[0.05, 1.5], metric='risk1', limit=0.4}}")});
  EXPECT_LE(metric(result, "a", "risk1"), 0.4);
  EXPECT_GT(metric(result, "a", "risk1"), 0.39);
  EXPECT_NEAR(path_of(result, "a", "fbar")[1], summary_of(result)["tuned"]["a"].number(), 1e-6);
}

TEST(ClosedLoop, NamesOfMetricsAndSurveysAreInAnyLetterCase) {
  const auto run = [](const std::string& fleet, const std::string& name) {
    return loop("cod-4x5y/mse",
                {"fleets={'summer survey'.use=false, IBTS={file='survey.csv', ages=[1, 6], timing=0.5}}",
                 "mse={years=6, replicates=20, lrp=5000}",
                 procedures(fmt::format("{{name='a', estimator='index', index.fleet='{}', rule.f=0.3, tune={{key='f', "
                                        "range=[0.01, 1.5], metric='{}', limit=0.5, steps=3}}}}",
                                        fleet, name))});
  };
  const Result exact = run("IBTS", "pLRP");
  const std::vector<double> tacs = path_of(exact, "a", "tac");
  EXPECT_NE(tacs[1], tacs[0]) << "without an index, the TAC would stay as it is";
  EXPECT_GT(rows_of(exact, "tuning").numbers("worst")[1], 0.5);
  EXPECT_EQ(path_of(run("ibts", "PLRP"), "a", "tac"), tacs);
}

TEST(ClosedLoop, AFailedRefitFallsBackAndIsCounted) {
  const Scratch folder;
  fs::copy(project_path("data/cod-4x5y"), folder.path());
  folder.write("hopeless.toml", "base = 'sam.toml'\nfixed.logSdLogObs = -800");
  const Result result =
      mse(Study::load(folder / "mse.toml",
                      {"mse={years=4, replicates=2, first_tac=800}",
                       procedures("{name='a', estimator='refit', study='hopeless.toml', rule.f=0.2, fallback=0.5}")}));
  EXPECT_EQ(result.table("refit_failures").rows(), 6);
  EXPECT_EQ(metric(result, "a", "pRefitFailed"), 1.0);
  EXPECT_THAT(path_of(result, "a", "tac"), ElementsAre(800, 400, 200, 100, 800, 400, 200, 100));
  EXPECT_THAT(result.warnings(), Contains(HasSubstr("fell back")));
}

struct Pairing {
  std::string name, truth, refit;
  std::vector<std::string> settings;
};

class EveryModel : public ::testing::TestWithParam<Pairing> {};

TEST_P(EveryModel, IsAnOperatingModelAndAnEstimator) {
  std::vector<std::string> settings{
      "mse={years=4, replicates=4}",
      procedures("{name='a', estimator='refit', rule.f=0.1, every=2" + GetParam().refit + "}")};
  settings.insert(settings.end(), GetParam().settings.begin(), GetParam().settings.end());
  const Result result = loop(GetParam().truth, settings);
  EXPECT_EQ(summary_of(result)["replicates_failed"].number(), 0);
  EXPECT_GE(summary_of(result)["refits_converged"].number(), 7);
  // An estimator of the right model is about unbiased, and as precise as its fit to the real data says. The median of
  // four replicates has 0.6 of that error.
  const report::Rows errors = rows_of(result, "assessment_errors");
  const Result real = GetParam().refit.empty() ? result : fit(cod_study());
  const double sd = rows_of(real, "series").where("quantity", errors.text("quantity")).numbers("log_sd").back();
  EXPECT_NEAR(std::log1p(errors.number("mre")), 0.0, 2.0 * sd);
}

// For SAM, the VPA is held at its M of 0.2.
INSTANTIATE_TEST_SUITE_P(
    ClosedLoop, EveryModel,
    ::testing::Values(
        Pairing{"vpa", "cod-4x5y/vpa"},
        Pairing{"sam_on_vpa", "cod-4x5y/vpa", ", study='sam.toml'", {"vpa={m_walk_sd=0, m_prior_sd=1e-4}"}},
        Pairing{"censored", "cod-3ps-synthetic/m18", "", {"fit.starts=1"}},
        Pairing{"production", "shrimp/esquiman", "", {"sampling={warmup=200, draws=400}"}},
        Pairing{"spict", "shrimp/esquiman-spict"},
        Pairing{"length", "halibut-synthetic/base", "", {"data.years=[2005, 2020]", "recruitment.years=[2006, 2019]"}}),
    [](const auto& pairing) { return pairing.param.name; });

TEST(ClosedLoop, AnIndexRuleLearnsANewSurveyFromItsRefit) {
  const Result result = loop("halibut-synthetic/mse-new-survey", {"mse={years=6, replicates=4}"});
  EXPECT_GE(summary_of(result)["refits_converged"].number(), 7);
  EXPECT_EQ(path_of(result, "qAdapt", "tac"), path_of(result, "qFixed", "tac"));
  EXPECT_NE(path_of(result, "qAdapt", "tac")[4], 32.0);
}

// Without a bound on the survey's sd, the likelihood of replicates 12 and 18 has no maximum in either scenario.
TEST(ClosedLoop, RefitsConvergeWhereANewSurveysFirstYearsCanBeFittedExactly) {
  const Result result = loop("halibut-synthetic/mse", {"mse={years=5, replicates=18}"});
  EXPECT_EQ(summary_of(result)["refits"].number(), 36);
  EXPECT_EQ(summary_of(result)["refits_converged"].number(), 36);
}

// A large model is compiled when its year comes, and each refit starts from the curvature that the last one learnt.
TEST(ClosedLoop, ALargeModelsReplicateIsTheSameInAnyBatch) {
  const auto run = [](int replicates) {
    return loop("halibut-synthetic/mse-new-survey", {fmt::format("mse={{years=13, replicates={}}}", replicates)});
  };
  const Result among_others = run(3);
  EXPECT_EQ(summary_of(among_others)["refits_converged"].number(), summary_of(among_others)["refits"].number());
  const std::vector<double> alone = path_of(run(1), "qAdapt", "tac");
  const std::vector<double> all = path_of(among_others, "qAdapt", "tac");
  EXPECT_EQ(alone, std::vector(all.begin(), all.begin() + std::ssize(alone)));
  EXPECT_NE(alone.back(), path_of(among_others, "qFixed", "tac")[alone.size() - 1]);
}

// An assessment cannot know a survey's true precision or drift, so such scenarios share their refits' programs.
TEST(ClosedLoop, AScenarioIsTheSameBesideOneWithAnotherSurveyError) {
  const auto tacs = [](const std::string& scenarios, const char* name) {
    const Result result = loop("cod-4x5y/mse", {"mse={years=5, replicates=6, scenario=[" + scenarios + "]}",
                                                procedures("{name='a', estimator='refit', rule.f=0.2}")});
    return rows_of(result, "trajectories").where("scenario", name).numbers("tac");
  };
  const std::string vague = "{name='vague', surveys.'summer survey'={sd=1, drift.trend=0.1}}";
  const std::string both = "{name='precise', surveys.'summer survey'.sd=0.1}, " + vague;
  EXPECT_TRUE(all_near(tacs(both, "vague"), tacs(vague, "vague"), 0.0, 1e-9));
  EXPECT_NE(tacs(both, "vague"), tacs(both, "precise"));
}

TEST(ClosedLoop, BadSettingsAreRefusedBeforeAnyFit) {
  for (const auto& [setting, message] :
       {std::pair<std::string, std::string>(procedures("{name='a', estimator='perfect', rule.f=0.1, fallback=1}"),
                                            "fallback"),
        {"mse.surveys.summer.lag=1", "there is no survey 'summer'"},
        {procedures("{name='a', estimator='index', index.fleet='sumer survey', rule.f=0.1}"), "Did you mean"},
        {"mse.risk_years=[1990, 2020]", "within the years of the loop"},
        {"mse.years=1000", "years"}}) {
    EXPECT_THAT(refusal([&, &one = setting] { check(shipped("cod-4x5y/mse", {one})); }), HasSubstr(message));
  }
}

SHOAL_ON_EACH_BACKEND(ClosedLoopOnBackend);

TEST_P(ClosedLoopOnBackend, AgreesWithOneCpuThread) {
  const Study study = shipped("cod-4x5y/mse", {"mse={years=4, replicates=6}"});
  const Result expected = mse(study, {}, {.threads = 1, .backend = Backend::kCpu});
  const Scratch folder;
  expected.write(folder.path());
  const Result found(run_mse(study.loaded(), folder.path(), *processors()));
  // Refits stop at a gradient of 1e-3, by paths that rounding can change.
  for (const char* column : {"stock", "catch"})
    EXPECT_TRUE(all_near(found.table("trajectories").column(column).numbers,
                         expected.table("trajectories").column(column).numbers, 1e-6, 1e-3));
}

}  // namespace
}  // namespace shoal::testing
