// Data that can be fitted but are unlikely to be right, and ages that do not line up.
#include <functional>
#include <string>
#include <vector>

#include "models/common/stock.hpp"
#include "tests/input/reading.hpp"

namespace shoal::testing {
namespace {

class OddData : public ::testing::Test {
 protected:
  OddData() { SyntheticStock{.survey_only_last_year = false}.write(folder.path()); }

  /// Writes a table of the stock's years, and gives the setting that names it.
  std::string table(const std::string& key, const std::function<double(int, int)>& value,
                    const std::string& ages = "1,2,3,4,5") {
    std::string text = "year," + ages + "\n";
    for (const int year : io::Span{2000, 2024}) {
      text += std::to_string(year);
      for (int age = 1; age <= 1 + std::ranges::count(ages, ','); ++age) text += fmt::format(",{}", value(year, age));
      text += "\n";
    }
    return key + "=" + folder.write(key + ".csv", text).filename().string();
  }

  Study load(const std::vector<std::string>& settings) { return Study::load(folder.path(), settings); }
  std::vector<std::string> warnings(const std::string& setting) { return load({setting}).loaded().warnings; }

  Scratch folder;
};

TEST_F(OddData, EachKindIsWarnedOfByFileYearAndAge) {
  EXPECT_THAT(warnings("title=clean"), ::testing::IsEmpty());
  const auto expect = [&](const std::string& key, const std::function<double(int, int)>& value,
                          const std::string& text) {
    EXPECT_THAT(warnings(table(key, value)), ElementsAre(HasSubstr(key + ".csv:" + text)));
  };
  expect(
      "data.stock_weight", [](int year, int age) { return age * (year < 2020 ? 1 : 1000); },
      "22: the stock weight in 2020 is about 1000 times larger");
  expect(
      "data.catch", [](int year, int age) { return 1e5 / age / (year < 2010 ? 1 : 1000); },
      "12: 'catch' in 2010 is about 1000 times smaller");
  expect(
      "data.catch_weight", [](int year, int age) { return year == 2003 && age == 4 ? 400 : age; },
      "5: the catch weight at age 4 in 2003 is far from");
  expect("data.catch_weight", [](int, int age) { return 1000 * age; }, "1: catch weights are about");
  expect(
      "data.stock_weight", [](int year, int age) { return year == 2024 && age == 4 ? 0 : age; },
      "26: the stock weight is 0 at age 4 in 2024");
  expect(
      "data.catch_weight", [](int year, int age) { return year == 2001 && age < 3 ? 0 : age; },
      "3: the catch weight is 0 at ages 1-2 in 2001");
  expect(
      "data.maturity", [](int year, int age) { return year == 2015 ? 0.01 : age / 5.0; },
      "17: maturity collapses at ages 4-5 in 2015");
  expect(
      "data.natural_mortality", [](int, int age) { return age == 5 ? 2 : 0.2; },
      "2: natural mortality is implausible at age 5");
}

TEST_F(OddData, AnAbsurdFittedFIsWarnedOf) {
  EXPECT_THAT(fit(load({"fixed.logFpar=-17"})).warnings(), Contains(HasSubstr("the fitted F (fbar) is at most")));
}

TEST_F(OddData, AParameterFixedBeyondReasonIsNamed) {
  for (const std::string name : {"logSdLogObs_0=-50", "itrans_rho_0=40"})
    EXPECT_THAT(refusal([&] { fit(load({"fixed." + name})); }),
                HasSubstr(name + ": " + name.substr(0, name.find('=')) + " ("));
}

TEST_F(OddData, ZeroWeightsStayOutOfAForecastsMeansAndAllZerosAreRefused) {
  const auto forecast = [&](const std::function<double(int, int)>& weight) {
    const Result result = project(
        load({table("data.catch_weight", weight), "projection={catch_options=[100], replicates=20, weight_years=3}"}));
    return result.text().substr(result.text().find("Catch options"));
  };
  EXPECT_EQ(forecast([](int year, int age) { return year == 2023 && age == 2 ? 0 : age; }),
            forecast([](int, int age) { return age; }));
  EXPECT_THAT(refusal([&] { forecast([](int, int) { return 0; }); }), HasSubstr("all catch weights are 0"));
  EXPECT_THAT(refusal([&] { check(shipped("cod-4x5y/mse", {"data.catch_weight=0"})); }),
              HasSubstr("all catch weights are 0"));
}

TEST_F(OddData, APlusInAHeadingMakesAPlusGroup) {
  const auto numbers = [](int year, int age) { return 1000 + year % 7 - 100 * age; };
  const std::string survey = table("fleets.new.file", numbers, "1,2,3+");
  EXPECT_TRUE(load({survey, "fleets.new.timing=0.5"}).loaded().model->stock()->fleets.back().plus_group);

  const Study shorter = load({table("data.catch", numbers, "1,2,3+")});
  EXPECT_EQ(shorter.loaded().model->stock()->ages, (io::Span{1, 3}));
  EXPECT_THAT(refusal([&] { load({table("data.catch", numbers, "1,2,3")}); }), HasSubstr("data.ages = [1, 3]"));
}

TEST_F(OddData, ASurveyThatReachesThePlusGroupIsSummedInEveryModel) {
  const std::string survey =
      table("fleets.new.file", [](int year, int age) { return age + year % 2; }, "1,2,3,4,5,6,7");
  for (const std::string model : {"sam", "vpa"}) {
    const Study study = load({"model=" + model, survey, "fleets.new={timing=0.5, ages=[1,5]}"});
    EXPECT_EQ(study.loaded().model->stock()->fleets.back().values(2010, 5), 5 + 6 + 7) << model;
  }
}

TEST(RealStocks, GetAtMostOneWarningOfImplausibleData) {
  SHOAL_NEED_REFERENCE();
  for (const char* name : {"sam/nscod", "sam/nsher", "sam/nss-herring", "sam/white-hake", "sam/cod-4x5y",
                           "sam-folders/blue-whiting-2025", "sam-folders/us-herring"}) {
    std::vector<std::string> warnings = Study::load(reference_path(name)).loaded().warnings;
    std::erase_if(warnings, [](const std::string& text) {
      return text.find("treated as missing") != std::string::npos || text.find("are used") != std::string::npos;
    });
    EXPECT_LE(warnings.size(), 1) << name << ::testing::PrintToString(warnings);
  }
}

}  // namespace
}  // namespace shoal::testing
