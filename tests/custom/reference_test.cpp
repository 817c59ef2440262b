// Other people's models, written as equations, against TMB's results.
#include "models/likelihood.hpp"
#include "models/point.hpp"
#include "studies/study.hpp"
#include "tests/custom/own_model.hpp"

namespace shoal::testing {
namespace {

struct OwnCase {
  std::string name;
  std::string series;    ///< ours
  std::string expected;  ///< TMB's, which is the series or its log
};

class OwnModels : public ::testing::TestWithParam<OwnCase> {
 protected:
  void SetUp() override {
    SHOAL_NEED_REFERENCE();
    const std::string place = "own-models/" + GetParam().name;
    for (const fs::path& source : {reference_path(place), project_path("tests/" + place)}) {
      for (const fs::directory_entry& file : fs::directory_iterator(source))
        fs::create_symlink(file.path(), folder.path() / file.path().filename());
    }
    tmb = reference_json(place + "/expected.json");
  }

  Scratch folder;
  io::Value tmb;
};

TEST_P(OwnModels, HaveTmbsJointDensityAtTheStart) {
  const studies::LoadedStudy study = studies::load_study(studies::read_study(folder / "study.toml", {}));
  const models::Problem problem = study.model->declare(models::Gaps::kKeep);
  std::vector<double> starts;
  for (const models::Parameter& parameter : problem.parameters) starts.push_back(parameter.start);
  const std::vector<double> states = problem.state_starts();
  models::Point at(problem, starts, states);
  double joint = 0.0;
  for (const models::Expr& term : make_density(problem).terms) joint += at(term);
  EXPECT_NEAR(joint, tmb["joint_nll_at_start"].number(), 1e-9 * joint);
  EXPECT_EQ(std::ssize(states), tmb["n_states"].big_whole());
}

TEST_P(OwnModels, MatchTmbFromItsStarts) {
  const Result result = fit(Study::load(folder / "study.toml"));
  ASSERT_TRUE(result.converged());
  EXPECT_NEAR(nll_of(result), tmb["nll"].number(), 1e-4);
  ASSERT_EQ(std::ssize(tmb["parameters"].entries()), summary_of(result)["parameters"].big_whole());
  for (const io::Value& expected : tmb["parameters"].entries()) {
    const report::Rows found = rows_of(result, "parameters").where("name", expected.key());
    ASSERT_FALSE(found.empty()) << expected.key();
    if (expected["se"].number() > 100.0) {  // It has no finite optimum.
      EXPECT_LT(std::exp(found.number("estimate")), 1e-4) << expected.key();
      continue;
    }
    EXPECT_NEAR(found.number("estimate"), expected["estimate"].number(), 1e-3) << expected.key();
    EXPECT_NEAR(found.number("sd"), expected["se"].number(), 1e-3) << expected.key();
  }

  const io::Value& derived = tmb["derived"][GetParam().expected];
  std::vector<double> values = numbers_in(derived["value"]);
  std::vector<double> log_sds = numbers_in(derived["sd"]);
  for (std::size_t i = 0; i < values.size(); ++i) {
    GetParam().expected.starts_with("log_") ? values[i] = std::exp(values[i]) : log_sds[i] /= values[i];
  }
  const report::Rows series = rows_of(result, "series").where("quantity", GetParam().series);
  EXPECT_TRUE(all_near(series.numbers("estimate"), values, 0.0, 1e-4));
  EXPECT_TRUE(all_near(series.numbers("log_sd"), log_sds, 1e-3));
}

INSTANTIATE_TEST_SUITE_P(Reference, OwnModels,
                         ::testing::Values(OwnCase{"theta-logistic", "abundance", "abundance"},
                                           OwnCase{"ricker-poisson", "expected_count", "expected_count"},
                                           OwnCase{"yellowtail-flounder", "ssb", "log_ssb"},
                                           OwnCase{"american-plaice", "ssb", "log_ssb"}),
                         [](const auto& one) { return plain_name(one.param.name); });

TEST(SamAsEquations, IsShortAndGivesTheBuiltInModelsFitAndPeels) {
  EXPECT_LE(std::ranges::count(read_file(project_path("data/cod-4x5y/own-sam.model")), '\n'), 60);
  const Result own = retro(shipped("cod-4x5y/own-sam"), {.peels = 2});
  const Result built_in = retro(cod_study(), {.peels = 2});
  EXPECT_NEAR(nll_of(own), nll_of(built_in), 1e-7);
  for (const char* name : {"ssb", "fbar", "recruitment", "biomass"}) {
    EXPECT_TRUE(all_near(series_of(own, name), series_of(built_in, name), 0.0, 1e-6)) << name;
    EXPECT_NEAR(summary_of(own)["mohn_rho"][name].number(), summary_of(built_in)["mohn_rho"][name].number(), 1e-4);
  }
}

TEST(SamAsEquations, HasTheBuiltInModelsResidualsOnceTheFirstYearsHavePassed) {
  const auto later = [](const Study& study) {
    const Result result = diagnose(study, {.only = {"residuals"}});
    return rows_of(result, "residuals").where("year", 2000.0).where("status", "ok").numbers("residual");
  };
  EXPECT_TRUE(all_near(later(shipped("cod-4x5y/own-sam")), later(cod_study()), 1e-3));
}

}  // namespace
}  // namespace shoal::testing
