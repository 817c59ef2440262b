// Against the R package stockassessment.
#include <cmath>
#include <string>
#include <vector>

#include "models/likelihood.hpp"
#include "studies/check/check.hpp"
#include "studies/fit/main_fit.hpp"
#include "tests/backends.hpp"
#include "tests/sam/sam_results.hpp"

namespace shoal::testing {
namespace {

/// SAM's own start values, where shoal's differ.
std::vector<double> sam_start(const models::Problem& problem) {
  std::vector<double> start;
  for (const models::Parameter& parameter : problem.parameters) {
    start.push_back(parameter.name.starts_with("rec_pars") ? 0.0 : parameter.start);
  }
  return start;
}

class SamCase : public ::testing::TestWithParam<std::string> {
 protected:
  void SetUp() override {
    SHOAL_NEED_REFERENCE();
    link_sam_case(GetParam(), folder.path());
    expected = reference_json("sam/" + GetParam() + "/expected.json");
  }

  Scratch folder;
  io::Value expected;
};
INSTANTIATE_TEST_SUITE_P(Reference, SamCase, ::testing::ValuesIn(sam_reference_cases()),
                         [](const auto& one) { return plain_name(one.param); });

TEST_P(SamCase, FitMatches) {
  const Result result = fit(Study::load(folder.path()));
  ASSERT_TRUE(result.converged());
  const io::Value summary = summary_of(result);
  EXPECT_NEAR(summary["nll"].number(), expected["nll"].number(), 1e-5);
  EXPECT_NEAR(summary["aic"].number(), expected["aic"].number(), 2e-5);
  EXPECT_EQ(summary["missing"].number(), expected["n_missing"].number());
  EXPECT_EQ(summary["observations"].number() + summary["missing"].number(), expected["n_observations"].number());
  expect_series(rows_of(result, "series"), expected);
  EXPECT_TRUE(all_near(rows_of(result, "parameters").numbers("estimate"), numbers_in(expected["parameters"]), 1e-4));
  EXPECT_TRUE(all_near(rows_of(result, "parameters").numbers("sd"), numbers_in(expected["parameter_sd"]), 0.0, 1e-3));
}

TEST_P(SamCase, MatchesAtSamsStartValuesAndFromThem) {
  const Study study =
      Study::load(folder.path(), {"start={logFpar=-5, logSdLogFsta=-0.7, logSdLogN=-0.35, logSdLogObs=-0.35}"});
  const models::Problem problem = study.loaded().model->declare(models::Gaps::kKeep);
  const Evaluated found = evaluate_once(*kernels::make_cpu_backend(1), compile_objective(make_density(problem)),
                                        problem.state_starts(), sam_start(problem));
  ASSERT_TRUE(found.ok);
  // The reference carries the error of SAM's inner optimiser.
  EXPECT_NEAR(found.value, expected["start"]["nll_at_default_start"].number(), 1e-5);
  EXPECT_TRUE(all_near(found.gradient, numbers_in(expected["start"]["gradient_at_default_start"]), 1e-5, 1e-5));
  EXPECT_NEAR(nll_of(fit(study)), expected["nll"].number(), 1e-5);
}

TEST_P(SamCase, SaysTheSameInWords) {
  const Scratch elsewhere;
  const fs::path study = elsewhere.write("study.toml", studies::starter_study("sam", folder.path(), elsewhere.path()));
  fs::remove(folder / "model.cfg");
  EXPECT_NEAR(nll_of(fit(Study::load(study))), expected["nll"].number(), 1e-5);
}

void expect_runs(const Result& result, const std::string& table, const std::vector<io::Value>& expected) {
  const std::vector<report::Rows> series = rows_of(result, table).by("run");
  const std::vector<double> nlls = rows_of(result, table + "_runs").numbers("nll");
  ASSERT_EQ(series.size(), expected.size());
  for (std::size_t i = 0; i < series.size(); ++i) {
    SCOPED_TRACE(series[i].text("run"));
    EXPECT_NEAR(nlls[i], expected[i]["nll"].number(), 1e-5);
    expect_series(series[i], expected[i]);
  }
}

/// 4X5Y cod is the project's own study, with the weights that SAM's results have, so it needs no outside data.
class SamStock : public ::testing::TestWithParam<std::string> {
 protected:
  void SetUp() override {
    if (GetParam() == "nscod") SHOAL_NEED_REFERENCE();
  }

  static Study study() {
    const std::string weights = "[0.1, 0.5, 1.2, 2.0, 3.0, 4.2, 6.5]";
    return GetParam() == "nscod" ? Study::load(reference_path("sam/nscod"))
                                 : cod_study({"data.stock_weight=" + weights, "data.catch_weight=" + weights});
  }
};
INSTANTIATE_TEST_SUITE_P(Reference, SamStock, ::testing::Values("nscod", "cod-4x5y"),
                         [](const auto& one) { return plain_name(one.param); });

TEST_P(SamStock, SeriesMatch) {
  expect_series(rows_of(fit(study()), "series"), reference_json("sam/" + GetParam() + "/expected.json"));
}

TEST_P(SamStock, RetrospectivesMatch) {
  const io::Value expected = reference_json("sam/" + GetParam() + "/retro.json");
  const Result result = retro(study(), {.peels = static_cast<int>(expected["peels"].items().size())});
  expect_runs(result, "retro", expected["peels"].items());
  for (const char* quantity : {"ssb", "fbar", "recruitment"}) {
    EXPECT_NEAR(summary_of(result)["mohn_rho"][quantity].number(), expected["mohn_rho"][quantity].number(), 1e-4)
        << quantity;
  }
}

TEST(SamReference, LeaveOutMatches) {
  SHOAL_NEED_REFERENCE();
  expect_runs(diagnose(Study::load(reference_path("sam/nscod")), {.only = {"leave-out"}}), "leave_out",
              reference_json("sam/nscod/leaveout.json")["runs"].items());
}

TEST_P(SamStock, OneStepAheadResidualsMatchAfterThreeYears) {
  const io::Value expected = reference_json("sam/" + GetParam() + "/osa.json");
  const Result result = diagnose(study(), {.only = {"residuals"}});
  const report::Rows rows = rows_of(result, "residuals");
  const std::vector<double> years = rows.numbers("year");
  ASSERT_EQ(years, numbers_in(expected["year"]));
  for (const char* column : {"residual", "cumulative_nll"}) {
    const std::vector<double> found = rows.numbers(column);
    const std::vector<double> wanted = numbers_in(expected[column]);
    for (std::size_t i = 0; i < years.size(); ++i) {
      if (years[i] < years[0] + 3.0 || std::isnan(wanted[i])) continue;
      EXPECT_NEAR(found[i], wanted[i], 1e-5) << column << " " << i << " in " << years[i];
    }
  }
}

SHOAL_ON_EACH_BACKEND(SamOnBackend);

TEST_P(SamOnBackend, AgreesOnEveryReferenceCase) {
  SHOAL_NEED_REFERENCE();
  for (const std::string& name : sam_reference_cases()) {
    SCOPED_TRACE(name);
    const Scratch folder;
    link_sam_case(name, folder.path());
    expect_same_as_cpu(backend(), Study::load(folder.path()));
  }
}

TEST_P(SamOnBackend, AMainFitTakesTheSamePath) {
  const Study study = shipped("cod-4x5y/sam");
  studies::Processors cpu({.backend = Backend::kCpu});
  const inference::Fit expected = fit_model(*study.loaded().model, cpu, 1).fit;
  const inference::Fit found = fit_model(*study.loaded().model, *processors(), 1).fit;
  EXPECT_EQ(found.evaluations, expected.evaluations);
  EXPECT_TRUE(all_near(found.parameters, expected.parameters, 1e-8));
}

TEST_P(SamOnBackend, AgreesOnEveryOption) {
  const Scratch folder;
  write_option_files(folder.path());
  for (const SamOption& option : sam_options()) {
    SCOPED_TRACE(option.name);
    expect_same_as_cpu(backend(), Study::load(folder.path(), option.settings));
  }
}

}  // namespace
}  // namespace shoal::testing
