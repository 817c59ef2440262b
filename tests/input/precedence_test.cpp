// A setting that is given twice goes to the later source, and one that is stated as it was echoed changes nothing.
#include <string>
#include <vector>

#include "io/toml.hpp"
#include "studies/outcome.hpp"
#include "studies/scenarios.hpp"
#include "tests/input/reading.hpp"
#include "tests/input/sensitivity.hpp"

namespace shoal::testing {
namespace {

class Precedence : public ::testing::Test {
 protected:
  Precedence() {
    SyntheticStock{}.write(folder.path());
    folder.write("model.cfg", "$corFlag\n1\n$fbarRange\n2 3\n");
  }

  Study load(const std::string& text, const std::vector<std::string>& settings = {}) {
    return Study::load(folder.write("study.toml", "model = 'sam'\ndata.folder = '.'\n" + text), settings);
  }

  static io::Value in_force(const studies::StudyText& text) { return settings_in_force(load_study(text)); }
  static std::string correlation(const studies::StudyText& text) {
    return in_force(text)["sam"]["f_correlation"].text();
  }

  Scratch folder;
};

TEST_F(Precedence, TheLaterSourceWinsInEitherSpelling) {
  EXPECT_EQ(correlation(load("").loaded().text), "constant");
  EXPECT_EQ(correlation(load("corFlag = 2").loaded().text), "ar");
  for (const char* stated : {"corFlag = 2", "sam.f_correlation = 'ar'"}) {
    for (const char* later : {"corFlag=0", "corflag=0", "sam.f_correlation=independent"})
      EXPECT_EQ(correlation(load(stated, {later}).loaded().text), "independent") << stated << later;
  }
  const Study study = load("fleets.'Survey A'.correlation = 'unstructured'",
                           {"obsCorStruct='ID ID ID'", "fleets.surveyb.correlation=ar"});
  EXPECT_EQ(in_force(study.loaded().text)["fleets"]["Survey A"]["correlation"].text(), "independent");
  EXPECT_THAT(account_of(study),
              Contains(HasSubstr(R"(fleets."Survey A".correlation | ignored | --set obsCorStruct)")));
  EXPECT_THAT(load("corFlag = 0\nsam.f_correlation = 'ar'").loaded().warnings,
              Contains(HasSubstr("set the same thing, and differ")));
}

TEST_F(Precedence, ScenariosComeAfterTheStudyAndBeforeTheCommandLine) {
  const std::string text =
      "sam.f_correlation = 'ar'\n[[scenario]]\nname = 'key'\ncorFlag = 0\n[[scenario]]\nname = 'unset'\nunset = "
      "['sam.f_correlation']\n";
  std::vector<std::string> found;
  for (const studies::Scenario& scenario : expand_scenarios(load(text).loaded().text))
    found.push_back(correlation(scenario.text));
  EXPECT_THAT(found, ElementsAre("ar", "independent", "constant"));
  const studies::StudyText overridden = expand_scenarios(load(text, {"corFlag=1"}).loaded().text).at(1).text;
  EXPECT_EQ(correlation(overridden), "constant");
  EXPECT_THAT(overridden.warnings, ElementsAre("--set overrides 'corFlag' in the scenario 'key'."));
  EXPECT_THAT(refusal([&] { load("", {"unset=['sam.fbar']"}); }), HasSubstr("no setting 'sam.fbar' to unset"));
}

TEST_F(Precedence, TheSameHoldsForScenariosOfAProjection) {
  const auto results = [&](const std::string& shared, const std::string& own,
                           const std::vector<std::string>& settings = {}) {
    const std::string text = fmt::format(
        "[projection]\nreplicates = 9\n{}\n[[projection.scenario]]\nname = 'a'\ntargets = [{{ f = 0.2 }}]\n{}", shared,
        own);
    const Result result = project(load(text, settings));
    return result.text();
  };
  const std::string plain = results("", "");
  EXPECT_NE(results("m_multiplier = 2", ""), plain);
  EXPECT_EQ(results("m_multiplier = 2", "unset = ['m_multiplier']"), plain);
  EXPECT_EQ(results("", "m_multiplier = 2", {"projection.m_multiplier=1"}), plain);
}

TEST_F(Precedence, OtherWaysOfSayingTheSameAreReplaced) {
  const auto fixed_at = [&](const std::string& text, const std::string& later) {
    const models::Problem problem = load(text, {later}).loaded().model->declare(models::Gaps::kKeep);
    return problem.parameters[0].start;
  };
  EXPECT_EQ(fixed_at("fixed = { logFpar = -3, logFpar_0 = -4 }", "fixed.logFpar=-5"), -5.0);
  EXPECT_EQ(fixed_at("fixed = { logFpar_0 = -4, logFpar = -3 }", "fixed.logFpar_0=-5"), -5.0);
  const Study shrimp = shipped("shrimp/esquiman", {"priors.K={median=7e4, cv=1}", "priors.K.log_sd=0.3"});
  EXPECT_EQ(shrimp.loaded().model->settings()["priors"]["K"].to_toml(), "{ median = 70000, log_sd = 0.3 }");
}

TEST_F(Precedence, EachPairOfAgesMayHaveItsOwnCorrelation) {
  const auto parameters = [&](const std::string& groups) {
    const Study study = load("fleets.catch = { correlation = 'ar', correlation_groups = " + groups + " }");
    return study.loaded().model->declare(models::Gaps::kKeep).parameters.size();
  };
  EXPECT_EQ(parameters("'each'"), parameters("'all'") + 3);
}

void expect_echo_changes_nothing(const fs::path& path, const std::vector<std::string>& settings = {}) {
  const Study study = Study::load(path, settings);
  const Sensitivity base(study);
  for (const Leaf& leaf : leaves_of(study.loaded().model->settings())) {
    std::vector<std::string> restated = settings;
    restated.push_back(leaf.key + "=" + leaf.value.to_toml());
    EXPECT_FALSE(base.differs(Study::load(path, restated))) << path << " " << restated.back();
  }
}

TEST_F(Precedence, StatingAnEchoedSettingChangesNothing) {
  folder.write(
      "model.cfg",
      "$maxAgePlusGroup\n0 0 0\n$stockRecruitmentModelCode\n3\n$constRecBreaks\n2010\n$obsCorStruct\nID AR ID\n"
      "$keyVarObs\n0 0 0 0\n1 1 0 0\n1 1 1 1\n");
  expect_echo_changes_nothing(folder.path(), {"data.ages=[1,4]"});
  folder.write("model.cfg", "$corFlag\n1\n");
  expect_echo_changes_nothing(folder.path(), {"data.ages=[1,3]", "fleets.'Survey A'.ages=[1,3]"});
  for (const char* name : {"cod-4x5y/sam", "cod-4x5y/vpa", "cod-4x5y/surba", "shrimp/esquiman", "shrimp/esquiman-spict",
                           "shrimp/esquiman-bsm", "cod-3ps-synthetic/under-reported"})
    expect_echo_changes_nothing(project_path(fmt::format("data/{}.toml", name)));
}

}  // namespace
}  // namespace shoal::testing
