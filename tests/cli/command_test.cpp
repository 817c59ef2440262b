// The interface that users' scripts rely on.
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <chrono>
#include <thread>

#include "cli/progress_bar.hpp"
#include "io/text.hpp"
#include "tests/cli/run_shoal.hpp"

namespace shoal::testing {
namespace {

TEST_F(Command, SelfTestWritesThePromisedFiles) {
  const Finished run =
      shell("shoal selftest data/cod-4x5y/sam.toml --replicates 10 --seed 7 --threads 1 --backend cpu --out 'a b'");
  ASSERT_EQ(run.status, 0) << run.err;
  EXPECT_THAT(run.out, AllOf(HasSubstr("10 of 10 replicates converged"), HasSubstr("MARE"), HasSubstr("failed"),
                             HasSubstr("approximate")));
  EXPECT_THAT(run.err, HasSubstr("treated as missing"));
  EXPECT_EQ(first_line("a b/series.csv"), "quantity,year,estimate,lower,upper,log_sd");
  EXPECT_THAT(first_line("a b/parameters.csv"), ::testing::StartsWith("name,label,estimate,sd"));
  EXPECT_THAT(first_line("a b/replicates.csv"), ::testing::StartsWith("replicate,status,nll,max_gradient,logFpar_0"));
  EXPECT_EQ(first_line("a b/errors.csv"), "quantity,year,mre,mare,lower,upper,coverage");
  const io::Value summary = json("a b/summary.json");
  for (const char* key : {"model", "backend", "warnings", "version", "settings", "nll", "aic", "converged",
                          "max_gradient", "replicates_converged"}) {
    EXPECT_TRUE(summary[key]) << key;
  }
  EXPECT_EQ(summary["format"].number(), 1);
  EXPECT_EQ(summary["seed"].number(), 7);
  EXPECT_EQ(summary["inputs"]["catch.csv"].text(), shell("sha256sum data/cod-4x5y/catch.csv").out.substr(0, 64));
  for (const io::Value& file : summary["files"].items()) EXPECT_GT(fs::file_size(folder / "a b" / file.text()), 0);
}

TEST_F(Command, ExitStatusSaysWhatHappened) {
  for (const char* line :
       {"", "fot x", "fit", "fit absent", "fit data/cod-4x5y/sam.toml --peels 3",
        "fit data/cod-4x5y/sam.toml --threads -1", "selftest data/cod-4x5y/sam.toml --replicates 0",
        "selftest data/cod-4x5y/sam.toml --simulate some", "diagnose data/cod-4x5y/sam.toml --only jiter", "init vpq",
        "fit data/cod-4x5y/sam.toml --out data/cod-4x5y/sam.toml"}) {
    const Finished run = shell(std::string("shoal ") + line);
    EXPECT_EQ(run.status, 2) << line;
    EXPECT_THAT(run.err, ::testing::StartsWith("error: ")) << line;
  }
  const Finished failed =
      shell(R"(shoal retro data/cod-4x5y/sam.toml --set 'fleets.catch.scaling=[{years="1983+"}]' --out r)");
  EXPECT_EQ(failed.status, 3);
  EXPECT_FALSE(json("r/summary.json")["converged"].flag());
  EXPECT_THAT(read_file(folder / "r/report.html"), HasSubstr("The fit did not converge"));
  EXPECT_EQ(shell("shoal fit data/cod-4x5y/sam.toml --quiet").out, "");
}

TEST_F(Command, ResultsAreReplacedOnlyWithForce) {
  ASSERT_EQ(shell("shoal retro data/cod-4x5y/sam.toml --out r").status, 0);
  folder.write("r/notes.txt", "mine");
  const Finished refused = shell("shoal fit data/cod-4x5y/sam.toml --out r");
  EXPECT_EQ(refused.status, 2);
  EXPECT_THAT(refused.err, HasSubstr("--force"));

  // With a limit on the size of files, the write fails part way.
  EXPECT_EQ(shell("trap '' XFSZ; ulimit -f 40; shoal fit data/cod-4x5y/sam.toml --out r --force").status, 1);
  EXPECT_EQ(json("r/summary.json")["command"].text(), "retro");
  EXPECT_EQ(shell("ls -AR r | grep part").out, "");

  EXPECT_EQ(shell("shoal fit data/cod-4x5y/sam.toml --out r --force").status, 0);
  EXPECT_FALSE(fs::exists(folder / "r/mohn.csv"));
  EXPECT_EQ(read_file(folder / "r/notes.txt"), "mine");
}

TEST_F(Command, StartsWithoutCudaAndSaysWhyItIsNotUsed) {
  EXPECT_THAT(shell("ldd $(which shoal)").out, Not(::testing::ContainsRegex("libcu")));
  const Finished demanded = shell("CUDA_VISIBLE_DEVICES= shoal fit data/cod-4x5y/sam.toml --backend cuda");
  EXPECT_EQ(demanded.status, 1);
  EXPECT_THAT(demanded.err, HasSubstr("the CUDA back end cannot run: "));
  const Finished doctor = shell("CUDA_VISIBLE_DEVICES= shoal doctor");
  EXPECT_EQ(doctor.status, 0);
  EXPECT_THAT(doctor.out, HasSubstr("cuda: not available: "));
}

TEST_F(Command, TheStarterStudyRunsOnceItHasData) {
  ASSERT_EQ(shell("shoal init sam --out study.toml && cp data/cod-4x5y/catch.csv . && cut -d, -f1-7 "
                  "data/cod-4x5y/survey.csv >survey.csv &&"
                  "cut -d, -f1,2 data/cod-4x5y/weights.csv | tee stock_weight.csv >catch_weight.csv && cut -d, -f1,4 "
                  "data/cod-4x5y/weights.csv >maturity.csv")
                .status,
            0);
  EXPECT_EQ(shell("shoal fit study.toml").status, 0);
  EXPECT_EQ(shell("shoal init sam --out study.toml").status, 2);
}

TEST_F(Command, UsersTextStaysText) {
  fs::create_directory(folder / "stock");
  SyntheticStock{}.write(folder / "stock");
  folder.edit("stock/survey.dat", "Survey A", "<script>alert(1)</script>");
  folder.edit("stock/survey.dat", "Survey B", "=1+1");
  ASSERT_EQ(shell(R"(shoal diagnose stock --set 'title=<b>"a" & b' --out r)").status, 0);
  EXPECT_EQ(shell("grep -rlE '<script>alert|<b>\"a' r --include='*.html' --include='*.svg'").out, "");
  EXPECT_THAT(read_file(folder / "r/report.html"), HasSubstr("&lt;script&gt;alert(1)"));
  EXPECT_EQ(shell("grep -rlE '(^|,)\"?=' r --include='*.csv'").out, "");
  EXPECT_THAT(read_file(folder / "r/observations.csv"), HasSubstr("\n\"'=1+1\","));
}

TEST_F(Command, EveryReportIsOneOfflineFileWithItsFigures) {
  const std::vector<std::pair<std::string, std::string>> commands{
      {"check data/cod-4x5y/sam.toml", "cohort-consistency"},
      {"fit data/cod-4x5y/sam.toml", "series"},
      {"selftest data/cod-4x5y/sam.toml --replicates 8 --coverage", "selftest-coverage"},
      {"retro data/cod-4x5y/sam.toml", "retro"},
      {"diagnose data/cod-4x5y/sam.toml", "profiles"},
      {"compare data/cod-4x5y/scenarios.toml", "comparison"}};
  for (const auto& [command, figure] : commands) {
    ASSERT_EQ(shell("shoal " + command + " --out r --force").status, 0) << command;
    const std::string html = read_file(folder / "r/report.html");
    EXPECT_NE(html.find(read_file(folder / ("r/figures/" + figure + ".svg"))), std::string::npos) << command;
    EXPECT_LT(html.find("class=\"verdict "), html.find("<svg")) << command;
    EXPECT_EQ(
        shell(R"(sed -E 's/data-csv="[^"]*"//' r/report.html | grep -cE 'src=|href="[^#]|[ "M]-?nan|[ "M]-?inf[ "]')")
            .out,
        "0\n")
        << command;
  }
}

TEST_F(Command, SurbasReportHasItsOwnTablesAndNoSectionOnLengths) {
  ASSERT_EQ(shell("shoal fit data/cod-4x5y/surba.toml --out r").status, 0);
  const std::string html = read_file(folder / "r/report.html");
  EXPECT_THAT(html, HasSubstr("<td>ssq_index"));
  EXPECT_THAT(html, HasSubstr("<summary>Percentiles of every series"));
  EXPECT_EQ(html.find(">Lengths<"), std::string::npos);
}

TEST_F(Command, CommandsInTheManualAndTheHelpRun) {
  std::vector<std::string> listings{
      R"(for command in $(shoal --help | sed -n '/^Subcommands/,/^$/s/^  \([a-z-]\+\).*/\1/p'))"
      "; do shoal $command --help; done",
      "cat '" + project_path("README.md").string() + "'"};
  for (const fs::directory_entry& page : fs::directory_iterator(project_path("docs"))) {
    // The page on the papers has a test of its own.
    if (page.path().extension() == ".md" && page.path().stem() != "papers")
      listings.push_back("cat '" + page.path().string() + "'");
  }
  std::set<std::string> tried;
  for (const std::string& listing : listings) {
    // A page's commands may build on each other.
    fs::remove_all(folder / "results");
    const std::string lines =
        shell(listing +
              R"( | sed -E 's,^ *(build/)?,,' | grep -E '^shoal ([a-z-]+ data/|merge results/split|report results/)')")
            .out;
    const bool builds_on_results =
        lines.find("--from") != std::string::npos || lines.find("shoal report") != std::string::npos;
    for (const std::string& line : io::split(lines, "\n")) {
      const Finished run = tried.insert(line).second || builds_on_results ? shell(line) : Finished{};
      EXPECT_EQ(run.status, 0) << line << "\n" << run.err;
    }
  }
  EXPECT_GT(tried.size(), 25);
}

TEST_F(Command, WholeStudiesInTheManualRun) {
  const std::string opening = "```toml\n# A whole study, to save in ";
  int count = 0;
  for (const fs::directory_entry& entry : fs::directory_iterator(project_path("docs"))) {
    const std::string page = entry.is_regular_file() ? read_file(entry.path()) : "";
    const std::size_t start = page.find(opening);
    if (start == std::string::npos) continue;
    const std::size_t name = start + opening.size();
    const std::size_t body = page.find('\n', name);
    const Scratch own;
    fs::copy(project_path(page.substr(name, body - name)), own.path());
    const fs::path study = own.write("mine.toml", page.substr(body, page.find("```", body) - body));
    EXPECT_TRUE(fit(Study::load(study)).converged()) << entry.path();
    ++count;
  }
  EXPECT_EQ(count, 6);
}

TEST(ProgressBar, ShowsWorkOfUnknownLengthAfterASecond) {
  cli::ProgressBar bar;
  std::this_thread::sleep_for(std::chrono::milliseconds(1100));
  ::testing::internal::CaptureStderr();
  bar.show({});
  EXPECT_THAT(::testing::internal::GetCapturedStderr(), HasSubstr("Working, "));
}

TEST(ProgressBar, ShowsRateAndTimeLeft) {
  EXPECT_EQ(cli::progress_line({"replicates", 250, 1000}, 250, 25.0),
            "[#####---------------] 250/1000 replicates, 10/s, 1 min 15 s left");
  EXPECT_EQ(cli::progress_line({"runs", 4, 4}, 4, 2.0), "[####################] 4/4 runs, 2.00/s, done in 2.0 s");
}

}  // namespace
}  // namespace shoal::testing
