// What reports say, and the commands that draw them.
#include <random>
#include <regex>

#include "report/sections/residuals.hpp"
#include "tests/cli/run_shoal.hpp"

namespace shoal::testing {
namespace {

class Report : public Command {
 protected:
  [[nodiscard]] std::string of(const std::string& command) const {
    const Finished run = shell("shoal " + command + " --out r --force");
    EXPECT_EQ(run.status, 0) << run.err;
    return read_file(folder / "r/report.html");
  }
};

TEST_F(Report, TheBannerIsNoBetterThanTheWorstCheck) {
  EXPECT_THAT(of("fit data/cod-4x5y/sam.toml"),
              AllOf(HasSubstr("verdict good"), HasSubstr("Mean F, ages 4-7"), HasSubstr("Recruitment at age 1")));
  EXPECT_THAT(of("retro data/cod-4x5y/sam.toml --peels 7"),
              AllOf(HasSubstr("verdict bad\"><b>Checks that fail: 2 of 5.</b> Mohn&#39;s rho, SSB: +0.82."),
                    HasSubstr("Hurtado-Ferro")));
  EXPECT_THAT(of("retro data/cod-4x5y/vpa-published.toml"), HasSubstr("verdict good"));
}

TEST_F(Report, TheAdviceSheetHasTheStudysLevelsAndTheStatusAgainstThem) {
  const std::string html = of("fit data/cod-4x5y/sam.toml --set 'reference_points.stock_levels={Blim=6034}'");
  EXPECT_THAT(read_file(folder / "r/figures/advice.svg"), AllOf(HasSubstr("Blim = 6,034"), HasSubstr("Fmsy = 0.2409")));
  // SSB is 3,017 t, from 1,877 to 4,850.
  EXPECT_THAT(
      html,
      HasSubstr(
          R"(<td>Blim<td class="n">6,034<td class="n">0.50<td class="n">0.31<td class="n">0.80<td class="bad">Below)"));
}

TEST_F(Report, AFitGoesOnWithoutLinesIfItsReferencePointsCannotBeUsed) {
  EXPECT_THAT(of("fit data/cod-4x5y/sam.toml --set reference_points.years=500"),
              HasSubstr("the report has no reference lines"));
}

TEST_F(Report, EachLineOfThePerRecruitFigureHasTheColourOfItsKey) {
  static_cast<void>(of("reference-points data/cod-4x5y/sam.toml --replicates 5"));
  const std::string svg = read_file(folder / "r/figures/per-recruit.svg");
  const std::regex dashed(R"re(stroke="(#\w+)" stroke-width="1.6" stroke-dasharray="5 3")re");
  std::map<std::string, int> counts;
  for (std::sregex_iterator found(svg.begin(), svg.end(), dashed), end; found != end; ++found) ++counts[(*found)[1]];
  // F0.1, Fmax and F35%, each in the legend and in two panels.
  EXPECT_THAT(counts, AllOf(::testing::SizeIs(3), Each(::testing::Pair(::testing::_, 3))));
}

TEST_F(Report, SpictHasOneLastStatus) {
  EXPECT_THAT(of("fit data/shrimp/esquiman-spict.toml"),
              AllOf(HasSubstr("Biomass relative to Bmsy"), Not(HasSubstr("Last B / Bmsy")), Not(HasSubstr("_final"))));
}

TEST_F(Report, ASavedResultIsRedrawnToTheSameBytesInEitherLanguage) {
  // Names of digits alone, and ones that a CSV file guards, must come back as they were.
  const std::string digits =
      R"( --set 'projection.scenario=[{name="007", targets=[{f=0}]}, {name="=1", targets=[{f=0.1}]}]')";
  for (const std::string& command :
       std::vector<std::string>{"project data/cod-4x5y/sam.toml --replicates 20" + digits,
                                "diagnose data/cod-4x5y/sam.toml --jitters 4", "compare data/cod-4x5y/scenarios.toml",
                                "mse data/cod-4x5y/index-rule.toml --replicates 8", "fit data/shrimp/esquiman.toml"}) {
    SCOPED_TRACE(command);
    const std::string french = of(command + " --language fr");
    const std::string summary = read_file(folder / "r/summary.json");
    ASSERT_EQ(shell("shoal report r").status, 0);
    EXPECT_THAT(read_file(folder / "r/report.html"), HasSubstr("<html lang=\"en\">"));
    ASSERT_EQ(shell("shoal report r --language fr").status, 0);
    EXPECT_TRUE(read_file(folder / "r/report.html") == french);
    EXPECT_EQ(read_file(folder / "r/summary.json"), summary);
  }
}

TEST_F(Report, CanBeLeftForLaterOrWrittenElsewhere) {
  ASSERT_EQ(shell("shoal fit data/cod-4x5y/sam.toml --out r --no-report").status, 0);
  EXPECT_FALSE(fs::exists(folder / "r/report.html") || fs::exists(folder / "r/figures"));
  EXPECT_EQ(shell("shoal report r --out other && test -f other/figures/series.svg && test ! -e r/report.html").status,
            0);
  EXPECT_THAT(shell("shoal report r --out other").err, HasSubstr("in the way"));
  EXPECT_EQ(shell("shoal report r --out other --force && shoal report r && cmp r/report.html other/report.html").status,
            0);
  // The summary lists what was drawn, so a later run clears it away.
  EXPECT_EQ(
      shell("shoal check data/cod-4x5y/sam.toml --out r --force --no-report && test ! -e r/figures/series.svg").status,
      0);
}

TEST_F(Report, SaysWhatIsWrongWithAFolder) {
  EXPECT_THAT(shell("shoal report data").err, HasSubstr("no summary.json"));
  EXPECT_THAT(shell("shoal fit data/cod-4x5y/sam.toml --language fr").err, HasSubstr("Add --out"));
  const std::string before = of("fit data/cod-4x5y/sam.toml");
  folder.edit("r/series.csv", "ssb,1983,", "ssb,soon,");
  const Finished edited = shell("shoal report r");
  EXPECT_EQ(edited.status, 2);
  EXPECT_THAT(edited.err, HasSubstr("not as shoal wrote it"));
  EXPECT_THAT(shell("rm r/series.csv; shoal report r").err,
              HasSubstr("series.csv: this part of the saved results is missing"));
  EXPECT_TRUE(read_file(folder / "r/report.html") == before);
}

TEST(ResidualTests, RejectOneInTwentySoundSamplesAndMostFaultyOnes) {
  constexpr int kSamples = 400;
  std::mt19937 random(5);
  std::normal_distribution<double> normal;
  const auto rejected = [&](auto test, double mean, double sd, double memory) {
    int count = 0;
    for (int sample = 0; sample < kSamples; ++sample) {
      Table table = io::make_table("residuals", {"fleet", "year", "age", "residual"});
      for (int age = 1; age <= 3; ++age) {
        double last = normal(random);
        for (int year = 1990; year < 2020; ++year) {
          last = memory * last + std::sqrt(1.0 - memory * memory) * normal(random);
          io::add_row(table, {"survey", year, age, mean + sd * last});
        }
      }
      count += (report::test_residuals(report::Rows(&table)).at(0).*test).p < 0.05 ? 1 : 0;
    }
    return count / static_cast<double>(kSamples);
  };
  using Tests = report::ResidualTests;
  // Three binomial standard errors.
  for (const auto test : {&Tests::bias, &Tests::spread, &Tests::memory})
    EXPECT_NEAR(rejected(test, 0.0, 1.0, 0.0), 0.05, 0.033);
  EXPECT_GT(rejected(&Tests::bias, 0.4, 1.0, 0.0), 0.9);
  EXPECT_GT(rejected(&Tests::spread, 0.0, 0.7, 0.0), 0.9);
  EXPECT_GT(rejected(&Tests::memory, 0.0, 1.0, 0.45), 0.9);
}

}  // namespace
}  // namespace shoal::testing
