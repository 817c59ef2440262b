// docs/papers.md: its commands run, and its figures for the real 3Ps data hold.
#include "io/text.hpp"
#include "tests/cli/run_shoal.hpp"

namespace shoal::testing {
namespace {

/// The commands in the page's section that starts so.
class PaperCommands : public Command, public ::testing::WithParamInterface<std::string> {};

TEST_P(PaperCommands, Run) {
  const std::string page = read_file(project_path("docs/papers.md"));
  EXPECT_THAT(page, Not(HasSubstr("not built")));
  const std::size_t start = page.find("\n## " + GetParam());
  ASSERT_NE(start, std::string::npos);
  int count = 0;
  for (const std::string& line : io::split(page.substr(start, page.find("\n## ", start + 1) - start), "\n")) {
    if (!line.starts_with("shoal ")) continue;
    const Finished run = shell(line);
    EXPECT_EQ(run.status, 0) << line << "\n" << run.err;
    ++count;
  }
  EXPECT_GE(count, 4);
}

INSTANTIATE_TEST_SUITE_P(Papers, PaperCommands, ::testing::Values("Cadigan", "Wang", "Champagnat", "Johnson", "Smith"),
                         [](const auto& named) { return named.param; });

TEST(FiveVpas, HaveTheObjectivesOfAnIndependentImplementation) {
  EXPECT_TRUE(all_near(rows_of(compare({project_path("data/cod-4x5y/vpa-models.toml")}), "comparison").numbers("nll"),
                       std::vector{-31.9392, -61.1271, -60.4959, -83.0496, -78.2416}, 1e-4));
}

/// The real data end two or three years before the papers', and some weights and timings differ. So these hold shoal
/// only as near to the printed figures as the page says that it comes.
class Real3Ps : public ::testing::Test {
 protected:
  void SetUp() override {
    SHOAL_NEED_REFERENCE();
    for (const fs::directory_entry& entry : fs::directory_iterator(reference_path("cod-3ps")))
      fs::create_symlink(fs::absolute(entry.path()), folder / entry.path().filename().string());
    fs::copy(project_path("tests/papers"), folder.path());
    fs::copy(project_path("tests/censored/cod-3ps.toml"), folder.path());
  }

  static std::vector<double> naturals(const Result& result, const std::string& block, int first, int count) {
    std::vector<double> values;
    for (int i = first; i < first + count; ++i)
      values.push_back(rows_of(result, "parameters").where("name", fmt::format("{}_{}", block, i)).number("natural"));
    return values;
  }

  Scratch folder;
};

TEST_F(Real3Ps, M18WithTheSentinelIndicesIsNearCadigansTables) {
  const Result result = fit(Study::load(folder / "cod-3ps-sentinel.toml"));
  EXPECT_TRUE(all_near(naturals(result, "log_sd_proc", 0, 3), std::vector{0.17, 0.12, 0.49}, 0.0, 0.15));
  EXPECT_NEAR(rows_of(result, "series").where("quantity", "ssb").where("year", 2016).number("estimate"), 23.9,
              0.2 * 23.9);
}

TEST_F(Real3Ps, SamRunsAreNearChampagnatsTablesAndTheSentinelIndicesLessenTheRetrospective) {
  const Result base = retro(Study::load(folder / "cod-3ps-run139.toml"), {});
  const Result sentinel = retro(Study::load(folder / "cod-3ps-run143.toml"), {});
  // Table 2: the four research surveys, and then recruitment and survival.
  EXPECT_TRUE(all_near(naturals(base, "logSdLogObs", 3, 4), std::vector{0.78, 0.75, 0.95, 0.80}, 0.03));
  EXPECT_TRUE(all_near(naturals(base, "logSdLogN", 0, 2), std::vector{0.32, 0.13}, 0.03));
  EXPECT_TRUE(all_near(naturals(sentinel, "logSdLogObs", 3, 4), std::vector{0.73, 0.81, 0.99, 0.76}, 0.05));
  // Table 4 has 1.27 and 0.28, and the text says that they cut it by more than half.
  const auto rho = [](const Result& result) { return summary_of(result)["mohn_rho"]["ssb"].number(); };
  EXPECT_GT(rho(base), 0.5);
  EXPECT_GT(rho(sentinel), 0.0);
  EXPECT_LT(rho(sentinel), rho(base) / 2.0);
}

}  // namespace
}  // namespace shoal::testing
