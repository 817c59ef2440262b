#include <numbers>

#include "inference/statistics.hpp"
#include "io/inputs.hpp"
#include "models/distributions/normal.hpp"
#include "models/likelihood.hpp"
#include "models/point.hpp"
#include "studies/fit/main_fit.hpp"
#include "studies/selftest/simulate.hpp"
#include "tests/backends.hpp"
#include "tests/support/dense.hpp"

namespace shoal::testing {
namespace {

Study synthetic_cod(const std::string& name, std::vector<std::string> settings = {}) {
  settings.insert(settings.begin(), "fit.starts=1");
  return Study::load(project_path("data/cod-3ps-synthetic/" + name), settings);
}

/// A smaller stock, for tests that refit many times.
Study short_cod(std::vector<std::string> settings = {}) {
  settings.insert(settings.begin(), {"data.years=[1997, 2018]", "data.ages=[1, 7]", "fishing.fbar=[5, 7]",
                                     "series.ssb_relative_to=2000", "pairs.\"RV pairs\".use=false",
                                     "fleets.RV_OFF.use=false", "fleets.ERHAPS.use=false", "fleets.GEAC.use=false"});
  return synthetic_cod("m18.toml", settings);
}

TEST(CensoredTerm, HasThePublishedValuesFarIntoBothTails) {
  const std::vector<std::pair<double, double>> cases{{0.02, 19037.9309},    {0.99, 0.693147318}, {1.0, 0.367667951},
                                                     {1.045, 0.0086330419}, {1.1, 0.693147318},  {1.5, 123.909493}};
  for (const auto& [multiple, expected] : cases) {
    const models::distributions::CensoredNormal landings{std::log(multiple / std::sqrt(0.99 * 1.1)), 0.02,
                                                         std::log(1.1 / 0.99) / 2.0};
    EXPECT_NEAR(landings.density(0.0).kernel.number(), expected, 1e-8 * expected) << multiple;
  }
}

TEST(CensoredTerm, KeepsItsCurvatureAtTheCentre) {
  models::Problem problem;
  const std::vector state{problem.add_state(0.0, 0)};
  const models::Expr kernel = models::distributions::CensoredNormal{state[0], 1.0, 0.7}.density(0.0).kernel;
  const std::vector zero{0.0};
  // -P'' / P, with P = Phi(h - x) - Phi(-h - x).
  const double density = std::exp(-0.5 * 0.49) / std::sqrt(2.0 * std::numbers::pi);
  EXPECT_NEAR(models::Point(problem, {}, zero)(gradient(gradient(kernel, state)[0], state)[0]),
              2.0 * 0.7 * density / std::erf(0.7 / std::numbers::sqrt2), 1e-12);
}

/// The real stock under one of the reference's settings.
class RealCod {
 public:
  explicit RealCod(const std::string& setting, const std::vector<std::string>& more = {})
      : expected(reference_json("cod-3ps/expected.json")["fits"][setting]) {
    for (const fs::directory_entry& entry : fs::directory_iterator(reference_path("cod-3ps"))) {
      fs::create_symlink(fs::absolute(entry.path()), folder_ / entry.path().filename().string());
    }
    fs::copy(project_path("tests/censored/cod-3ps.toml"), folder_.path());
    const std::map<std::string, std::string> changes{
        {"m17", "composition.year_correlation=true"},
        {"m20", "process={ age_correlation = true, year_correlation = true }"},
        {"m21", "pairs.\"RV pairs\".distribution=t3"}};
    std::vector<std::string> settings = more;
    if (changes.contains(setting)) settings.push_back(changes.at(setting));
    study = Study::load(folder_ / "cod-3ps.toml", settings);
    problem = study->loaded().model->declare(models::Gaps::kKeep);
  }

  /// A field of the reference's parameters, in our order. The fixed sd of the landings, which is our last, is left out.
  [[nodiscard]] std::vector<double> field(const char* name) const {
    std::vector<double> values;
    int first_logit_sd = 0;
    for (const io::Value& parameter : expected["parameters"].items()) {
      if (parameter["name"].text() == "log_sd_crl[3-5,other]") first_logit_sd = static_cast<int>(values.size());
      values.push_back(parameter[name].number());
    }
    const std::vector by_period(values.begin() + first_logit_sd, values.begin() + first_logit_sd + 6);
    for (int i = 0; i < 6; ++i) values[first_logit_sd + i] = by_period[i / 2 + 3 * (i % 2)];
    return values;
  }

  [[nodiscard]] std::vector<double> parameters(const char* name) const {
    std::vector<double> values = field(name);
    values.push_back(std::log(0.02));
    return values;
  }

  /// Every process at its mean.
  [[nodiscard]] std::vector<double> mean_states(const std::vector<double>& at_parameters) const {
    std::vector<double> states(problem.states.size());
    models::Point at(problem, at_parameters, states);
    for (const models::Variate& variate : problem.variates) {
      if (variate.observation == models::kNone) states[variate.value.node().index] = at(variate.prediction);
    }
    return states;
  }

  io::Value expected;
  std::optional<Study> study;
  models::Problem problem;

 private:
  Scratch folder_;
};

class Cod3Ps : public ::testing::TestWithParam<std::string> {
  void SetUp() override { SHOAL_NEED_REFERENCE(); }
};
INSTANTIATE_TEST_SUITE_P(Reference, Cod3Ps, ::testing::Values("m17", "m18", "m20", "m21"),
                         [](const auto& one) { return one.param; });

TEST_P(Cod3Ps, MatchesAtTheStartVector) {
  const RealCod cod(GetParam());
  const std::vector<double> start = cod.parameters("start");
  const std::vector<double> states = cod.mean_states(start);
  models::Point at(cod.problem, start, states);
  std::map<std::string, double> parts;
  for (const models::Variate& variate : cod.problem.variates) {
    const models::Component& component = cod.problem.components[variate.component];
    const auto [kernel, normaliser] = cod.problem.density(variate);
    const bool first_field = component.name == "fishing mortality" && variate.age == 3;
    parts[component.is_survey() ? "indices" : component.name + (first_field ? " 3" : "")] +=
        at(kernel) + at(normaliser);
  }
  const std::map<std::string, std::string> names{{"recruitment", "recruitment"},
                                                 {"f_age3", "fishing mortality 3"},
                                                 {"f_age4plus", "fishing mortality"},
                                                 {"process", "survival"},
                                                 {"indices", "indices"},
                                                 {"landings", "landings"},
                                                 {"compositions", "catch logits"},
                                                 {"pairs", "RV pairs"}};
  for (const io::Value& part : cod.expected["start"]["joint_nll_at_start_states"].entries()) {
    EXPECT_NEAR(parts[names.at(part.key())], part.number(), 1e-6) << part.key();
  }
  const Evaluated found =
      evaluate_once(*kernels::make_cpu_backend(1), compile_objective(make_density(cod.problem)), states, start);
  ASSERT_TRUE(found.ok);
  EXPECT_NEAR(found.value, cod.expected["start"]["marginal_nll"].number(), 1e-5);
  EXPECT_TRUE(all_near(std::span(found.gradient).first(start.size() - 1), cod.field("gradient_at_start"), 1e-4, 1e-5));
}

TEST_P(Cod3Ps, MatchesAtTheStoredEstimates) {
  const RealCod cod(GetParam());
  const std::vector<double> estimates = cod.parameters("estimate");
  const auto cpu = kernels::make_cpu_backend();
  const inference::Objective objective = compile_objective(make_density(cod.problem), {.variances = true});
  const Evaluated first = evaluate_once(*cpu, objective, cod.mean_states(estimates), estimates);
  ASSERT_TRUE(first.ok);
  // A long search settles for a looser mode than a fit ever ends with.
  const Evaluated found = evaluate_once(*cpu, objective, first.states, estimates);
  ASSERT_TRUE(found.ok);
  EXPECT_NEAR(found.value, cod.expected["marginal_nll"].number(), 1e-5);
  EXPECT_TRUE(
      all_near(std::span(found.gradient).first(estimates.size() - 1), std::vector(estimates.size() - 1, 0.0), 1e-5));

  inference::FitTask task = studies::default_task(cod.problem);
  task.starts = {{estimates, {}}};
  const inference::Fit fit = fit_one({.backend = cpu.get()}, objective, found.states, task);
  ASSERT_TRUE(fit.converged());
  EXPECT_TRUE(
      all_near(std::span(fit.uncertainty.parameter_sds).first(estimates.size() - 1), cod.field("sd"), 0.0, 1e-3));
  const std::map<std::string, std::string> names{{"ssb", "ssb_kt"},
                                                 {"biomass", "biomass_kt"},
                                                 {"recruitment", "recruitment_millions"},
                                                 {"fbar", "mean_f_6_9"},
                                                 {"catch", "landings_kt"}};
  for (const auto& [ours, theirs] : names) {
    std::vector<double> values;
    std::vector<double> sds;
    for (std::size_t i = 0; i < fit.values.size(); ++i) {
      if (cod.problem.quantities[i].name != ours) continue;
      values.push_back(std::exp(fit.values[i]));
      sds.push_back(fit.uncertainty.value_sds[i]);
    }
    EXPECT_TRUE(all_near(values, numbers_in(cod.expected["series"][theirs]["value"]), 0.0, 1e-4)) << ours;
    EXPECT_TRUE(all_near(sds, numbers_in(cod.expected["series"][theirs]["sd_log"]), 0.0, 1e-3)) << ours;
  }
}

TEST(Cod3PsFreeFit, M18FindsTheLowestOptimumAndItsReplicatesConverge) {
  SHOAL_NEED_REFERENCE();
  const Result result = selftest(RealCod("m18").study.value(), {.replicates = 200});
  ASSERT_TRUE(result.converged());
  EXPECT_LE(nll_of(result), 961.362);
  EXPECT_GE(summary_of(result)["replicates_converged"].number(), 190);
}

TEST(Cod3PsFreeFit, M20FindsTheLowestOptimumAndReportsOthers) {
  SHOAL_NEED_REFERENCE();
  const Result result = fit(RealCod("m20").study.value());
  ASSERT_TRUE(result.converged());
  EXPECT_LE(nll_of(result), 924.369);
  EXPECT_THAT(numbers_in(summary_of(result)["optima"]), Contains(::testing::DoubleNear(937.440, 1e-3)));
  EXPECT_THAT(result.warnings(), Contains(HasSubstr("different optima")));
}

TEST(Cod3PsFreeFit, TheStartsIncludeThatOfASingleFit) {
  SHOAL_NEED_REFERENCE();
  const Scratch folder;
  for (const char* part : {"cod-3ps", "cod-3ps/sentinel"}) {
    for (const fs::directory_entry& entry : fs::directory_iterator(reference_path(part))) {
      if (entry.path().filename() != "README.md")
        fs::create_symlink(fs::absolute(entry.path()), folder / entry.path().filename().string());
    }
  }
  fs::copy(project_path("tests/censored/cod-3ps.toml"), folder / "m18.toml");
  const Result single = fit(Study::load(folder / "m18s.toml", {"fit.starts=1"}));
  const Result several = fit(Study::load(folder / "m18s.toml", {"fit.starts=2"}));
  EXPECT_LT(nll_of(single), 992.727);
  EXPECT_NEAR(nll_of(several), nll_of(single), 1e-6);
  // A fit in a lane would have stopped at another gradient.
  EXPECT_EQ(several.table("starts").column("max_gradient").numbers[0], summary_of(single)["max_gradient"].number());
}

TEST(SyntheticCod, IsWhatItsRecordedSeedGives) {
  const Result result =
      simulate(synthetic_cod("truth.toml"), {.simulate = SelfTestOptions::Simulate::kAll}, {.seed = 2023});
  io::Inputs inputs(project_path("data/cod-3ps-synthetic"));
  const io::Csv& shipped = inputs.read_table({.path = "simulated.csv"});
  std::vector<double> values;
  for (const io::Csv::Row& row : shipped.rows()) values.push_back(shipped.number(row, shipped.require("value")));
  EXPECT_TRUE(all_near(rows_of(result, "simulated").numbers("value"), values, 0.0, 1e-9));
}

TEST(SyntheticCod, AllFormulationsRunWithAnOutcome) {
  const Result result = compare({project_path("data/cod-3ps-synthetic/formulations.toml")});
  const report::Rows runs = rows_of(result, "comparison");
  ASSERT_EQ(runs.by("run").size(), 22);
  EXPECT_THAT(result.table("comparison").column("status").text, Each(Not("bad_input")));
  const auto nll = [&](const char* run) {
    return runs.where("run", run).where("status", "converged").numbers("nll").at(0);
  };
  EXPECT_NE(runs.where("run", "M16").number("data_set"), runs.where("run", "M17").number("data_set"))
      << "the bounds differ";
  EXPECT_LE(nll("M20"), nll("M18")) << "M18 is a case of M20";
  EXPECT_LT(nll("M3"), nll("M2") - 20.0) << "the truth has process error";
}

// At given parameters, since two searches could end at different optima of the same likelihood.
TEST(SyntheticCod, CarryingTheLastErrorChangesNoLikelihood) {
  const auto evaluate = [](const char* carry_last) {
    const Study study = synthetic_cod("m18.toml", {carry_last});
    const models::Problem problem = study.loaded().model->declare(models::Gaps::kKeep);
    return evaluate_once(*kernels::make_cpu_backend(1), compile_objective(make_density(problem)),
                         problem.state_starts(), studies::default_task(problem).starts[0].parameters);
  };
  const Evaluated carried = evaluate("process.carry_last=true");
  const Evaluated free = evaluate("process.carry_last=false");
  ASSERT_TRUE(carried.ok && free.ok);
  EXPECT_LT(carried.states.size(), free.states.size());
  EXPECT_NEAR(carried.value, free.value, 1e-6);
}

TEST(Censored, RelativeSsbHasTheVarianceOfADenseInverse) {
  const Study study = short_cod({"data.years=[2009, 2018]", "series.ssb_relative_to=2010"});
  const models::Problem problem = study.loaded().model->declare(models::Gaps::kKeep);
  const inference::Density density = make_density(problem);
  const std::vector<double> parameters = studies::default_task(problem).starts[0].parameters;
  const inference::Objective objective = compile_objective(density, {.variances = true});
  ASSERT_FALSE(objective.wide_quantities.empty());
  const Evaluated found = evaluate_once(*kernels::make_cpu_backend(1), objective, problem.state_starts(), parameters);

  std::vector<models::Expr> states(problem.states.size());
  for (int i = 0; i < std::ssize(states); ++i) states[i] = problem.graph->leaf(symbolic::Space::kState, i);
  models::Point at(problem, parameters, found.states);
  Matrix hessian;
  for (const models::Expr& slope :
       gradient(std::accumulate(density.terms.begin(), density.terms.end(), models::Expr()), states)) {
    hessian.emplace_back();
    for (const models::Expr& second : gradient(slope, states)) hessian.back().push_back(at(second));
  }
  const Matrix covariance = invert(hessian).matrix;
  const std::vector<models::Expr> slopes = gradient(density.reported.back(), states);
  double variance = 0.0;
  for (std::size_t i = 0; i < states.size(); ++i) {
    for (std::size_t j = 0; j < states.size(); ++j) variance += at(slopes[i]) * covariance[i][j] * at(slopes[j]);
  }
  EXPECT_NEAR(found.variances.back(), variance, 1e-7 * variance);
}

TEST(Censored, APeelIsTheFitOfTheShortenedData) {
  const std::string correlated = "composition.year_correlation=true";
  const Result peeled = retro(short_cod({correlated}), {.peels = 2, .same_year = true});
  const Result cut = fit(short_cod({correlated, "data.years=[1997, 2016]", "fit.starts=8"}));
  EXPECT_NEAR(rows_of(peeled, "retro_runs").where("run", "peel 2").number("nll"), nll_of(cut), 1e-5);
  EXPECT_THAT(rows_of(peeled, "mohn").where("quantity", "ssb").numbers("year"), ElementsAre(2018, 2017));
}

TEST(Censored, DiagnosticsAndSelfTestsWorkUnchanged) {
  const Result checked = diagnose(short_cod(), {.jitters = 4, .profiles = {"log_q_3"}});
  const report::Rows residuals = rows_of(checked, "residuals").where("status", "ok");
  EXPECT_GT(residuals.numbers("residual").size(),
            0.9 * static_cast<double>(summary_of(checked)["observations"].number()));
  EXPECT_NEAR(inference::standard_deviation(residuals.numbers("residual")), 1.0, 0.15);
  EXPECT_EQ(rows_of(checked, "leave_out_runs").where("status", "converged").by("run").size(), 3);
  for (const auto simulate : {SelfTestOptions::Simulate::kAll, SelfTestOptions::Simulate::kBootstrap}) {
    const Result tested = selftest(short_cod(), {.replicates = 24, .simulate = simulate});
    EXPECT_GE(summary_of(tested)["replicates_converged"].number(), 22);
    EXPECT_NEAR(inference::mean(rows_of(tested, "errors").where("quantity", "ssb").numbers("mre")), 0.0, 0.1);
  }
}

TEST(Censored, UnderReportedLandingsMisleadSamButNotThisModel) {
  const auto bias_of = [](const std::string& estimator) {
    const Result result =
        selftest(synthetic_cod("under-reported.toml"), {.replicates = 16, .estimator = synthetic_cod(estimator)});
    EXPECT_GE(summary_of(result)["replicates_converged"].number(), 15) << estimator;
    const std::vector<double> errors = rows_of(result, "errors").where("quantity", "ssb").numbers("mre");
    return inference::mean(std::span(errors).last(8));
  };
  EXPECT_LT(bias_of("sam.toml"), -0.25);
  EXPECT_NEAR(bias_of("under-reported.toml"), 0.0, 0.1);
}

TEST(Censored, NamesTheYearsOfBadBoundsAndUnguardedZeros) {
  EXPECT_THAT(refusal([] { synthetic_cod("m18.toml", {"landings.upper=0.9"}); }),
              HasSubstr("in the wrong order in 1959-1975, 1978-1986, 1994-2018"));
  EXPECT_THAT(refusal([] { synthetic_cod("m18.toml", {"indices.allow_negative=false"}); }),
              HasSubstr("Write NA if it is missing"));
  EXPECT_THAT(refusal([] { synthetic_cod("m18.toml", {"process.sd=['2-4', '6+']"}); }),
              HasSubstr("5 is in no group of 'sd'"));
  const Scratch folder;
  const fs::path late = folder.write("late.csv", "year,3,4\n2018,1,0\n2019,2,1\n2020,0,3\n");
  const Study study = synthetic_cod("m18.toml", {"fleets.late={ timing = 0.5, file = '" + late.string() + "' }"});
  EXPECT_THAT(check(study).warnings(), Contains(HasSubstr("'late' has zeros in 2020, when there are no catch data")));
}

SHOAL_ON_EACH_BACKEND(CensoredOnBackend);

TEST_P(CensoredOnBackend, AgreesOnNarrowAndWideBands) {
  expect_same_as_cpu(backend(), synthetic_cod("m18.toml"));
  expect_same_as_cpu(
      backend(), synthetic_cod("m18.toml", {"process={ age_correlation = 0.5, year_correlation = 0.5 }",
                                            "composition.year_correlation=0.3", "pairs.\"RV pairs\".distribution=t3"}));
}

TEST_P(CensoredOnBackend, SimulatesTheSameData) {
  const SimulateOptions all{.simulate = SelfTestOptions::Simulate::kAll};
  const Study truth = synthetic_cod("truth.toml");
  EXPECT_TRUE(all_near(rows_of(Result(run_simulate(truth.loaded(), all, *processors())), "simulated").numbers("value"),
                       rows_of(simulate(truth, all), "simulated").numbers("value"), 0.0, 1e-9));
}

}  // namespace
}  // namespace shoal::testing
