#include <cmath>
#include <cstdint>
#include <map>
#include <numbers>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "inference/backend_check.hpp"
#include "inference/statistics.hpp"
#include "studies/bayes/bayes.hpp"
#include "studies/fit/estimator.hpp"
#include "tests/backends.hpp"
#include "tests/production/shrimp.hpp"

namespace shoal::testing {
namespace {

const std::string kBriefRun = "sampling={ warmup = 200, draws = 200 }";
const std::string kShortRun = "sampling={ warmup = 250, draws = 300 }";

double median_of(const Result& result, const std::string& name) {
  return rows_of(result, "posterior").where("name", name).number("median");
}

void expect_medians(const Result& result, const io::Value& posterior) {
  ASSERT_TRUE(result.converged());
  ASSERT_GE(posterior.entries().size(), 11);
  for (const io::Value& expected : posterior.entries()) {
    const report::Rows row = rows_of(result, "posterior").where("name", expected.key());
    ASSERT_FALSE(row.empty()) << expected.key();
    EXPECT_NEAR(row.number("median"), expected["median"].number(),
                4.0 * std::hypot(row.number("mcse_median"), expected["mcse_median"].number()))
        << expected.key();
  }
}

class Shrimp : public ::testing::TestWithParam<std::string> {};
INSTANTIATE_TEST_SUITE_P(Reference, Shrimp, kShrimpStocks, [](const auto& one) { return plain_name(one.param); });

TEST_P(Shrimp, MatchesJabbaAndThePaper) {
  const Result result = fit(shrimp_study(GetParam()));
  const io::Value expected = reference_json("shrimp/jabba.json")["stocks"][plain_name(GetParam())];
  expect_medians(result, expected["posterior"]);
  const io::Value paper = reference_json("shrimp/paper.json")["stocks"][plain_name(GetParam())];
  for (const io::Value& printed : paper["posterior"].entries()) {
    if (printed.key().ends_with("_var")) continue;
    EXPECT_NEAR(median_of(result, printed.key()) / printed["median"].number(), 1.0, 0.07) << printed.key();
  }
  const io::Value summary = summary_of(result);
  EXPECT_LT(summary["max_rhat"].number(), 1.01);
  EXPECT_GE(summary["min_ess_bulk"].number(), 2000.0);
  EXPECT_LE(summary["divergences"].number(), GetParam() == "estuaire" ? 0.005 * summary["draws"].number() : 0.0);

  const io::Value& checks = expected["diagnostics"];
  EXPECT_NEAR(summary["rmse"].number(), checks["RMSE"].number(), 1.0);
  EXPECT_NEAR(summary["sdnr"].number(), checks["SDNR"].number(), 0.03);
  EXPECT_NEAR(summary["mean_deviance"].number(), checks["mean_deviance"].number(), 0.6);
  EXPECT_NEAR(summary["dic"].number(), checks["DIC"].number(), 4.0);
  EXPECT_NEAR(rows_of(result, "index_checks").number("predictive_p"), checks["predictive_p"].items()[0].number(), 0.05);
  for (const io::Value& share : checks["kobe"].entries())
    EXPECT_NEAR(summary["kobe"][share.key()].number(), share.number(), 0.04) << share.key();
  for (const io::Value& ratios : checks["prior_posterior"].entries()) {
    EXPECT_NEAR(rows_of(result, "prior_posterior").where("name", ratios.key()).number("mean_ratio"),
                ratios["PPMR"].number(), 0.05)
        << ratios.key();
  }
}

TEST(Jabba, SwordfishMatchesAnIndependentSampler) {
  SHOAL_NEED_REFERENCE();
  const std::string base = R"(
    model = "surplus-production"
    data.index_se = "se.csv"
    walls.p = [0.02, 1.1]
    priors = { r = { median = 0.42, log_sd = 0.37 }, K = { median = 250000, cv = 1 }, psi = { median = 1, cv = 0.25 } }
    [production]
    shape = "pella"
    bmsy_k = 0.4
    catch_cv = 0
    fixed_observation_sd = 0.2
    process_error_before_index = false
  )";
  const std::string grouped =
      base + "shape_cv = 0.3\np_limit = 0.4\nq_groups = [1, 2, 2, 3, 3, 4, 5]\nvariance_groups = [1, 2, 2, 3, 3, 1, 1]";
  const io::Value fits = reference_json("jabba-multi-index/jabba.json")["fits"];
  expect_medians(fit(study_of_reference("jabba-multi-index", kShortRun + base)), fits["base"]["nuts"]["posterior"]);
  expect_medians(fit(study_of_reference("jabba-multi-index", kShortRun + grouped)),
                 fits["grouped"]["nuts"]["posterior"]);
}

TEST(Jabba, ScenariosAndTheRetrospectiveMatch) {
  const io::Value reference = reference_json("shrimp/jabba.json");
  const io::Value& scenarios = reference["esquiman_scenarios"];
  expect_medians(
      fit(shrimp_study("esquiman", {"production={ shape = 'pella', bmsy_k = 0.4, shape_cv = 0.3 }", kShortRun})),
      scenarios["s8_m_estimated"]["nuts"]["posterior"]);
  expect_medians(fit(shrimp_study("esquiman", {"data.years=[1982, 2022]", kShortRun})),
                 scenarios["s11"]["nuts"]["posterior"]);

  const io::Value found = summary_of(retro(shrimp_study("esquiman", {kShortRun}), {.peels = 4}));
  const io::Value& expected = reference["esquiman_retrospective"];
  for (const auto& [ours, theirs] :
       {std::pair("biomass", "B"), {"fbar", "F"}, {"b_bmsy", "B_Bmsy"}, {"f_fmsy", "F_Fmsy"}}) {
    EXPECT_NEAR(found["mohn_rho"][ours].number(), expected["mohn_rho"][theirs].number(),
                4.0 * expected["mohn_rho_mcse"][theirs].number())
        << ours;
  }
  EXPECT_NEAR(found["mase"]["esquiman"].number(), expected["hindcast"]["MASE"].number(), 0.1);
}

TEST(Jabba, KilogramsOnlyRescaleBiomass) {
  const Result tonnes = fit(shrimp_study("esquiman", {kShortRun}));
  const Result kilograms =
      fit(shrimp_study("esquiman", {"data.catch.scale=1000", "priors.K.range=[35323e3, 211936e3]", kShortRun}));
  const std::map<std::string, double> factors{{"K", 1e3}, {"MSY", 1e3}, {"Bmsy", 1e3}, {"q", 1e-3}};
  for (const report::Rows& row : rows_of(tonnes, "posterior").by("name")) {
    const double factor = factors.contains(row.text("name")) ? factors.at(row.text("name")) : 1.0;
    EXPECT_NEAR(median_of(kilograms, row.text("name")) / factor, row.number("median"),
                4.0 * std::numbers::sqrt2 * row.number("mcse_median"))
        << row.text("name");
  }
}

TEST(Jabba, SelfTestIntervalsCoverTheTruth) {
  const Result result = selftest(shrimp_study("esquiman", {kBriefRun}), {.replicates = 12});
  EXPECT_GE(summary_of(result)["replicates_converged"].number(), 10);
  EXPECT_GT(inference::mean(rows_of(result, "errors").where("quantity", "b_bmsy").numbers("coverage")), 0.88);
}

TEST(Jabba, APoorRunIsFlagged) {
  const Result result = fit(shrimp_study("esquiman", {"sampling={ chains = 2, warmup = 50, draws = 20 }"}));
  EXPECT_FALSE(result.converged());
  EXPECT_THAT(result.warnings(), Contains(HasSubstr("do not use its results")));
}

TEST(Jabba, RefusesWhatItCannotUse) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"priors.K.range=[5, 1]", "in that order"}, {"priors.psi.cv=3", "beta distribution"},
      {"production.bmsy_k=0.4", "pella"},         {"data.years=[1970, 2022]", "1982-2022"},
      {"sampling.metric=full", "dense"},          {"fit.starts=2", "Bayesian"},
      {"data.index.column=gulf", "gulf"},         {"sampling.priors=none", "weak"}};
  for (const auto& one : cases)
    EXPECT_THAT(refusal([&] { shrimp_study("esquiman", {one.first}); }), HasSubstr(one.second));
  EXPECT_THAT(refusal([] { fit(shrimp_study("esquiman", {"sampling.priors=flat"})); }), HasSubstr("[priors]"));
  EXPECT_THAT(refusal([] { diagnose(shrimp_study("esquiman"), {.only = {"jitter"}}); }), HasSubstr("Bayesian"));
}

TEST(MarginalPosterior, IsCloseToTheNormalApproximationWhereThatHolds) {
  // Under flat priors, the processes' sds and correlation would have no proper posterior.
  const Result result =
      sample(cod_study({"fixed={ logSdLogN = -1.2, itrans_rho = 1.5 }", "sampling={ draws = 100, priors = 'flat' }"}));
  ASSERT_TRUE(result.converged()) << result.text();
  const report::Rows fitted = rows_of(result, "parameters").where("name", "logFpar_0");
  const report::Rows drawn = rows_of(result, "posterior").where("name", "logFpar_0");
  EXPECT_NEAR(drawn.number("median"), fitted.number("estimate"), 0.4 * fitted.number("sd"));
  EXPECT_NEAR((drawn.number("upper") - drawn.number("lower")) / (3.92 * fitted.number("sd")), 1.0, 0.2);
}

TEST(MarginalPosterior, PassesItsChecksWithTheDefaults) {
  for (const char* name : {"cod-4x5y/sam", "cod-4x5y/vpa", "cod-4x5y/surba", "shrimp/own-production"}) {
    const Result result = sample(shipped(name));
    EXPECT_TRUE(result.converged()) << result.text();
    EXPECT_GE(summary_of(result)["min_ess_bulk"].number(), 400.0) << name;
  }
}

SHOAL_ON_EACH_BACKEND(ProductionOnBackend);

TEST_P(ProductionOnBackend, HasTheCpusDensitiesAndTheirOwnGradients) {
  for (const char* name : {"esquiman", "esquiman-bsm", "esquiman-cmsy"}) {
    const auto own = processors();
    const studies::PosteriorRun run(shrimp_study(name).loaded(), *own);
    const inference::FitTask task{.starts = {{run.space.start}}, .switches = run.real_target()};
    EXPECT_LT(inference::largest_difference(*kernels::make_cpu_backend(1), backend(), run.objective, {}, task), 1e-9)
        << name;

    constexpr double kStep = 1e-5;
    const auto size = std::ssize(run.space.start);
    std::vector<double> differences(2 * size);
    std::vector<double> gradient;
    const auto ask = [&](std::int64_t job, std::vector<double>& point) {
      point = run.space.start;
      if (job < 2 * size) point[job / 2] += job % 2 == 0 ? kStep : -kStep;
      return inference::Request{.parameters = point, .switches = task.switches};
    };
    evaluate_each({.backend = &backend()}, run.objective, {}, 2 * size + 1, ask,
                  [&](std::int64_t job, const inference::Evaluation& found) {
                    if (job < 2 * size) differences[job] = found.value;
                    if (job == 2 * size) gradient.assign(found.gradient.begin(), found.gradient.end());
                  });
    for (int i = 0; i < size; ++i) differences[i] = (differences[2 * i] - differences[2 * i + 1]) / (2.0 * kStep);
    EXPECT_TRUE(all_near(gradient, std::span(differences).first(size), 1e-5, 1e-5)) << name;
  }
  expect_same_as_cpu(backend(), shrimp_study("esquiman-spict"));
}

TEST_P(ProductionOnBackend, SamplesThePosterior) {
  const Result found(
      run_on_fit("fit", shrimp_study("estuaire", {"sampling={ warmup = 100, draws = 60 }"}).loaded(), *processors()));
  const report::Rows msy = rows_of(found, "posterior").where("name", "MSY");
  const Result expected = fit(shrimp_study("estuaire", {kBriefRun}));
  EXPECT_NEAR(msy.number("median"), median_of(expected, "MSY"), 5.0 * msy.number("mcse_median"));
}

}  // namespace
}  // namespace shoal::testing
