#include "studies/diagnose/diagnose.hpp"

#include "inference/statistics.hpp"
#include "studies/retro/retro.hpp"
#include "tests/backends.hpp"

namespace shoal::testing {
namespace {

TEST(Fit, NamesWhatTheDataCannotTellApart) {
  // Scaling every year's catch changes only the size of the stock, which catchability absorbs.
  const Result result = fit(cod_study({"fleets.catch.scaling=[{ years = '1983-2017' }]"}));
  EXPECT_FALSE(result.converged());
  EXPECT_EQ(summary_of(result)["status"].text(), "not_identifiable");
  EXPECT_THAT(result.warnings(),
              Contains(AllOf(HasSubstr("did not converge"), HasSubstr("catch multiplier: ages 1-7, 1983-2017"),
                             HasSubstr("catchability: summer survey, ages 3-6"))));
}

TEST(Fit, AFixedParameterStaysAndIsNotCounted) {
  const Result result = fit(cod_study({"fixed.itrans_rho=0"}));
  const Result without = fit(cod_study({"sam.f_correlation=independent"}));
  EXPECT_NEAR(summary_of(result)["aic"].number(), summary_of(without)["aic"].number(), 1e-8);
  EXPECT_EQ(rows_of(result, "parameters").where("name", "itrans_rho_0").number("estimate"), 0.0);
}

TEST(Retro, RhoIsTheMeanOfTheValuesShown) {
  const Result result = retro(cod_study(), {.peels = 3, .lag = 1});
  const report::Rows ssb = rows_of(result, "mohn").where("quantity", "ssb");
  EXPECT_THAT(ssb.numbers("year"), ElementsAre(2015, 2014, 2013));
  double sum = 0.0;
  for (const report::Rows& peel : ssb.by("peel"))
    sum += peel.number("peel_estimate") / peel.number("full_estimate") - 1.0;
  EXPECT_NEAR(summary_of(result)["mohn_rho"]["ssb"].number(), sum / 3.0, 1e-12);
  EXPECT_THAT(refusal([] { retro(cod_study(), {.peels = 35}); }), HasSubstr("allow 1 to 31"));
}

TEST(Diagnose, AProfilePointIsTheFitWithThatValueFixed) {
  const Result result = diagnose(cod_study(), {.only = {"profiles"}, .profiles = {"logFpar_2"}});
  const std::vector<report::Rows> points = rows_of(result, "profiles").by("value");
  ASSERT_EQ(points.size(), 9);
  const report::Rows total = points[0].where("component", "total");
  const Result fixed = fit(cod_study({fmt::format("fixed.logFpar_2={}", total.number("value"))}));
  EXPECT_NEAR(total.number("nll_difference"), nll_of(fixed) - nll_of(result), 1e-6);
  EXPECT_NEAR(total.number("nll_difference"), 4.5, 1.0) << "three standard errors";
  const std::vector<double> parts = points[0].numbers("nll_difference");
  EXPECT_NEAR(std::accumulate(parts.begin() + 1, parts.end(), 0.0), parts[0], 1e-9);
  EXPECT_TRUE(all_near(points[4].numbers("nll_difference"), std::vector(parts.size(), 0.0), 1e-4));
}

TEST(Diagnose, AHindcastPredictsWhatItsFitHadNotSeen) {
  const Result result = diagnose(cod_study(), {.only = {"hindcast"}, .peels = 2});
  const report::Rows rows = rows_of(result, "hindcast");
  const Result shortened = fit(cod_study({"fleets.\"summer survey\".years=[1983, 2015]"}));
  const auto at_age_two = [&](const char* quantity) {
    return rows_of(shortened, "at_age").where("quantity", quantity).by("year")[2016 - 1983].numbers("estimate")[1];
  };
  const double q = rows_of(shortened, "parameters").where("name", "logFpar_1").number("natural");
  const report::Rows cell = rows.by("peel")[1].by("age")[1];
  EXPECT_NEAR(cell.number("predicted") / (q * at_age_two("n") * std::exp(-0.54165 * (at_age_two("f") + 0.2))), 1.0,
              1e-5);
  EXPECT_NEAR(cell.number("observed"), 648.0, 1e-9);
  EXPECT_NEAR(cell.number("no_change"), 1186.0, 1e-9);

  const auto error = [&](const char* column) {
    double sum = 0.0;
    for (std::size_t i = 0; i < rows.numbers(column).size(); ++i)
      sum += std::abs(std::log(rows.numbers(column)[i] / rows.numbers("observed")[i]));
    return sum;
  };
  EXPECT_NEAR(summary_of(result)["mase"]["summer survey"].number(), error("predicted") / error("no_change"), 1e-9);
}

TEST(Diagnose, JittersReturnToTheOptimumByDifferentPaths) {
  const Result result = diagnose(cod_study(), {.only = {"jitter"}, .jitters = 12});
  EXPECT_EQ(summary_of(result)["jitters_at_optimum"].number(), 12);
  EXPECT_EQ(rows_of(result, "jitter").by("max_gradient").size(), 12);
}

TEST(Diagnose, DrawnProcessResidualsHaveUnitVarianceThoughThoseAtTheModeDoNot) {
  const Scratch folder;
  SyntheticStock{.years = 100}.write(folder.path());
  const Result result = diagnose(Study::load(folder.path()), {.only = {"residuals"}});
  const report::Rows rows = rows_of(result, "process_residuals");
  EXPECT_NEAR(inference::standard_deviation(rows.numbers("residual")), 1.0, 0.07);  // Three standard errors.
  EXPECT_LT(inference::standard_deviation(rows.numbers("at_mode")), 0.85);
}

SHOAL_ON_EACH_BACKEND(SwitchesOnBackend);

TEST_P(SwitchesOnBackend, GiveTheCpusPeelsAndResiduals) {
  const Scratch folder;
  SyntheticStock{.years = 12}.write(folder.path());
  const Study study = Study::load(folder.path());
  EXPECT_TRUE(
      all_near(rows_of(Result(run_retro(study.loaded(), {.peels = 2}, *processors())), "retro_runs").numbers("nll"),
               rows_of(retro(study, {.peels = 2}), "retro_runs").numbers("nll"), 1e-6));
  const DiagnoseOptions only{.only = {"residuals"}};
  const Result found(run_diagnose(study.loaded(), only, *processors()));
  const Result expected = diagnose(study, only);
  EXPECT_TRUE(all_near(rows_of(found, "residuals").by("year").back().numbers("residual"),
                       rows_of(expected, "residuals").by("year").back().numbers("residual"), 1e-5));
  EXPECT_TRUE(all_near(rows_of(found, "process_residuals").numbers("residual"),
                       rows_of(expected, "process_residuals").numbers("residual"), 1e-4));
}

}  // namespace
}  // namespace shoal::testing
