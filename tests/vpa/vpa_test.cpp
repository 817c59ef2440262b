#include <algorithm>
#include <cmath>
#include <random>
#include <span>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "inference/statistics.hpp"
#include "io/result_folder.hpp"
#include "models/ages/stock_recruit.hpp"
#include "models/common/catch_equation.hpp"
#include "models/common/stock.hpp"
#include "tests/backends.hpp"
#include "tests/support/sam_cases.hpp"
#include "tests/support/synthetic_stock.hpp"

namespace shoal::testing {
namespace {

/// One of the paper's seven models, by the reference's name for it.
Study paper_model(const Scratch& folder, const std::string& name) {
  const bool published = name.ends_with("published");
  fs::copy(project_path("data/cod-4x5y"), folder.path());
  const std::string file = published ? "vpa-published.toml" : "vpa.toml";
  if (name.find("first") == std::string::npos)
    folder.edit(file, "plus_group = \"first\"\noldest_f", "plus_group = \"ratio\"\n# ");
  if (name == "basic") {
    folder.edit(file, "m_groups", "# ");
    folder.edit(file, "m_walk_sd", "# ");
    folder.edit(file, "sd = \"each\"", "sd = \"all\"");
  }
  std::vector<std::string> settings;
  if (name.starts_with("2MF")) settings.emplace_back(R"(vpa.m_groups=["1-4", "5+"])");
  if (name.starts_with("2MFfirst")) settings.emplace_back("vpa.m_walk_sd=[0.1, 0.05]");
  return Study::load(folder / file, settings);
}

std::vector<double> estimates_of(const Result& result, const char* table, const std::string& quantity) {
  return rows_of(result, table).where("quantity", quantity).numbers("estimate");
}

class VpaReference : public ::testing::TestWithParam<std::string> {};
INSTANTIATE_TEST_SUITE_P(Cod, VpaReference,
                         ::testing::Values("basic", "2MFratio", "3MFratio", "2MFfirst", "3MFfirst",
                                           "2MFfirst_published", "3MFfirst_published"),
                         [](const auto& one) { return "Model" + one.param; });

TEST_P(VpaReference, MatchesWithItsRetrospective) {
  const io::Value expected = reference_json("cod-4x5y/expected.json")["models"][GetParam()];
  const Scratch folder;
  const Study study = paper_model(folder, GetParam());
  const Result result = retro(study, {.peels = 7});
  ASSERT_TRUE(result.converged());
  const io::Value summary = summary_of(result);
  EXPECT_NEAR(summary["nll"].number(), expected["objective"].number(), 1e-5);
  EXPECT_EQ(summary["parameters"].number(), expected["n_parameters"].number());
  std::vector<double> numbers = numbers_in(expected["N"]);
  std::erase_if(numbers, [](double n) { return std::isnan(n); });
  EXPECT_TRUE(all_near(estimates_of(result, "at_age", "n"), numbers, 0.0, 1e-3));
  EXPECT_TRUE(all_near(estimates_of(result, "at_age", "f"), numbers_in(expected["F"]), 0.0, 1e-3));
  EXPECT_TRUE(all_near(estimates_of(result, "at_age", "observation_sd"), numbers_in(expected["sigma"]), 0.0, 1e-3));
  EXPECT_TRUE(all_near(estimates_of(result, "series", "ssb"), numbers_in(expected["ssb"]), 0.0, 1e-3));
  const std::vector<report::Rows> m = rows_of(result, "at_age").where("quantity", "m").by("age");
  for (std::size_t age = 0; age < m.size(); ++age) {
    EXPECT_TRUE(all_near(m[age].numbers("estimate"),
                         numbers_in(expected["M"].items()[expected["m_group_of_age"].items()[age].whole(1, 3) - 1]),
                         0.0, 1e-3));
  }
  EXPECT_EQ(
      std::count_if(result.warnings().begin(), result.warnings().end(),
                    [](const std::string& one) { return one.find("plus group is too small") != std::string::npos; }),
      std::ssize(expected["plus_group_capped_years"].items()));

  EXPECT_TRUE(
      all_near(result.table("retro_runs").column("nll").numbers, numbers_in(expected["retro"]["objective"]), 1e-5));
  for (const auto& [ours, theirs] : {std::pair("ssb", "ssb"), {"fbar", "F_4_7"}, {"recruitment", "recruitment"}}) {
    EXPECT_TRUE(all_near(rows_of(result, "mohn").where("quantity", ours).numbers("peel_estimate"),
                         numbers_in(expected["retro"][theirs]), 0.0, 1e-3));
    for (const char* rho : {"mohn_rho", "reversed_rho"})
      EXPECT_NEAR(summary[rho][ours].number(), expected["retro"][rho][theirs].number(), 1e-3);
  }

  const models::Problem problem = study.loaded().model->declare(models::Gaps::kKeep);
  const Evaluated at_start = evaluate_once(*kernels::make_cpu_backend(1), compile_objective(make_density(problem)), {},
                                           studies::default_task(problem).starts[1].parameters);
  EXPECT_NEAR(at_start.value, expected["objective_at_start"].number(), 1e-5);
}

/// The median and the largest of the absolute relative errors.
std::pair<double, double> error_sizes(const std::vector<double>& found, const std::vector<double>& printed) {
  std::vector<double> errors;
  for (std::size_t i = 0; i < printed.size(); ++i) errors.push_back(std::abs(found.at(i) / printed[i] - 1.0));
  std::sort(errors.begin(), errors.end());
  return {inference::quantile(errors, 0.5), errors.back()};
}

Table printed_table(const std::string& name) { return io::read_result_table(project_path("data/cod-4x5y"), name); }

TEST(VpaPublished, ReproducesTables4And6AndSaysThatItIsInferred) {
  const Result result = project(shipped("cod-4x5y/vpa-published"));
  EXPECT_THAT(result.warnings(),
              Contains(AllOf(HasSubstr("our inference"), HasSubstr("does not conserve the catch at age 6"))));
  const Table table4 = printed_table("paper_table4");
  const auto errors = [&](const char* ours, const char* theirs) {
    return error_sizes(estimates_of(result, "series", ours), table4.column(theirs).numbers);
  };
  for (const auto& [ours, theirs] : {std::pair("m_1_2", "M_1_2"), {"m_3_4", "M_3_4"}, {"m_5_7", "M_5plus"}})
    EXPECT_LT(errors(ours, theirs).second, 0.04);
  EXPECT_LT(errors("recruitment", "recruitment").first, 0.05);
  EXPECT_LT(errors("recruitment", "recruitment").second, 0.12);
  EXPECT_LT(errors("ssb", "ssb").first, 0.08);
  const std::vector<double> f = estimates_of(result, "series", "fbar");
  for (int year = 1983; year <= 2017; ++year) {
    if (year == 2010 || year == 2016) continue;  // Their printed catches contradict the printed F.
    EXPECT_NEAR(f[year - 1983], table4.column("F_4_7").numbers[year - 1983], 0.03) << year;
  }

  const Table table6 = printed_table("paper_table6");
  std::vector<double> found;
  std::vector<double> printed;
  for (const report::Rows& scenario : rows_of(result, "projection").where("quantity", "ssb").by("scenario")) {
    const std::size_t row = found.size() / 10;
    for (std::size_t i = 1; i <= 10; ++i) {
      found.push_back(scenario.numbers("median")[i]);
      printed.push_back(table6.columns[i].numbers[row]);
    }
  }
  ASSERT_EQ(found.size(), 90);
  // The independent implementation is within 3.2% and 5.1%, to one decimal.
  EXPECT_LT(error_sizes(found, printed).first, 0.0325);
  EXPECT_LT(error_sizes(found, printed).second, 0.0515);
  if (has_reference()) {
    EXPECT_TRUE(all_near(found, numbers_in(reference_json("cod-4x5y/expected.json")["projection"]["ten_year"]["ssb"]),
                         0.0, 1e-4));
  }
}

TEST(VpaPublished, Table4GivesThePapersLimitAndTheReferenceCurves) {
  const Table table = printed_table("paper_table4");
  const std::span<const double> by_year = table.column("ssb").numbers;
  const std::span<const double> ssb = by_year.first(34);
  const std::span<const double> recruits = std::span(table.column("recruitment").numbers).subspan(1);
  EXPECT_NEAR(models::sb50_90(ssb, recruits), 22'193.0, 1.0);
  EXPECT_FALSE(models::b_recover(by_year));
  EXPECT_EQ(models::b_recover(std::vector{9.0, 2.0, 8.0, 3.0, 7.0, 9.0, 9.0}), 2.0);

  const io::Value expected = reference_json("cod-4x5y/expected.json")["stock_recruit_on_table4"];
  std::vector<models::FittedCurve> fits;
  for (const models::Curve curve : models::kCurves) {
    const models::FittedCurve& fitted = fits.emplace_back(fit_curve(curve, ssb, recruits));
    EXPECT_TRUE(
        all_near(std::vector{fitted.alpha, curve == models::Curve::kHockeyStick ? 1.0 / fitted.beta : fitted.beta},
                 numbers_in(expected[curve_name(curve)]), 0.0, 1e-5));
  }
  const io::Value& limits = expected["limit_reference_points"];
  EXPECT_TRUE(all_near(std::vector{half_of_most(fits[0]), half_of_most(fits[1]), models::np50(ssb, recruits)},
                       std::vector{limits["RK50"].number(), limits["BH50"].number(), limits["NP50"].number()}, 0.0,
                       1e-5));
}

TEST(VpaPublished, ReferencePointsShortTermAndAnalysesMatch) {
  const io::Value expected = reference_json("cod-4x5y/expected.json");
  for (const auto& [key, years] : {std::pair("means_1995_2017", "[1995, 2017]"), {"means_1983_1994", "[1983, 1994]"}}) {
    const io::Value found = summary_of(
        reference_points(shipped("cod-4x5y/vpa-published", {std::string("reference_points.years=") + years,
                                                            "reference_points.draws=estimate"})))["reference_points"];
    for (const auto& [ours, theirs] : {std::pair("SPR0", "spr0"), {"F01", "F01"}, {"F40", "F40"}})
      EXPECT_NEAR(found[ours].number(), expected["equilibrium"][key][theirs].number(), 1e-5) << ours;
  }

  const Result result =
      project(shipped("cod-4x5y/vpa-published",
                      {"projection.scenario=[]", "projection.catch_options=[300]", "projection.years=4",
                       "projection.selectivity_years=3", "analyses={z_breaks=[1995], selectivity_breaks=[1994]}"}));
  const io::Value& short_term = expected["projection"]["short_term"];
  const auto medians = [&](const char* quantity) {
    return rows_of(result, "projection").where("quantity", quantity).numbers("median");
  };
  EXPECT_TRUE(all_near(std::span<const double>(medians("fbar")).first(3), numbers_in(short_term["F"]), 0.0, 1e-4));
  EXPECT_TRUE(
      all_near(std::span<const double>(medians("ssb")).last(3), numbers_in(short_term["ssb_next_year"]), 0.0, 1e-4));
  for (const auto& [quantity, period, key] :
       {std::tuple("relative_selectivity", "1983-1994", "relative_selectivity_1983_1994"),
        {"relative_selectivity", "1995-2017", "relative_selectivity_1995_2017"},
        {"survey_z", "1983-1995", "mean_survey_z_1983_1995"},
        {"survey_z", "1996-2016", "mean_survey_z_1996_2016"}}) {
    EXPECT_TRUE(all_near(
        rows_of(result, "analyses_by_period").where("quantity", quantity).where("period", period).numbers("value"),
        numbers_in(expected["descriptive"][key]), 1e-8))
        << key;
  }
}

/// Three surveys, of which one sees the survivors.
Study synthetic_vpa(const Scratch& folder, const std::string& more) {
  SyntheticStock{.ages = 9, .surveys = 3}.write(folder.path());
  return Study::load(folder.write("vpa.toml", "model = 'vpa'\ndata.folder = '.'\n" + more));
}

TEST(Vpa, ConservesCatchAndFishOnAnotherStock) {
  for (const char* settings :
       {"vpa.plus_group = 'ratio'", "vpa = { m_groups = ['1-3', '4+'], m_walk_sd = [0.05, 0], m_prior_sd = 0.01 }"}) {
    const Scratch folder;
    const Study study = synthetic_vpa(folder, settings);
    const Result result = fit(study);
    ASSERT_TRUE(result.converged()) << result.warnings().back();
    const std::vector<double> n = estimates_of(result, "at_age", "n");
    const std::vector<double> f = estimates_of(result, "at_age", "f");
    const std::vector<double> m = estimates_of(result, "at_age", "m");
    const io::AgeTable& catches = study.loaded().model->stock()->catches().values;
    const auto survivors = [&](std::size_t i) { return n[i] * std::exp(-f[i] - m[i]); };
    for (std::size_t i = 0; i < f.size(); ++i) {
      const double caught = (n[i] - survivors(i)) * f[i] / (f[i] + m[i]);
      const double share = caught / catches(2000 + static_cast<int>(i / 9), 1 + static_cast<int>(i % 9));
      if (i % 9 == 8 && f[i] == 3.0) {  // A plus group that is run forward can be too small for its catch.
        EXPECT_LT(share, 1.0);
        EXPECT_THAT(result.warnings(), Contains(HasSubstr("plus group")));
      } else {
        EXPECT_NEAR(share, 1.0, 1e-9) << i;
      }
      if (i + 9 >= f.size() || i % 9 == 8) continue;
      EXPECT_NEAR(n[i + 10] / (survivors(i) + (i % 9 == 7 ? survivors(i + 1) : 0.0)), 1.0, 1e-9) << i;
    }
  }
}

TEST(Vpa, GradientMatchesDifferences) {
  for (const char* name : {"3MFratio", "3MFfirst", "2MFfirst_published"}) {
    const Scratch folder;
    const Study study = paper_model(folder, name);
    const models::Problem problem = study.loaded().model->declare(models::Gaps::kKeep);
    std::vector<double> parameters = studies::default_task(problem).starts[0].parameters;
    for (std::size_t i = 0; i < parameters.size(); ++i) parameters[i] += 0.3 * std::sin(1.7 * static_cast<double>(i));
    expect_gradient_of_differences(problem, parameters);
  }
}

TEST(Vpa, EveryStudyRunsOnIt) {
  const Scratch folder;
  const Study study =
      synthetic_vpa(folder, "vpa.plus_group = 'ratio'\n[[scenario]]\nname = 'first'\nvpa.plus_group = 'first'");
  const Result test = selftest(study, {.replicates = 100, .coverage = true});
  EXPECT_EQ(summary_of(test)["replicates_converged"].number(), 100);
  const report::Rows ssb = rows_of(test, "errors").where("quantity", "ssb");
  EXPECT_LT(std::abs(ssb.numbers("mre").back()), 0.03);
  EXPECT_GT(ssb.numbers("coverage").back(), 0.85);
  EXPECT_EQ(summary_of(selftest(
                study, {.replicates = 8, .simulate = SelfTestOptions::Simulate::kBootstrap}))["replicates_converged"]
                .number(),
            8);
  EXPECT_THAT(refusal([&] { selftest(study, {.simulate = SelfTestOptions::Simulate::kAll}); }),
              HasSubstr("no process to draw"));
  EXPECT_EQ(summary_of(compare({folder / "vpa.toml"}))["runs_converged"].number(), 2);

  const Result checks = diagnose(study, {.jitters = 8});
  EXPECT_EQ(summary_of(checks)["jitters_at_optimum"].number(), 8);
  EXPECT_EQ(summary_of(checks)["mase"].entries().size(), 3);
  // Switching a survey off is the same as not having it.
  EXPECT_NEAR(rows_of(checks, "leave_out_runs").where("run", "without Survey B").number("nll"),
              nll_of(fit(Study::load(folder / "vpa.toml", {"fleets.\"Survey B\".use=false"}))), 1e-7);
}

TEST(Vpa, RefusesWhatItCannotUse) {
  const auto with = [](const std::string& setting) {
    return refusal([&] { check(shipped("cod-4x5y/vpa", {setting})); });
  };
  EXPECT_THAT(with("vpa.plus_group=ratio"), HasSubstr("'oldest_f'"));
  EXPECT_THAT(with("vpa.oldest_f=[5, 6]"), HasSubstr("ages within 1-5"));
  EXPECT_THAT(with("vpa.m_groups=none"), HasSubstr("'m_walk_sd'"));
  EXPECT_THAT(with("data.natural_mortality=[0.3, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2]"),
              HasSubstr("give each group one value"));
  EXPECT_THAT(with("projection.f_noise=true"), HasSubstr("f_noise"));
  EXPECT_THAT(with("projection.interim=[{catch=1, f=1}]"), HasSubstr("Keep one"));
}

TEST(CatchEquation, IsSolvedForAnyStockAndTarget) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> uniform;
  double worst = 0.0;
  for (int trial = 0; trial < 20'000; ++trial) {
    const double effort = 3.0 * uniform(random) * uniform(random);
    std::vector<models::FishedGroup> groups;
    for (int age = 0; age <= trial % 12; ++age)
      groups.push_back({std::exp(8.0 * uniform(random)), std::min(1.0, std::exp(2.0 - 7.0 * uniform(random))),
                        0.02 + 1.5 * uniform(random)});
    const auto catch_at = [&](double x) {
      double total = 0.0;
      for (const auto& [amount, s, m] : groups)
        total += amount.number() * x * s.number() / (x * s.number() + m.number()) *
                 (1.0 - std::exp(-x * s.number() - m.number()));
      return total;
    };
    worst = std::max(
        worst, std::abs(catch_at(effort_for_catch(groups, catch_at(effort), 3.0).number()) / catch_at(effort) - 1.0));
    ASSERT_EQ(effort_for_catch(groups, catch_at(3.0) * (1.01 + 100.0 * uniform(random) * (trial % 2)), 3.0).number(),
              3.0);
  }
  EXPECT_LT(worst, 1e-7);
}

SHOAL_ON_EACH_BACKEND(VpaModel);

TEST_P(VpaModel, AgreesWithTheCpu) { expect_same_as_cpu(backend(), shipped("cod-4x5y/vpa")); }

TEST(VpaRetro, PeelsASurveyThatEndedEarlyUnlessAllAreCutAtOneYear) {
  const auto study = [](int last_catch, int last_survey) {
    return shipped("cod-4x5y/vpa",
                   {fmt::format("data.years=[1983, {}]", last_catch), "vpa.m_groups=none", "unset=['vpa.m_walk_sd']",
                    fmt::format("fleets.old={{ file = 'survey.csv', timing = 0.2, ages = [1, 6], years = [1983, {}] }}",
                                last_survey)});
  };
  for (const bool same_year : {false, true}) {
    const Result result = retro(study(2017, 2000), {.peels = 1, .same_year = same_year});
    EXPECT_NEAR(rows_of(result, "retro_runs").number("nll"), nll_of(fit(study(2016, same_year ? 2000 : 1999))), 1e-6);
  }
}

}  // namespace
}  // namespace shoal::testing
