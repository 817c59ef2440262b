// Every command on every model. The refusals here are those that docs/commands.md lists.
#include <cmath>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "inference/statistics.hpp"
#include "tests/helpers.hpp"

namespace shoal::testing {
namespace {

struct ModelCase {
  std::string model;
  std::string study;
  std::vector<std::string> settings;
  std::map<std::string, std::string> refusals;  ///< by command, a part of the message
};

constexpr const char* kShortChains = "sampling={chains=8, warmup=150, draws=150, ess=100}";

std::vector<ModelCase> model_cases() {
  return {{"sam", "cod-4x5y/sam", {"fit.starts=1"}},
          {"censored_catch", "cod-3ps-synthetic/m18", {"fit.starts=1"}},
          {"vpa", "cod-4x5y/vpa", {"vpa.m_walk_sd=0", "projection={draws='normal'}"}},
          {"surba", "cod-4x5y/surba", {}, {{"advice", "does not relate catch to the stock"}}},
          {"catch_at_length", "halibut-synthetic/base", {"mortality.walk_sd=0"}},
          {"surplus_production", "shrimp/esquiman", {kShortChains}},
          {"bsm", "shrimp/esquiman-bsm", {kShortChains}},
          {"cmsy", "shrimp/esquiman-cmsy", {kShortChains}, {{"retro", "has none to drop"}}},
          {"spict", "shrimp/esquiman-spict"},
          {"custom", "shrimp/delay-difference"}};
}

class EveryCommand : public ::testing::TestWithParam<ModelCase> {
 protected:
  /// The command must converge and give a finite number in this column, unless its model is to refuse it.
  static void expect_result(const std::string& command, const char* table, const char* column,
                            const std::function<Result()>& run) {
    SCOPED_TRACE(command);
    const std::map<std::string, std::string>& refusals = GetParam().refusals;
    const std::string message = refusal([&] {
      const Result result = run();
      ASSERT_TRUE(result.converged()) << result.text();
      EXPECT_THAT(result.table(table).column(column).numbers,
                  Contains(::testing::Truly([](double x) { return std::isfinite(x); })));
      const Scratch folder;
      result.write(folder / "out");
    });
    EXPECT_THAT(message, HasSubstr(refusals.contains(command) ? refusals.at(command) : "(accepted)"));
  }

  static Study study(const std::vector<std::string>& more = {}) {
    std::vector<std::string> settings = GetParam().settings;
    settings.insert(settings.end(), more.begin(), more.end());
    return shipped(GetParam().study, settings);
  }
};

TEST_P(EveryCommand, ThatFitsOrChecks) {
  EXPECT_THAT(check(study()).text(), HasSubstr("valid"));
  expect_result("fit", "series", "upper", [] { return fit(study()); });
  expect_result("compare", "comparison_series", "estimate", [] {
    std::vector<std::string> settings = GetParam().settings;
    settings.emplace_back("scenario=[{name='a'}, {name='b'}]");
    return compare({project_path("data/" + GetParam().study + ".toml")}, settings);
  });
  expect_result("retro", "mohn", "relative_difference", [] { return retro(study(), {.peels = 1, .lag = 1}); });
  expect_result("diagnose", "residual_summary", "mean", [] {
    return diagnose(study(),
                    {.peels = 1, .jitters = study().loaded().model->is_bayesian() ? DiagnoseOptions().jitters : 2});
  });
}

TEST_P(EveryCommand, ThatSamples) {
  // To be quick, the chains are far too short to converge, and a likelihood has only two parameters left free.
  std::vector<std::string> settings{"sampling={chains=4, warmup=50, draws=20, ess=1}"};
  if (!study().loaded().model->is_bayesian()) {
    const Table estimates = fit(study()).table("parameters");
    for (std::size_t i = 2; i < estimates.rows(); ++i)
      settings.push_back(
          fmt::format("fixed.'{}'={}", estimates.column("name").text[i], estimates.column("estimate").numbers[i]));
  }
  const Result result = sample(study(settings));
  EXPECT_GE(result.table("draws").rows(), 80);
}

TEST_P(EveryCommand, ThatSimulates) {
  expect_result("simulate", "simulated", "value", [] { return simulate(study(), {}); });
  expect_result("selftest", "errors", "mare", [] { return selftest(study(), {.replicates = 4}); });
  expect_result("cross-test", "errors", "mare",
                [] { return selftest(study(), {.replicates = 4, .estimator = study({"title='other'"})}); });
}

TEST_P(EveryCommand, ThatAdvises) {
  expect_result("advice", "reference_points", "estimate",
                [] { return reference_points(study({"reference_points.replicates=8"})); });
  expect_result("advice", "projection", "median", [] { return project(study({"projection.replicates=8"})); });
  expect_result("advice", "performance", "value", [] {
    return mse(study({"mse={years=2, replicates=2, procedure=[{name='a', estimator='refit', rule.f=0.1}]}"}));
  });
}

INSTANTIATE_TEST_SUITE_P(Models, EveryCommand, ::testing::ValuesIn(model_cases()),
                         [](const auto& one) { return one.param.model; });

/// One more, the imported model, has tests of its own.
TEST(ModelCases, CoverEveryModel) {
  const std::string choices = refusal([] { shipped("cod-4x5y/sam", {"model='?'"}); });
  EXPECT_EQ(std::ranges::count(choices.substr(choices.find("sam", choices.find("model"))), ','),
            std::ssize(model_cases()))
      << choices;
}

/// The truth and the data of `simulate` are a posterior draw and its indices, so the residuals about the truth have
/// the model's sd.
TEST(BayesianSimulation, ScattersTheIndexRoundItsTruthByTheStatedSd) {
  const Study study = shipped("shrimp/esquiman", {kShortChains, "production.extra_observation_sd=false"});
  const Scratch folder;
  std::vector<double> errors;
  for (const std::int64_t replicate : {1, 2, 3}) {
    const Result result = simulate(study, {.replicate = replicate});
    const report::Rows truth = rows_of(result, "truth");
    const std::vector<double> biomass = truth.where("quantity", "biomass").numbers("value");
    const std::vector<double> index = rows_of(result, "simulated").where("fleet", "esquiman").numbers("value");
    ASSERT_EQ(index.size(), biomass.size());
    for (std::size_t i = 0; i < index.size(); ++i)
      errors.push_back(std::log(index[i] / (truth.where("quantity", "q").number("value") * biomass[i])) / 0.2);
  }
  // Three standard errors of the mean and of the sd of 99 standard normals.
  EXPECT_NEAR(inference::mean(errors), 0.0, 0.3);
  EXPECT_NEAR(inference::standard_deviation(errors), 1.0, 0.21);
}

TEST(BayesianSimulation, AnIndexThatIsCalledCatchIsNotTakenForIt) {
  const Scratch folder;
  fs::copy(project_path("data/shrimp"), folder.path());
  folder.edit("index.csv", "esquiman", "catch");
  const auto simulated = [](const Study& study, const char* fleet) {
    const Result result = simulate(study, {});
    return rows_of(result, "simulated").where("fleet", fleet).numbers("value");
  };
  EXPECT_TRUE(all_near(
      simulated(Study::load(folder / "esquiman.toml", {kShortChains, "data.index.column='catch'"}), "catch index"),
      simulated(shipped("shrimp/esquiman", {kShortChains}), "esquiman"), 0.0));
}

TEST(BayesianSimulation, ABootstrapHasOnlyTheFitsOwnResiduals) {
  const Result result = simulate(shipped("shrimp/esquiman", {kShortChains, "production.extra_observation_sd=false"}),
                                 {.simulate = SelfTestOptions::Simulate::kBootstrap});
  std::vector<double> pool = result.table("observations").column("residual").numbers;
  const double mean = inference::mean(pool);
  const double sd = inference::standard_deviation(pool) * std::sqrt(32.0 / 33.0);
  for (double& residual : pool) residual = (residual - mean) / sd;
  const report::Rows truth = rows_of(result, "truth");
  const std::vector<double> biomass = truth.where("quantity", "biomass").numbers("value");
  const std::vector<double> index = rows_of(result, "simulated").where("fleet", "esquiman").numbers("value");
  ASSERT_EQ(index.size(), 33);
  for (std::size_t i = 0; i < index.size(); ++i) {
    const double error = std::log(index[i] / (truth.where("quantity", "q").number("value") * biomass[i])) / 0.2;
    EXPECT_THAT(pool, Contains(::testing::DoubleNear(error, 1e-9)));
  }
}

/// A cross-test must give the sampler what a user would: the simulated files.
TEST(CrossTest, OfABayesianModelIsItsFitToTheSimulatedFiles) {
  const Study truth = shipped("shrimp/esquiman-spict", {"fixed.logsdc=-1"});
  const Result simulated = simulate(truth, {});
  const Scratch folder;
  std::vector<std::string> settings{kShortChains, "production.extra_observation_sd=false",
                                    "priors.K={median=1e5, log_sd=0.4}"};
  const Result crossed = selftest(truth, {.replicates = 1, .estimator = shipped("shrimp/esquiman", settings)});
  for (const auto& [key, fleet] : {std::pair("catch", "catch"), {"index", "esquiman"}}) {
    std::string text = "year,esquiman\n";
    for (const report::Rows& row : rows_of(simulated, "simulated").where("fleet", fleet).by("year"))
      text += fmt::format("{},{}\n", row.number("year"), row.number("value"));
    settings.push_back(fmt::format("data.{}.file='{}'", key, folder.write(fmt::format("{}.csv", key), text).string()));
  }
  const Result direct = fit(shipped("shrimp/esquiman", settings));
  for (const char* name : {"MSY", "F_Fmsy_final"}) {
    const report::Rows expected = rows_of(direct, "posterior").where("name", name);
    // The short chains have an ESS of 100 or more, so the error of their median is under a 30th of the interval.
    EXPECT_NEAR(rows_of(crossed, "replicates").number(name), expected.number("median"),
                (expected.number("upper") - expected.number("lower")) / 10.0)
        << name;
  }
  EXPECT_TRUE(rows_of(crossed, "errors").where("quantity", "fbar").empty()) << "a harvest rate is not an F";
}

TEST(CrossTest, GivesAProductionModelTheTotalsOfAStockWithAges) {
  const Scratch folder;
  const Result real = fit(cod_study({"fit.starts=1"}));
  std::string text = "year,catch,summer survey\n";
  const std::vector<double> biomass = rows_of(real, "series").where("quantity", "biomass").numbers("estimate");
  const std::vector<double> catches = rows_of(real, "series").where("quantity", "catch").numbers("estimate");
  for (std::size_t i = 0; i < catches.size(); ++i) text += fmt::format("{},{},{}\n", 1983 + i, catches[i], biomass[i]);
  folder.write("totals.csv", text);
  const Study other = Study::load(folder.write("jabba.toml", R"(
    model = "surplus-production"
    data.catch = { file = "totals.csv", column = "catch" }
    data.index = { file = "totals.csv", column = "summer survey" })"));
  const Result result = selftest(cod_study({"fit.starts=1"}), {.replicates = 4, .estimator = other});
  // The estimator takes each year's simulated catch as it is, so its errors are those of the simulation.
  const std::vector<double> errors = rows_of(result, "errors").where("quantity", "catch").numbers("mare");
  EXPECT_THAT(errors, AllOf(::testing::SizeIs(35), Each(::testing::Gt(0.0))));
  EXPECT_LT(inference::mean(errors), rows_of(real, "parameters").where("name", "logSdLogObs_0").number("natural"));
}

}  // namespace
}  // namespace shoal::testing
