#include <array>
#include <cmath>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "inference/statistics.hpp"
#include "models/point.hpp"
#include "tests/backends.hpp"

namespace shoal::testing {
namespace {

constexpr const char* kWhiting = R"(
  model = "surba"
  data.folder = "."
  surba = { reference_age = 3, mean_z_ages = [2, 4] })";

constexpr const char* kIcelandicCod = R"(
  model = "surba"
  data = { stock_weight = "stock_weight.csv", maturity = "maturity.csv" }
  surba = { reference_age = 6, mean_z_ages = [5, 10] }
  fleets.spring = { file = "spring.csv", timing = 0.29166666666666667 }
  fleets.autumn = { file = "autumn.csv", timing = 0.875 })";

Study surba_reference(const Scratch& folder, const std::string& stock, const std::vector<std::string>& settings = {}) {
  for (const fs::directory_entry& entry : fs::directory_iterator(reference_path("surba/" + stock))) {
    const fs::path link = folder / entry.path().filename().string();
    if (!fs::exists(link)) fs::create_symlink(fs::absolute(entry.path()), link);
  }
  return Study::load(folder.write("surba.toml", stock == "whiting" ? kWhiting : kIcelandicCod), settings);
}

/// Our names and SURBAR's.
constexpr std::array<std::pair<const char*, const char*>, 4> kSurbaSeries{
    {{"ssb", "ssb"}, {"biomass", "tsb"}, {"recruitment", "recruitment"}, {"mean_z", "mean_z"}}};

void expect_as_surbar(const Study& study, const io::Value& expected) {
  const Result result = fit(study);
  ASSERT_TRUE(result.converged()) << result.text();
  for (const char* name : {"ssq", "ssq_index", "sigma2"})
    EXPECT_NEAR(rows_of(result, "statistics").where("name", name).number("value") / expected[name].number(), 1.0, 1e-7)
        << name;
  for (const auto& [ours, theirs] : kSurbaSeries)
    EXPECT_TRUE(all_near(rows_of(result, "series").where("quantity", ours).numbers("estimate"),
                         numbers_in(expected["series"][theirs]), 0.0, 1e-4))
        << ours;
  std::vector<double> errors;
  for (const char* key : {"se_free_s", "se_free_f", "se_r"}) {
    for (const double error : numbers_in(expected[key])) errors.push_back(error);
  }
  EXPECT_TRUE(all_near(result.table("parameters").column("sd").numbers, errors, 0.0, 1e-3));

  const models::Problem problem = study.loaded().model->declare(models::Gaps::kKeep);
  const std::vector<double> starts = studies::default_task(problem).starts[0].parameters;
  models::Point at(problem, starts, {});
  EXPECT_NEAR(problem.own_tables(at)[0].column("value").numbers[0] / expected["ssq_at_start"].number(), 1.0, 1e-7);
}

TEST(Surba, MatchesSurbarOnWhiting) {
  SHOAL_NEED_REFERENCE();
  const Scratch folder;
  const io::Value expected = reference_json("surba/whiting/expected.json");
  expect_as_surbar(surba_reference(folder, "whiting"), expected["base"]);
  expect_as_surbar(
      surba_reference(folder, "whiting",
                      {"surba={reference_age=2, lambda=5}",
                       "fleets.IBTS_Q1={catchability=[0.3, 0.8, 1, 1, 1], weights=[0.5, 1, 1, 1, 1]}",
                       "fleets.IBTS_Q3={catchability=[0.5, 1, 1, 1, 0.9], weights=[0.25, 0.5, 0.5, 0.5, 0.25]}"}),
      expected["weighted"]);

  const Result result = fit(surba_reference(folder, "whiting"));
  const std::array tolerances{0.05, 0.05, 0.10, 0.15};  // Both sets of percentiles are of 1,000 draws.
  for (std::size_t i = 0; i < kSurbaSeries.size(); ++i) {
    const auto [ours, theirs] = kSurbaSeries[i];
    for (const char* column : {"p05", "p50", "p95"}) {
      EXPECT_TRUE(all_near(rows_of(result, "percentiles").where("quantity", ours).numbers(column),
                           numbers_in(expected["base"]["percentiles"][theirs][column]), 0.0, tolerances[i]))
          << ours << " " << column;
    }
  }
}

TEST(Surba, MatchesSurbarOnIcelandicCodAndWarnsOfNegativeZ) {
  SHOAL_NEED_REFERENCE();
  const Scratch folder;
  const io::Value expected = reference_json("surba/cod-iceland/expected.json");
  expect_as_surbar(surba_reference(folder, "cod-iceland"), expected["both"]);
  const Study spring = surba_reference(folder, "cod-iceland", {"fleets.autumn.use=false"});
  expect_as_surbar(spring, expected["spring"]);
  const Result result = fit(spring);
  for (const int age : {1, 2, 4})
    EXPECT_THAT(result.warnings(), Contains(HasSubstr(fmt::format("negative at age {} ", age))));
  EXPECT_THAT(result.warnings(), Not(Contains(HasSubstr("negative at age 3 "))));
}

TEST(Surba, ConvergesOnShortSeriesWithAnySmoother) {
  for (const int first_year : {1990, 1996}) {
    for (const double lambda : {0.3, 3.0, 30.0}) {
      const Result result =
          fit(shipped("cod-4x5y/surba", {fmt::format("data.years=[{}, 2008]", first_year),
                                         fmt::format("surba={{lambda={}, reference_age=2}}", lambda)}));
      EXPECT_TRUE(result.converged()) << "from " << first_year << " with lambda " << lambda;
    }
  }
}

TEST(Surba, NamesAReferenceAgeWithoutMortalityAsTheCauseOfFailure) {
  const Result result = fit(
      shipped("cod-4x5y/surba",
              {"surba.reference_age=2",
               "fleets.'summer survey'={timing=0.5, catchability=[1, 1, 1, 1, 1, 1], weights=[1, 1, 1, 1, 1, 1]}"}));
  EXPECT_FALSE(result.converged());
  EXPECT_THAT(result.warnings(), Contains(HasSubstr("Choose another reference_age")));
  EXPECT_THAT(result.warnings(), Not(Contains(HasSubstr("the last year's Z"))));
}

TEST(Surba, PeelsMatchSurbarAndRhoIsAtTheSameMeanLevel) {
  SHOAL_NEED_REFERENCE();
  const Scratch folder;
  const io::Value expected = reference_json("surba/whiting/expected.json")["base"];
  const Result result = retro(surba_reference(folder, "whiting", {"surba.peel='each-survey'"}), {.peels = 3});
  for (const auto& [ours, theirs] : kSurbaSeries) {
    std::vector<double> differences;
    for (const io::Value& peel : expected["retro"].items()) {
      const std::vector<double> values = numbers_in(peel["series"][theirs]);
      const report::Rows found = rows_of(result, "retro").where("run", fmt::format("peel {}", differences.size() + 1));
      EXPECT_TRUE(all_near(found.where("quantity", ours).numbers("estimate"), values, 0.0, 1e-4)) << ours;
      std::vector<double> full = numbers_in(expected["series"][theirs]);
      full.resize(values.size());
      const double level = std::string(ours) == "mean_z" ? 1.0 : inference::mean(full) / inference::mean(values);
      differences.push_back(level * values.back() / full.back() - 1.0);
    }
    EXPECT_NEAR(summary_of(result)["mohn_rho"][ours].number(), inference::mean(differences), 2e-4) << ours;
  }
  // By default the second survey, which ends a year early, loses nothing in the first peel.
  const Result same_year = retro(surba_reference(folder, "whiting"), {.peels = 1});
  EXPECT_NEAR(rows_of(same_year, "retro_runs").number("nll"),
              nll_of(fit(surba_reference(folder, "whiting", {"data.years=[1990, 2011]"}))), 1e-7);
}

/// An index of 12 years and ages 2 to 6 with a Z of 0.7, seen in mid-year with a little noise.
class MadeSurvey : public ::testing::Test {
 protected:
  /// `cells` replace values, by year and age.
  Study study(const std::vector<std::string>& settings = {},
              const std::map<std::pair<int, int>, std::string>& cells = {}) {
    std::string text = "year,2,3,4,5,6";
    for (const int year : io::Span{2001, 2012}) {
      text += fmt::format("\n{}", year);
      for (const int age : io::Span{2, 6}) {
        const double index =
            1000.0 * std::exp(std::sin(year - age) - 0.7 * (age + 0.5) + 1e-3 * std::sin(7 * year + age * age));
        text += "," + (cells.contains({year, age}) ? cells.at({year, age}) : fmt::format("{}", index));
      }
    }
    folder_.write("survey.csv", text);
    return Study::load(folder_.write("surba.toml", R"(
      model = "surba"
      data = { stock_weight = 1, maturity = 1 }
      surba = { reference_age = 4, mean_z_ages = [3, 5] }
      fleets.survey = { file = "survey.csv", timing = 0.5 })"),
                       settings);
  }

 private:
  Scratch folder_;
};

TEST_F(MadeSurvey, GivesBackItsZAtRealAges) {
  const Result result = fit(study());
  EXPECT_TRUE(
      all_near(rows_of(result, "series").where("quantity", "mean_z").numbers("estimate"), std::vector(12, 0.7), 2e-3));
  EXPECT_EQ(rows_of(result, "at_age").where("quantity", "age_effect").numbers("estimate")[2], 1.0);
}

TEST_F(MadeSurvey, AZeroIsTheSmallestValueAndIsCounted) {
  const Result with_zero = fit(study({}, {{{2005, 6}, "0"}, {{2007, 6}, "2"}}));
  EXPECT_THAT(with_zero.warnings(), Contains(HasSubstr("1 zeros of 'survey'")));
  EXPECT_NEAR(nll_of(with_zero), nll_of(fit(study({}, {{{2005, 6}, "2"}, {{2007, 6}, "2"}}))), 1e-9);
}

TEST_F(MadeSurvey, RefusesWhatItCannotEstimate) {
  EXPECT_THAT(refusal([&] { fit(study({}, {{{2012, 2}, "NA"}})); }), HasSubstr("the cohort of 2010"));
  EXPECT_THAT(refusal([&] { fit(study({"fleets.survey.weights=[1, 1, 1, 1, 0]"})); }), HasSubstr("the cohort of 1995"));
  EXPECT_THAT(refusal([&] { study({"data.ages=[2, 4]"}); }), HasSubstr("four ages"));
  EXPECT_THAT(refusal([&] { study({"surba.reference_age=5"}); }), HasSubstr("from 3 to 4"));
}

TEST_F(MadeSurvey, APeelThatCannotBeFittedIsARowWithItsReason) {
  const Result result = retro(study({"data.maturity=0"}, {{{2011, 2}, "NA"}}), {.peels = 2});
  EXPECT_THAT(result.table("retro_runs").column("status").text, ElementsAre("bad_input", "converged"));
  EXPECT_THAT(result.warnings(), Contains(AllOf(HasSubstr("peel 1"), HasSubstr("the cohort of 2009"))));
}

TEST_F(MadeSurvey, AHindcastDoesNotSeeTheRecruitsThatItPredicts) {
  const auto predicted = [&](const char* last_recruits) {
    const Result result = diagnose(study({}, {{{2012, 2}, last_recruits}}), {.only = {"hindcast"}, .peels = 1});
    return rows_of(result, "hindcast").numbers("predicted")[0];
  };
  EXPECT_NEAR(predicted("1000") / predicted("100"), 1.0, 1e-3);
}

TEST(Surba, IsCrossTestedOnAnotherModelsSurveyInItsOwnUnit) {
  const Result result =
      selftest(cod_study({"fit.starts=1"}), {.replicates = 50, .estimator = shipped("cod-4x5y/surba")});
  EXPECT_EQ(summary_of(result)["replicates_converged"].number(), 50);
  // SAM's SSB is in tonnes, and SURBA's is near 1. Their shapes differ by less than one survey value's error.
  const double survey_sd = rows_of(result, "parameters").where("name", "logSdLogObs_1").number("natural");
  EXPECT_LT(inference::mean(rows_of(result, "errors").where("quantity", "ssb").numbers("mare")), survey_sd);
}

SHOAL_ON_EACH_BACKEND(SurbaOnBackend);

TEST_P(SurbaOnBackend, HasTheCpusValueAndGradient) { expect_same_as_cpu(backend(), shipped("cod-4x5y/surba")); }

}  // namespace
}  // namespace shoal::testing
