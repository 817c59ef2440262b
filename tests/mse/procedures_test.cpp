// Rules that users write, the rules on the TAC, what a procedure sees, and searches.
#include <algorithm>
#include <cmath>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include <fmt/ranges.h>

#include "inference/joint_normal.hpp"
#include "inference/statistics.hpp"
#include "io/text.hpp"
#include "studies/mse/tally.hpp"
#include "tests/on_curve_stock.hpp"

namespace shoal::testing {
namespace {

class Procedures : public OnCurveStock {
 protected:
  /// From 2020 on.
  static std::string loop_of(const std::string& settings, const std::string& list) {
    return fmt::format("mse={{first_tac=5000, trajectories=1000, {}, procedure=[{}]}}", settings, list);
  }
  static std::vector<double> path(const Result& result, const char* column, const char* procedure = "a") {
    return rows_of(result, "trajectories").where("procedure", procedure).numbers(column);
  }
  static report::Rows by_period(const Result& result, const char* metric) {
    return rows_of(result, "performance_by_period").where("metric", metric);
  }
  /// The logs of what replicate 1 sees of a fleet, by year and then age.
  [[nodiscard]] static std::vector<double> seen(const Study& study, const char* fleet) {
    std::vector<double> logs;
    const Result result = mse(study, {}, {.replay = 1});
    const report::Rows rows = rows_of(result, "simulated").where("fleet", fleet);
    for (std::size_t i = 0; i < rows.numbers("age").size(); ++i) {
      if (!std::isnan(rows.numbers("age")[i])) logs.push_back(std::log(rows.numbers("value")[i]));
    }
    return logs;
  }
};

TEST_F(Procedures, AnExpressionGivesWhatTheHockeyStickGives) {
  for (const char* estimator : {"'perfect'", "'refit'", "'index', index.fleet='survey'", "'shortcut', error.sd=0.2"}) {
    const Result result = mse(sam({loop_of(
        "years=4, replicates=4, constants.trigger='3 * Bmsy'",
        fmt::format("{{name='a', estimator={0}, rule={{f=0.3, lower=0, upper='3 * Bmsy'}}}},"
                    "{{name='b', estimator={0}, constants.target=0.3, rule.f='target * min(1, ssb / trigger)'}}",
                    estimator))}));
    EXPECT_TRUE(all_near(path(result, "tac", "b"), path(result, "tac"), 0.0, 1e-9)) << estimator;
    EXPECT_NE(path(result, "tac")[1], 5000);
  }
}

TEST_F(Procedures, AnEmpiricalRuleSeesTheLastIndexValues) {
  const Result result = mse(imported({loop_of("years=9, replicates=1",
                                              "{name='a', estimator='index', index={fleet='survey', years=5}, "
                                              "rule.catch='last_tac * mean(tail(index, 2)) / mean(head(index, 3))'}")}),
                            {}, {.replay = 1});
  const std::vector<double> index = rows_of(result, "simulated").numbers("value");  // From 2020 on.
  const std::vector<double> tac = path(result, "tac");
  EXPECT_NEAR(tac[6] / tac[5], (index[3] + index[4]) / 2 / ((index[0] + index[1] + index[2]) / 3), 1e-12);
}

TEST_F(Procedures, LimitsFloorsAndTransfersFollowTheirConditions) {
  const Result result = mse(imported(
      {loop_of("years=7, replicates=1",
               "{name='a', estimator='none', rule.catch=0, max_decrease=0.2, limit_when='year < 2023', min_tac=1000, "
               "banking={shares=[0.1, -0.1], when='year != 2025'}}")}));
  EXPECT_THAT(path(result, "tac"), ElementsAre(5000, 4000, 3200, 1000, 1000, 1000, 1000));
  EXPECT_TRUE(all_near(path(result, "catch"), std::vector<double>{5000, 3600, 3920, 580, 1200, 900, 1100}, 0.01));
}

TEST_F(Procedures, ARuleWithoutAValueFallsBackAndIsCounted) {
  const Result result =
      mse(imported({loop_of("years=3, replicates=2", "{name='a', estimator='perfect', rule.f='sqrt(-ssb)'}")}));
  EXPECT_THAT(path(result, "tac"), Each(5000));
  EXPECT_THAT(result.table("refit_failures").column("status").text, AllOf(::testing::SizeIs(4), Each("no_advice")));
  EXPECT_THAT(result.warnings(), Contains(HasSubstr("had no value 4 times")));
}

TEST_F(Procedures, APointOfAnyNameCanStandAfterAFactor) {
  const Result result = mse(imported({"reference_points.stock_levels={'my-cap (t)'=3, ten=10}",
                                      loop_of("years=2, replicates=1",
                                              "{name='a', estimator='none', rule.catch='2 * my-cap (t)'}, {name='b', "
                                              "estimator='none', rule.catch='2 ** ten'}")}));
  EXPECT_EQ(path(result, "tac")[1], 6);
  EXPECT_EQ(path(result, "tac", "b")[1], 1024);
}

TEST_F(Procedures, BadExpressionsAreRefusedByCheck) {
  for (const auto& [procedure, message] : std::vector<std::pair<std::string, std::string>>{
           {"estimator='perfect', rule.f='0.3 * min(1, sbb / 100)'", "Did you mean 'ssb'"},
           {"estimator='none', rule.catch='0.1 * ssb'", "variable 'ssb'"},
           {"estimator='perfect', rule.f='0.3', constants.ssb=1", "another name"},
           {"estimator='perfect', rule.f=0.3, grid.target=[1, 2]", "nor one of its 'constants'"},
           {"estimator='perfect', rule.f=0.3, limit_when='ssb > 1'", "max_increase"}}) {
    EXPECT_THAT(refusal([&, &own = procedure] { check(imported({loop_of("years=3", "{name='a', " + own + "}")})); }),
                HasSubstr(message));
  }
}

TEST_F(Procedures, AShortcutKnowsLessTheLongerItsLag) {
  const auto f_error = [&](const std::string& settings) {
    const Result result = mse(imported({loop_of("years=12, replicates=200, " + settings,
                                                "{name='a', estimator='shortcut', error.sd=0, rule.f=0.2}")}));
    return inference::standard_deviation(rows_of(result, "trajectories").where("year", 2031).numbers("fbar"));
  };
  EXPECT_LT(f_error("recruitment='mean', catch_lag=5, survey_lag=5"), 1e-6)
      << "without noise, any lag forecasts exactly";
  EXPECT_GT(f_error("catch_lag=5, survey_lag=5"), 2.0 * f_error("catch_lag=0"));
}

TEST_F(Procedures, ARandomForecastAndTheInterimYearChangeOnlyTheAdvice) {
  const Result result = mse(sam(
      {loop_of("years=2, replicates=1",
               "{name='a', estimator='refit', rule.f=0.2}, {name='quo', estimator='refit', rule.f=0.2, "
               "forecast.interim='status quo'},"
               "{name='random', estimator='refit', rule.f=0.2, forecast={interim='status quo', replicates=200}}")}));
  // The first refit has only the real data, so `project` makes the same forecasts.
  const auto projected = [&](const std::string& settings) {
    return rows_of(project(sam({"projection={f_options=[0.2], " + settings + "}"})), "catch_options").number("catch");
  };
  EXPECT_NEAR(path(result, "tac")[1] / projected("deterministic=true, interim=[{f_scale=1}, {catch=5000}]"), 1.0, 1e-3);
  const std::string status_quo = "interim=[{f_scale=1}, {f_scale=1}], ";
  EXPECT_NEAR(path(result, "tac", "quo")[1] / projected(status_quo + "deterministic=true"), 1.0, 1e-3);
  // The median of 200 forecasts with a CV of 0.2 has an error of under 2%.
  EXPECT_NEAR(path(result, "tac", "random")[1] / projected(status_quo + "replicates=20000"), 1.0, 0.03);
}

TEST_F(Procedures, DriftAndMisreportingScaleWhatIsSeen) {
  const auto data = [&](const std::string& settings, const char* fleet) {
    return seen(sam({loop_of("years=3, " + settings, "{name='a', estimator='refit', rule.catch=4000}")}), fleet);
  };
  EXPECT_NEAR(data("surveys.survey.drift=0.05", "survey").back() - data("catch_lag=1", "survey").back(),
              3 * std::log(1.05), 1e-9);
  EXPECT_NEAR(data("reported_catch.bias=0.7", "catch").back() - data("catch_lag=1", "catch").back(), std::log(0.7),
              1e-9);
}

TEST_F(Procedures, FutureObservationsKeepTheirWeightsAndCorrelations) {
  const auto data = [&](const std::string& fleet, const std::string& settings) {
    return seen(
        sam({"fleets.survey={" + fleet + "}", loop_of("years=40, draws='estimate'" + settings,
                                                      "{name='a', estimator='refit', every=100, rule.catch=4000}")}),
        "survey");
  };
  EXPECT_TRUE(all_near(data("weights=25", ""), data("timing=0.5", ""), 1e-3))
      << "a constant weight only rescales the sd";
  // The errors at two stated sds differ by the noise itself.
  const auto noise_of = [&](const std::string& fleet) {
    std::vector<double> noise = data(fleet, ", surveys.survey.sd=1.5");
    const std::vector<double> half = data(fleet, ", surveys.survey.sd=0.5");
    for (std::size_t i = 0; i < noise.size(); ++i) noise[i] -= half[i];
    return noise;
  };
  const std::vector<double> z = noise_of("timing=0.5");
  folder.write("sam.toml", read_file(folder / "sam.toml") + "fixed.transfIRARdist = 0\n");  // A correlation of 0.5.
  const std::vector<double> correlated = noise_of("correlation='ar'");
  EXPECT_NEAR(correlated[1], 0.5 * z[0] + std::sqrt(0.75) * z[1], 1e-9);
}

TEST_F(Procedures, AStatedSelectivityRemovesTheCatchThatItReports) {
  // SAM's last year has no catch here, so it takes the first target. Ages 3 and above share their F in the fit.
  const std::string catches = read_file(folder / "catch.csv");
  folder.write("catch.csv", catches.substr(0, catches.find("\n2019") + 1));
  const Result result =
      project(sam({"projection={deterministic=true, interim=[], years=3, catch_options=[5000], selectivity=[0, 0, 1, "
                   "0.5, 0, 1]}"}));
  const auto at = [&](const char* quantity, int year, int age) {
    return rows_of(result, "projection_at_age")
        .where("quantity", quantity)
        .where("year", year)
        .where("age", age)
        .number("median");
  };
  for (const int year : {2019, 2020}) {
    for (int age = 1; age < 5; ++age)
      EXPECT_NEAR(std::log(at("n", year, age) / at("n", year + 1, age + 1)), at("f", year, age) + CurveStock::kM, 1e-9);
  }
  EXPECT_NEAR(at("f", 2020, 4) / at("f", 2020, 3), 0.5, 1e-9);
}

TEST_F(Procedures, ARunStatesItsSurveysAndLevels) {
  const std::string refit = "{name='a', estimator='refit', rule.f='Fmsy'}";
  const Result stopped = mse(sam({"fleets.survey.years=[1980, 2016]", loop_of("years=2, replicates=1", refit)}));
  EXPECT_THAT(stopped.warnings(),
              AllOf(Contains(HasSubstr("'survey' had stopped")), Contains(HasSubstr("no survey goes on"))));
  EXPECT_THAT(stopped.text(), AllOf(HasSubstr("Levels of the rules, by [reference_points]: Fmsy"),
                                    HasSubstr("resampled from 2010-2019")));
  std::string biennial;
  for (const std::string& line : io::split(read_file(folder / "survey.csv"), "\n"))
    biennial += line[3] % 2 == 0 ? line + "\n" : line.substr(0, 4) + ",NA,NA,NA,NA,NA,NA\n";
  folder.write("survey.csv", biennial);
  EXPECT_THAT(mse(sam({loop_of("years=6, replicates=1", refit)})).text(), HasSubstr("every 2 years from 2020"));
  const Result moving =
      mse(imported({loop_of("years=2, replicates=9, scenario=[{name='x'}, {name='y', m_multiplier=2}]",
                            "{name='a', estimator='none', rule.catch=0}")}));
  EXPECT_THAT(moving.warnings(),
              AllOf(Contains(HasSubstr("'lrp' moves with the scenario")), Contains(HasSubstr("far from those"))));
}

TEST_F(Procedures, MetricsByPeriodFollowFromTheTrajectories) {
  const Result result =
      mse(imported({loop_of("years=10, replicates=50, lrp=30000, rebuilt=1, periods.late=[2025, 2029], "
                            "metrics={low='mean(ssb < lrp)', worst={value='min(catch)', over_replicates='median'}}",
                            "{name='a', estimator='perfect', rule.f=0.3}")}));
  const std::vector<double> stock = path(result, "stock");
  const std::vector<double> caught = path(result, "catch");
  std::map<std::string, std::vector<double>> pooled;
  for (std::size_t i = 0; i < stock.size(); ++i) {
    if (i % 10 < 5) continue;
    pooled["medianStock"].push_back(stock[i]);
    pooled["medianCatchChange"].push_back(std::abs(caught[i] / caught[i - 1] - 1.0));
    if (i % 10 == 9) pooled["worst"].push_back(std::ranges::min(std::span(caught).subspan(i - 4, 5)));
  }
  for (auto& [name, values] : pooled)
    EXPECT_NEAR(by_period(result, name.c_str()).number("value"), inference::select_quantile(values, 0.5), 1e-9) << name;
  const std::vector<double> risks = result.table("risk_by_year").column("risk").numbers;
  EXPECT_NEAR(by_period(result, "low").number("value"), inference::mean(std::span(risks).last(5)), 1e-12);
  EXPECT_EQ(by_period(result, "risk3").number("value"), std::ranges::max(std::span(risks).last(5)));
  EXPECT_EQ(rows_of(result, "rebuilding").number("median_years"), 0);
}

TEST_F(Procedures, AWeightedSetWeighsItsScenarios) {
  const Result result =
      mse(imported({loop_of("years=10, replicates=50, lrp=30000, scenario=[{name='x', weight=3}, "
                            "{name='y', weight=1, m_multiplier=2}, {name='z', m_multiplier=4}]",
                            "{name='a', estimator='perfect', rule.f=0.2}")}));
  const std::vector<double> risks = by_period(result, "risk1").numbers("value");
  EXPECT_LT(risks[0], risks[1]);
  EXPECT_NEAR(risks[3], 0.75 * risks[0] + 0.25 * risks[1], 1e-12);
}

// One thread reads the checkpoint in blocks, and several read a copy in memory.
TEST_F(Procedures, SummariesAreTheSameOnAnyNumberOfThreads) {
  const Study study =
      imported({loop_of("years=4, replicates=2100, lrp=30000, metrics.low='min(catch)', objective.limit=1, "
                        "scenario=[{name='x', weight=3}, {name='y', weight=1, m_multiplier=2}]",
                        "{name='a', estimator='shortcut', error.sd=0.2, rule.f=0.2, grid.f=[0.1, 0.3]}")});
  const Result alone = mse(study, {}, {.threads = 1});
  const Result shared = mse(study, {}, {.threads = 5});
  for (const auto& [table, column] : {std::pair("performance_by_period", "value"),
                                      {"performance_by_period", "mc_se"},
                                      {"risk_by_year", "risk"},
                                      {"mse_series", "median"},
                                      {"search", "p_best"}}) {
    EXPECT_EQ(fmt::format("{}", fmt::join(rows_of(alone, table).numbers(column), " ")),
              fmt::format("{}", fmt::join(rows_of(shared, table).numbers(column), " ")))
        << table;
  }
  EXPECT_EQ(rows_of(alone, "performance").where("metric", "pLRP").numbers("replicates"), std::vector(6, 2100.0));
}

TEST_F(Procedures, AGridsPointsAreTheProceduresThatTheyStandFor) {
  const auto table = [](const std::string& targets) {
    return loop_of(
        "years=12, replicates=30, lrp=20000, recruitment='beverton-holt'" +
            std::string(targets.empty() ? "" : ", objective.limit=0.1"),
        "{name='a', estimator='shortcut', error.sd=0.2, constants.target=0.3, rule={f='target', upper=15000}" +
            targets + "}");
  };
  const RunOptions kept{.checkpoint = {.folder = folder / "run"}};
  mse(imported({table(", grid={target=[0.3], upper=[15000]}")}), {}, kept);
  const Result grid =
      mse(imported({table(", grid={target={from=0.1, to=0.9, by=0.2}, upper=[15000, 25000]}")}), {}, kept);
  const report::Rows points = rows_of(grid, "search");
  ASSERT_EQ(points.numbers("risk").size(), 10);
  EXPECT_EQ(rows_of(grid, "performance").where("procedure", "a (target = 0.3, upper = 15000)").numbers("value")[7],
            rows_of(mse(imported({table("")})), "performance").numbers("value")[7]);
  const report::Rows best = points.where("best", 1.0);
  EXPECT_LE(best.number("risk"), 0.1);
  EXPECT_EQ(best.number("objective"), std::ranges::max(points.where("within_limit", 1.0).numbers("objective")));
  EXPECT_GT(std::ranges::max(points.numbers("risk")), 0.1);
  grid.write(folder / "out");
  EXPECT_THAT(read_file(folder / "out/report.html"), HasSubstr("Yield against risk"));
}

TEST(Tally, TheErrorOfAPooledMedianIsItsSpreadOverRuns) {
  // Each replicate's ten years are alike, so they tell no more than one. The error is then sqrt(pi / 2 / 400).
  std::vector<double> errors;
  for (int run = 0; run < 50; ++run) {
    studies::Tally tally;
    for (int i = 0; i < 4000; ++i) tally.add(i / 10, inference::normal_draw(run, i / 10, {}), 1.0);
    tally.sort();
    errors.push_back(tally.summary(studies::Tally::Centre::kMedian).mc_se);
  }
  EXPECT_NEAR(inference::mean(errors), 0.0627, 0.006);
}

TEST(Wknsmse, AShortRunOfCodAgreesWithThePublishedOne) {
  SHOAL_NEED_REFERENCE();
  const Scratch folder;
  for (const fs::directory_entry& file : fs::directory_iterator(reference_path("wknsmse/cod")))
    fs::copy(file, folder.path());
  fs::copy(project_path("tests/mse/wknsmse-cod.toml"), folder.path());
  const Result result = mse(Study::load(folder / "wknsmse-cod.toml", {"mse.replicates=300"}));
  EXPECT_EQ(summary_of(result)["refits_converged"].number(), 36'000);
  const std::vector<std::string> lines = io::split(read_file(folder / "published_stats.csv"), "\r\n");
  const std::vector<std::string> columns = io::split(lines[0], ",");
  for (const auto& [name, start] : {std::pair("A", "0.38,170000,A,FALSE,FALSE"),
                                    {"B", "0.38,160000,B,FALSE,FALSE"},
                                    {"C", "0.38,170000,C,FALSE,FALSE"},
                                    {"A+D", "0.4,190000,A,TRUE,TRUE"},
                                    {"B+E", "0.36,130000,B,TRUE,TRUE"},
                                    {"C+E", "0.36,140000,C,TRUE,TRUE"}}) {
    const auto line = std::ranges::find_if(
        lines, [own = start](const std::string& one) { return one.starts_with(fmt::format("cod4,{}", own)); });
    ASSERT_NE(line, lines.end());
    for (const auto& [metric, column] :
         {std::pair("medianCatch", "catch_median_long"), {"medianStock", "ssb_median_long"}, {"risk1", "risk1_long"}}) {
      const double published = std::stod(io::split(*line, ",")[std::ranges::find(columns, column) - columns.begin()]);
      const report::Rows found = rows_of(result, "performance_by_period")
                                     .where("procedure", name)
                                     .where("period", "long")
                                     .where("metric", metric);
      // The aim for the whole study, and two Monte Carlo errors of this short run.
      EXPECT_NEAR(found.number("value"), published,
                  (published < 1.0 ? 0.02 : 0.03 * published) + 2.0 * found.number("mc_se"))
          << name << " " << metric;
    }
  }
}

}  // namespace
}  // namespace shoal::testing
