// Against stockassessment: biology as processes, tags, several fleets, components and supplied covariances.
#include <string>
#include <vector>

#include "io/text.hpp"
#include "studies/check/check.hpp"
#include "tests/backends.hpp"
#include "tests/sam/sam_results.hpp"

namespace shoal::testing {
namespace {

struct FurtherCase {
  std::string path;  ///< under the reference folder
  /// What was done in R beside the model.cfg. Most cases that need nothing are fitted from one start, for speed.
  /// For nsas-components that also matters: further starts find a lower optimum than SAM's.
  std::vector<std::string> settings = {"fit.starts=1"};
  /// Those that run to infinity or are barely determined, as the reference's README lists them.
  std::string undetermined;

  [[nodiscard]] std::string name() const { return path.substr(path.find('/') + 1); }
};

const std::vector<FurtherCase>& further_cases() {
  static const std::vector<FurtherCase> cases{{"sam-processes/mackerel-2019", {"shared.logitRecapturePhi=all"}},
                                              {"sam-processes/ns-cod-2021", {}, "transfIRARdist_0"},
                                              {"sam-processes/nss-herring-2024", {"fixed.logSdLogN_1=-5"}},
                                              {"sam-processes/wbss-2026", {"fixed.rec_pars=[17.7825, 12.65671]"}},
                                              {"sam-processes/nscodsw"},
                                              {"sam-processes/nscodsw-plus"},
                                              {"sam-processes/nscodbiopro", {}, "logSdMO_0 logSdLogNM_0"},
                                              {"sam-processes/nscodsw-ricker", {}, "logSdMO_0 rec_pars_1"},
                                              {"sam-processes/nscod-sw-index"},
                                              {"sam-processes/nscod-mortality", {}},
                                              {"sam-processes/nscod-fbar-index", {}},
                                              {"sam-processes/nscod-corflag4"},
                                              {"sam-processes/nscod-initstate"},
                                              {"sam-processes/nscod-mean-mode", {}},
                                              {"sam-processes/nscod-mode-mean"},
                                              {"sam-processes/nscod-rec62"},
                                              {"sam-fleets/wbss-fleets"},
                                              {"sam-fleets/wbss-sum"},
                                              {"sam-fleets/wbss-two-sums"},
                                              {"sam-fleets/nsas-components"},
                                              {"sam-fleets/nsas-components-short"},
                                              {"sam-fleets/nscod-cor"},
                                              {"sam-fleets/nscod-cov", {}}};
  return cases;
}

/// A folder with the files of a case.
struct Linked : Scratch {
  explicit Linked(const std::string& name) { link_sam_case("../" + name, path()); }
};

void expect_parameters(const report::Rows& found, const io::Value& expected, const std::string& undetermined) {
  int compared = 0;
  for (const io::Value& block : expected["parameters"].entries()) {
    const std::vector<double> values = numbers_in(block);
    const std::vector<double> sds = numbers_in(expected["parameter_sd"][block.key()]);
    for (std::size_t i = 0; i < values.size(); ++i) {
      const std::string name = fmt::format("{}_{}", block.key(), i);
      const report::Rows own = found.where("name", name);
      if (own.empty() || std::isnan(sds[i])) continue;  // It is shared with an earlier one, or fixed.
      ++compared;
      if (io::is_among(name, undetermined)) continue;
      EXPECT_NEAR(own.number("estimate"), values[i], 1e-3 * std::max(sds[i], 0.1)) << name;
      EXPECT_NEAR(own.number("sd"), sds[i], 1e-3 * sds[i]) << name;
    }
  }
  EXPECT_EQ(compared, expected["n_parameters"].number());
}

void expect_fleets_and_shares(const report::Rows& series, const io::Value& expected) {
  std::vector<report::Rows> catches;
  std::vector<report::Rows> shares;
  for (const report::Rows& one : series.by("quantity")) {
    if (one.text("quantity").starts_with("catch_")) catches.push_back(one);
    if (one.text("quantity").starts_with("share_")) shares.push_back(one);
  }
  const std::size_t fleets = expected["catch_by_fleet"].items().size();
  ASSERT_EQ(catches.size(), fleets > 1 ? fleets : 0);
  for (std::size_t i = 0; i < catches.size(); ++i) {
    EXPECT_TRUE(all_near(catches[i].numbers("estimate"), numbers_in(expected["catch_by_fleet"].items()[i]), 0.0, 1e-4));
    EXPECT_TRUE(
        all_near(catches[i].numbers("log_sd"), numbers_in(expected["catch_by_fleet_log_sd"].items()[i]), 0.0, 1e-3));
  }
  ASSERT_EQ(shares.size(), expected["log_share"] ? expected["log_share"].items()[0].items().size() : 0);
  for (std::size_t i = 0; i < shares.size(); ++i) {
    std::vector<double> values;
    std::vector<double> sds;
    for (const io::Value& year : expected["log_share"].items()) values.push_back(std::exp(year.items()[i].number()));
    for (const io::Value& year : expected["log_share_sd"].items()) sds.push_back(year.items()[i].number());
    EXPECT_TRUE(all_near(shares[i].numbers("estimate"), values, 0.0, 1e-4));
    EXPECT_TRUE(all_near(shares[i].numbers("log_sd"), sds, 0.0, 1e-3));
  }
}

class FurtherSamCase : public ::testing::TestWithParam<std::size_t> {};
INSTANTIATE_TEST_SUITE_P(Reference, FurtherSamCase, ::testing::Range<std::size_t>(0, further_cases().size()),
                         [](const auto& one) { return plain_name(further_cases()[one.param].name()); });

TEST_P(FurtherSamCase, FitMatchesFromTheFolderAndInWords) {
  SHOAL_NEED_REFERENCE();
  const FurtherCase& own = further_cases()[GetParam()];
  const Linked folder(own.path);
  const io::Value expected = reference_json(own.path + "/expected.json");
  const double tolerance = own.undetermined.empty() ? 1e-5 : 1e-3;
  const Result result = fit(Study::load(folder.path(), own.settings));
  ASSERT_TRUE(result.converged());
  const io::Value summary = summary_of(result);
  EXPECT_NEAR(summary["nll"].number(), expected["nll"].number(), tolerance);
  EXPECT_NEAR(summary["aic"].number(), expected["aic"].number(), 2.0 * tolerance);
  EXPECT_EQ(summary["missing"].number(), expected["n_missing"].number());
  EXPECT_EQ(summary["observations"].number() + summary["missing"].number(), expected["n_observations"].number());
  expect_series(rows_of(result, "series"), expected);
  expect_fleets_and_shares(rows_of(result, "series"), expected);
  expect_parameters(rows_of(result, "parameters"), expected, own.undetermined);

  const Scratch elsewhere;
  const fs::path study = elsewhere.write("study.toml", studies::starter_study("sam", folder.path(), elsewhere.path()));
  fs::remove(folder / "model.cfg");
  EXPECT_NEAR(nll_of(fit(Study::load(study, own.settings))), expected["nll"].number(), tolerance);
}

TEST(FurtherSam, LarvalSharesHaveALowerOptimumThanSams) {
  SHOAL_NEED_REFERENCE();
  const Linked folder("sam-fleets/nsas-components");
  const Result result = fit(Study::load(folder.path(), {"fit.starts=1", "start.logSdLogP_0=-2"}));
  ASSERT_TRUE(result.converged());
  EXPECT_LT(nll_of(result), reference_json("sam-fleets/nsas-components/expected.json")["nll"].number() - 0.3);
  EXPECT_THAT(result.summary_json(), HasSubstr("on a bound, and so left out of the standard errors: logSdLogP_0"));
}

TEST(FurtherSam, EveryRecruitmentCodeHasSamsValueAndGradient) {
  SHOAL_NEED_REFERENCE();
  const Linked folder("sam-processes/nscod-recruitment-codes");
  const io::Value others = reference_json("sam/nscod-unscaled/expected.json")["parameters"];
  const io::Value points = reference_json("sam-processes/nscod-recruitment-codes/expected.json")["points"];
  ASSERT_EQ(points.items().size(), 20);
  for (const io::Value& point : points.items()) {
    SCOPED_TRACE(point["code"].as_text());
    const Study study =
        Study::load(folder.path(), {"stockRecruitmentModelCode=" + point["code"].as_text(), "start=" + others.to_toml(),
                                    "start.rec_pars=" + point["rec_pars"].to_toml()});
    const models::Problem problem = study.loaded().model->declare(models::Gaps::kKeep);
    const Evaluated found = evaluate_once(*kernels::make_cpu_backend(1), compile_objective(make_density(problem)),
                                          problem.state_starts(), studies::default_task(problem).starts[0].parameters);
    ASSERT_TRUE(found.ok);
    EXPECT_NEAR(found.value, point["nll"].number(), 1e-5);
    EXPECT_TRUE(all_near(found.gradient, numbers_in(point["gradient"]), 1e-5, 1e-5));
  }
}

TEST(FurtherSam, DefaultsAreSams) {
  SHOAL_NEED_REFERENCE();
  for (const std::string name : {"wbss-sum", "wbss-two-sums", "nsas-components"}) {
    const Linked folder("sam-fleets/" + name);
    const auto settings_with = [&](const std::string& config) {
      return Study::load(folder.path(), {"sam.config=" + config, "sam.quirks=true"}).loaded().model->settings();
    };
    EXPECT_EQ(io::first_difference(settings_with("false"), settings_with("defaults.cfg")).value_or(""), "") << name;
  }
}

std::vector<double> projected_column(const Result& result, const std::string& scenario, const std::string& quantity,
                                     const char* column = "median") {
  return rows_of(result, "projection").where("scenario", scenario).where("quantity", quantity).numbers(column);
}

TEST(FurtherSam, ForecastsByFleetMatch) {
  SHOAL_NEED_REFERENCE();
  const std::string split = "fleets={A={catch=2000}, C={share=0.4}, D={catch=500}}";
  const Result result =
      project(Study::load(reference_path("sam-fleets/wbss-fleets"),
                          {"fit.starts=1", "projection.deterministic=true", "projection.years=3",
                           fmt::format("projection.scenario=[{{name='total_only', targets=[{{f=0.31}}]}}, "
                                       "{{name='split_keeping_catch', targets=[{{catch=40000, {0}}}]}}, "
                                       "{{name='split_keeping_fbar', targets=[{{f=0.31, {0}}}]}}]",
                                       split)}));
  const io::Value all = reference_json("sam-fleets/wbss-fleets/forecast.json");
  for (const std::string scenario : {"total_only", "split_keeping_catch", "split_keeping_fbar"}) {
    const io::Value& expected = all[scenario]["result"];
    for (const std::string quantity : {"ssb", "fbar", "catch"}) {
      SCOPED_TRACE(fmt::format("{} {}", scenario, quantity));
      EXPECT_TRUE(all_near(projected_column(result, scenario, quantity), numbers_in(expected[quantity]), 0.0, 1e-4));
      auto name = std::string_view("ACDF").begin();
      for (const io::Value& fleet : expected[quantity + "_by_fleet"].items())
        EXPECT_TRUE(
            all_near(projected_column(result, scenario, quantity + "_" + *name++), numbers_in(fleet), 0.0, 1e-4));
    }
  }
}

TEST(FurtherSam, AForecastWithAFieldOfMortalityMatches) {
  SHOAL_NEED_REFERENCE();
  const Linked folder("sam-processes/nscod-mortality");
  const Result result = project(Study::load(folder.path(), {"projection.years=4", "projection.replicates=10000"}));
  const io::Value expected = reference_json("sam-processes/nscod-mortality/forecast.json")["status_quo"];
  for (const char* quantity : {"ssb", "fbar", "catch"}) {
    for (const auto& [column, key] : {std::pair("median", "median"), {"lower", "low"}, {"upper", "high"}}) {
      EXPECT_TRUE(all_near(projected_column(result, "status quo", quantity, column),
                           numbers_in(expected[quantity][key]), 0.0, 0.03))
          << quantity << " " << column;
    }
  }
}

TEST(FurtherSam, BandsAreNoWiderThanTheirCouplingsNeed) {
  SHOAL_NEED_REFERENCE();
  // Cod has 6 ages and 6 F states. The herring has 9 and 31, of which 8 are all correlated with each other.
  for (const auto& [name, width] : {std::pair("sam-processes/ns-cod-2021", 12 + 1),
                                    {"sam-processes/nscodbiopro", 18 + 1},
                                    {"sam-fleets/wbss-fleets", 40 + 7}}) {
    const Linked folder(name);
    const Study study = Study::load(folder.path());
    const models::Problem problem = study.loaded().model->declare(models::Gaps::kKeep);
    EXPECT_EQ(compile_objective(make_density(problem)).schedule.plan.band.width, width) << name;
  }
}

TEST(FurtherSam, EveryCaseIsTheSameOnTheSimulatedGpu) {
  SHOAL_NEED_REFERENCE();
  SimulatedGpuSettings settings;
  settings.compiles = false;
  const auto system = make_simulated_gpus(settings);
  const auto backend = system->make_backend({system->list().at(0)}, 2);
  for (const FurtherCase& own : further_cases()) {
    SCOPED_TRACE(own.path);
    const Linked folder(own.path);
    expect_same_as_cpu(*backend, Study::load(folder.path(), own.settings));
  }
}

}  // namespace
}  // namespace shoal::testing
