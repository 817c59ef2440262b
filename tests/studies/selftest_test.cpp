#include "studies/selftest/selftest.hpp"

#include <sstream>

#include "inference/statistics.hpp"
#include "tests/backends.hpp"

namespace shoal::testing {
namespace {

using Simulate = SelfTestOptions::Simulate;

std::string csv_of(const Result& result, std::string_view table) {
  std::ostringstream text;
  io::write_csv(result.table(table), text);
  return text.str();
}

TEST(SelfTest, NorthSeaCodReplicatesConverge) {
  SHOAL_NEED_REFERENCE();
  const Study study = Study::load(reference_path("sam/nscod"));
  EXPECT_GE(summary_of(selftest(study, {.replicates = 1000}))["replicates_converged"].number(), 995);
  EXPECT_GE(
      summary_of(selftest(study, {.replicates = 1000, .simulate = Simulate::kAll}))["replicates_converged"].number(),
      990);
}

TEST(SelfTest, AReplicateHasTheSameBitsInAnyRunOnAnyThreads) {
  for (const Simulate simulate : {Simulate::kObservations, Simulate::kAll}) {
    const Result large = selftest(cod_study(), {.replicates = 1000, .simulate = simulate}, {.threads = 3});
    const Result serial = selftest(cod_study(), {.replicates = 1000, .simulate = simulate}, {.threads = 1});
    for (const Table& table : large.tables())
      EXPECT_TRUE(csv_of(large, table.name) == csv_of(serial, table.name)) << table.name;
    const std::string small =
        csv_of(selftest(cod_study(), {.replicates = 20, .simulate = simulate}, {.threads = 2}), "replicates");
    EXPECT_EQ(csv_of(large, "replicates").substr(0, small.size()), small);
    EXPECT_NE(csv_of(selftest(cod_study(), {.replicates = 20, .simulate = simulate}, {.seed = 2}), "replicates"),
              small);
  }
}

TEST(SelfTest, ColdStartsFindTheSameOptimaWithMoreWork) {
  const Result warm = selftest(cod_study(), {.replicates = 40});
  const Result cold = selftest(cod_study(), {.replicates = 40, .start = SelfTestOptions::Start::kDefault});
  EXPECT_TRUE(all_near(rows_of(cold, "replicates").numbers("nll"), rows_of(warm, "replicates").numbers("nll"), 1e-5));
  EXPECT_GT(inference::mean(rows_of(cold, "replicates").numbers("evaluations")),
            inference::mean(rows_of(warm, "replicates").numbers("evaluations")));
}

TEST(SelfTest, ErrorsSummariseTheReplicates) {
  const Scratch folder;
  SyntheticStock{}.write(folder.path());
  const Result result = selftest(Study::load(folder.path()), {.replicates = 101, .simulate = Simulate::kAll});
  const report::Rows replicates = rows_of(result, "replicates").where("status", "converged");
  std::vector<double> errors = replicates.numbers("ssb_2024");
  const std::vector<double> truths = replicates.numbers("true_ssb_2024");
  ASSERT_EQ(errors.size(), 101);
  EXPECT_NE(truths[0], truths[1]);
  for (std::size_t i = 0; i < errors.size(); ++i) errors[i] = errors[i] / truths[i] - 1.0;
  const report::Rows last = rows_of(result, "errors").where("quantity", "ssb").by("year").back();
  std::sort(errors.begin(), errors.end());
  EXPECT_NEAR(last.number("mre"), errors[50], 1e-12);
  EXPECT_NEAR(last.number("lower"), (errors[2] + errors[3]) / 2.0, 1e-12);
  for (double& error : errors) error = std::abs(error);
  std::sort(errors.begin(), errors.end());
  EXPECT_NEAR(last.number("mare"), errors[50], 1e-12);
  EXPECT_TRUE(std::isnan(last.number("coverage")));
}

TEST(SelfTest, IntervalsCoverTheTruthAboutAsOftenAsTheyClaim) {
  const Scratch folder;
  SyntheticStock{.years = 40}.write(folder.path());
  const Result result =
      selftest(Study::load(folder.path()), {.replicates = 200, .simulate = Simulate::kAll, .coverage = true});
  EXPECT_NEAR(inference::mean(rows_of(result, "errors").numbers("coverage")), 0.95, 0.025);
  EXPECT_NEAR(inference::mean(rows_of(result, "parameter_errors").numbers("coverage")), 0.95, 0.03);
}

TEST(SelfTest, ACrossTestShowsTheBiasOfAWrongM) {
  const auto bias = [](const std::string& mortality) {
    const Result result =
        selftest(cod_study(), {.replicates = 40, .estimator = cod_study({"data.natural_mortality=" + mortality})});
    return inference::mean(rows_of(result, "errors").where("quantity", "recruitment").numbers("mre"));
  };
  EXPECT_NEAR(bias("0.2"), 0.0, 0.1);
  EXPECT_GT(bias("0.4"), 0.5);
  const Study wider = cod_study({"fleets.\"summer survey\".ages=[1, 7]"});
  EXPECT_THAT(refusal([&] { selftest(cod_study(), {.replicates = 1, .estimator = wider}); }),
              HasSubstr("'summer survey' in 1983 at age 7"));
}

TEST(SelfTest, AFailedReplicateIsARowWithItsReason) {
  // With an sd fixed at e^-400, no density of this estimator is finite.
  const Result result = selftest(cod_study(), {.replicates = 9, .estimator = cod_study({"fixed.logSdLogObs_0=-400"})});
  EXPECT_THAT(result.table("replicates").column("status").text,
              AllOf(::testing::SizeIs(9), Each("undefined_at_start")));
  EXPECT_THAT(result.warnings(), Contains(HasSubstr("9 of 9 replicates failed")));
}

TEST(SelfTest, ACrossTestThatNeedsKeepMissingSaysSo) {
  const Scratch folder;
  fs::copy(project_path("data/cod-4x5y"), folder.path());
  std::string survey = read_file(folder / "survey.csv");
  survey += "2018" + std::string(std::ranges::count(survey.substr(0, survey.find('\n')), ','), ',') + "\n";
  folder.write("survey.csv", survey);
  SelfTestOptions test{.replicates = 2,
                       .estimator = Study::load(folder / "sam.toml", {"data.stock_weight=1", "data.maturity=1"})};
  EXPECT_THAT(refusal([&] { selftest(cod_study(), test); }), HasSubstr("add --keep-missing"));
  test.keep_missing = true;
  EXPECT_EQ(selftest(cod_study(), test).table("replicates").rows(), 2);
}

TEST(SelfTest, ReportsProgressAndCanBeCancelled) {
  std::int64_t furthest = 0;
  const auto until_fifty = [&](const Progress& progress) {
    furthest = std::max(furthest, progress.done);
    return progress.done < 50;
  };
  EXPECT_THROW(selftest(cod_study(), {.replicates = 100'000}, {.progress = until_fifty}), Cancelled);
  EXPECT_THAT(furthest, AllOf(::testing::Ge(50), ::testing::Lt(200)));
}

SHOAL_ON_EACH_BACKEND(SelfTestOnBackend);

// 100 replicates leave the last tile of every back end partly filled.
TEST_P(SelfTestOnBackend, AgreesWithTheCpu) {
  const Scratch folder;
  SyntheticStock{}.write(folder.path());
  for (const SelfTestOptions& test :
       {SelfTestOptions{.replicates = 100}, SelfTestOptions{.replicates = 33, .simulate = Simulate::kAll},
        SelfTestOptions{.replicates = 5, .simulate = Simulate::kBootstrap, .coverage = true}}) {
    const Study study = test.simulate == Simulate::kObservations ? cod_study() : Study::load(folder.path());
    const Result expected = selftest(study, test, {.backend = Backend::kCpu});
    const Result found(run_selftest(study.loaded(), test, *processors()));
    EXPECT_EQ(summary_of(found)["backend"].text(), backend().name());
    EXPECT_TRUE(
        all_near(rows_of(found, "replicates").numbers("nll"), rows_of(expected, "replicates").numbers("nll"), 1e-6));
    EXPECT_TRUE(all_near(rows_of(found, "errors").numbers("mre"), rows_of(expected, "errors").numbers("mre"), 1e-5));
  }
}

}  // namespace
}  // namespace shoal::testing
