// SAM folders as people keep them.
#include <string>
#include <vector>

#include "models/common/stock.hpp"
#include "tests/cli/run_shoal.hpp"
#include "tests/input/reading.hpp"

namespace shoal::testing {
namespace {

class Folders : public Command {
 protected:
  static constexpr const char* kConfig = "# Configuration saved\n$corFlag\n0\n$fbarRange | the ages\n2 3\n";

  Folders() {
    fs::create_directories(folder / "stock/data");
    SyntheticStock{}.write(folder / "stock/data");
  }

  void put(const std::string& name, const std::string& content) {
    fs::create_directories((folder / name).parent_path());
    folder.write(name, content);
  }

  std::string f_correlation(const std::string& path, const std::vector<std::string>& settings = {}) {
    return Study::load(folder / path, settings).loaded().model->settings()["sam"]["f_correlation"].text();
  }
};

TEST_F(Folders, TheOneConfigurationIsFoundWhateverItsNameAndPlace) {
  EXPECT_THAT(shell("shoal fit stock").out, HasSubstr("Configuration: no file, so SAM's defaults"));
  put("stock/study.toml", "model = 'sam'\ndata.folder = '.'");
  for (const std::string name : {"stock/conf/model.cfg", "stock/data/conf.cfg", "stock/data/runs/final/settings.txt"}) {
    put(name, kConfig);
    for (const char* path : {"stock", "stock/data", "stock/study.toml"})
      EXPECT_EQ(f_correlation(path), "independent") << name << path;
    EXPECT_THAT(shell("shoal fit stock").out, HasSubstr("Configuration: " + name));
    EXPECT_EQ(f_correlation("stock", {"sam.config=false"}), "ar");
    fs::remove(folder / name);
  }
}

TEST_F(Folders, SeveralConfigurationsAreListedUnlessOneIsChosen) {
  put("stock/conf/a.cfg", kConfig);
  put("stock/conf/b.cfg", "$corFlag\n1\n");
  const Finished refused = shell("shoal fit stock");
  EXPECT_EQ(refused.status, 2);
  EXPECT_THAT(refused.err, HasSubstr("stock/conf/a.cfg, stock/conf/b.cfg. Choose one with --config"));
  for (const char* line : {"shoal check stock --config stock/conf/b.cfg", "shoal check stock --config conf/b.cfg",
                           "shoal init sam --from stock --config stock/conf/b.cfg"})
    EXPECT_THAT(shell(line).out, HasSubstr(R"(f_correlation = "constant")")) << line;
  put("stock/data/model.cfg", "$corFlag\n2\n");
  EXPECT_EQ(f_correlation("stock"), "ar");
  EXPECT_THAT(shell("shoal check data/cod-4x5y/vpa.toml --config stock/conf/a.cfg").err,
              HasSubstr("does not apply to the model 'vpa'"));
}

TEST_F(Folders, AConfigurationThatIsNotReadIsReported) {
  put("stock/conf/model.cfg", std::string("$maxAge\n5\n") + kConfig);
  EXPECT_THAT(Study::load(folder / "stock", {"data.ages=[1,4]"}).loaded().warnings,
              Contains(HasSubstr("does not fit the study's ages or fleets")));
  put("stock/study.toml",
      "model = 'sam'\n[data]\ncatch = 'data/cn.dat'\nstock_weight = 1\ncatch_weight = 1\nmaturity = "
      "1\nnatural_mortality = 0.2");
  EXPECT_THAT(Study::load(folder / "stock/study.toml").loaded().warnings,
              Contains(AllOf(HasSubstr("conf/model.cfg"), HasSubstr("--config"))));
}

TEST_F(Folders, KeysOfLaterVersionsPassOnlyWhileTheyAreOff) {
  put("stock/conf/model.cfg", std::string(kConfig) + "$recruitmentTimeOfYear\n0\n$someNewMatrix\n");
  EXPECT_THAT(Study::load(folder / "stock").loaded().warnings, Contains(HasSubstr("$recruitmentTimeOfYear")));
  folder.edit("stock/conf/model.cfg", "Year\n0", "Year\n0.5");
  EXPECT_THAT(refusal([&] { Study::load(folder / "stock"); }), HasSubstr("$recruitmentTimeOfYear is not a key"));
}

TEST_F(Folders, FilesMayShareAPrefix) {
  const std::vector<double> plain = data_of(Study::load(folder / "stock"));
  for (const char* prefix : {"HER_", "old_"}) {
    for (const auto& file : fs::directory_iterator(folder / "stock/data"))
      put("named/" + (prefix + file.path().filename().string()), read_file(file));
    EXPECT_EQ(
        data_of(Study::load(folder / "named", std::vector<std::string>(prefix[0] == 'o' ? 1 : 0, "data.prefix=HER_"))),
        plain);
  }
  EXPECT_THAT(refusal([&] { Study::load(folder / "named"); }), HasSubstr("start with 'HER_', 'old_'"));
}

TEST_F(Folders, EveryFileIsInTheAccountAndThoseThatSamWouldFitAreWarnedOf) {
  for (const char* name : {"recap.dat", "cn_trawl.dat", "notes.md"}) put(std::string("stock/data/") + name, "x\n");
  const Study study = Study::load(folder / "stock");
  const std::vector<std::string> account = account_of(study);
  for (const auto& file : fs::directory_iterator(folder / "stock/data"))
    EXPECT_THAT(account, Contains(HasSubstr(file.path().string() + " | ")));
  EXPECT_THAT(study.loaded().warnings,
              AllOf(Contains(HasSubstr("recap.dat: not used")), Contains(HasSubstr("cn_trawl.dat: not used")),
                    Not(Contains(HasSubstr("notes.md")))));
}

TEST_F(Folders, AnIndexFileGivesTheTotalCatch) {
  const auto table = [&](const std::string& name, int code, double value) {
    put("ices/" + name, fmt::format("Title\n1 {}\n2000 2004\n1 3\n3\n{}\n", code, value));
    return name + "\n";
  };
  const std::string common =
      "Index\n1\n" + table("west.txt", 4, 1) + table("natmor.txt", 5, 0.2) + table("matprop.txt", 6, 1);
  const std::string landed = table("canum.txt", 2, 30) + table("weca.txt", 3, 2);
  const std::string discarded = table("dn.txt", 22, 10) + table("dwt.txt", 23, 1);
  const std::string total = table("tn.txt", 25, 40) + table("tw.txt", 26, 1.75);
  const std::vector choices{landed + total, landed + discarded, total, landed + discarded + total};
  for (const std::string& members : choices) {
    put("ices/index.txt", common + members);
    const Study study = Study::load(folder / "ices");
    const models::Stock& stock = *study.loaded().model->stock();
    EXPECT_EQ(stock.catches().values(2002, 2), 40.0) << members;
    EXPECT_EQ(stock.catch_weight(2002, 2), 1.75) << members;
    EXPECT_EQ(stock.landed_fraction(2002, 2), members == total ? 1.0 : 0.75) << members;
  }
}

// The expected values are SAM's, from the reference folder's README and expected.json.
TEST(OwnersFolders, BlueWhitingMatchesSam) {
  SHOAL_NEED_REFERENCE();
  const Result result = fit(Study::load(reference_path("sam-folders/blue-whiting-2025")));
  EXPECT_TRUE(result.converged());
  EXPECT_NEAR(nll_of(result), 309.573538, 1e-5);
}

TEST(OwnersFolders, HerringReportsSamsOptimumAndTheLowerOne) {
  SHOAL_NEED_REFERENCE();
  const Result result = fit(Study::load(reference_path("sam-folders/us-herring")));
  EXPECT_NEAR(nll_of(result), 924.3708, 1e-3);
  EXPECT_THAT(result.warnings(), Contains(HasSubstr("at nll 924.867, SSB differs by -6.2% in 2014")));
}

}  // namespace
}  // namespace shoal::testing
