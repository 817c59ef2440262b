// The files and settings of SAM's further features: the forms that are taken, and the faults that are refused.
#include <string>
#include <tuple>
#include <vector>

#include "io/text.hpp"
#include "models/common/stock.hpp"
#include "tests/input/reading.hpp"

namespace shoal::testing {
namespace {

constexpr const char* kTagHeader = "ReleaseY RecaptureY Yearclass Nscan R r Type\n";

class FurtherInput : public ::testing::Test {
 protected:
  FurtherInput() { SyntheticStock{.years = 10}.write(folder.path()); }

  [[nodiscard]] Study study(const std::vector<std::string>& settings = {}) const {
    return Study::load(folder.path(), settings);
  }
  [[nodiscard]] std::string message(const std::vector<std::string>& settings = {}) const {
    return refusal([&] { check(study(settings)); });
  }

  std::string with_file(const std::string& name, const std::string& text) {
    folder.write(name, text);
    std::string found = message();
    fs::remove(folder / name);
    return found;
  }

  /// Two fleets that each have the whole catch.
  void split_catch() {
    fs::copy_file(folder / "cn.dat", folder / "cn_seine.dat");
    fs::rename(folder / "cn.dat", folder / "cn_trawl.dat");
  }

  Scratch folder;
};

TEST_F(FurtherInput, WhatIsNotBuiltIsRefusedByNameBeforeTheDataAreRead) {
  fs::remove(folder / "sw.dat");
  for (const auto& [config, expected] : std::vector<std::pair<std::string, std::string>>{
           {"$keyLogFsta\n0\n$stockRecruitmentModelCode\n90",
            "model.cfg:4: $stockRecruitmentModelCode is 90, which asks for a spline"},
           {"$stockRecruitmentModelCode\n51", "now numbers 201"},
           {"$keyLogFmu\n0 0\n-1 -1", "asks for a mean level of log F"},
           {"$seasonTimes\n0 0.5 1", "asks for seasons"},
           {"$fecundityScaling\nNA", "asks for fecundity as a power of weight"},
           {"$mortalityModelMeanStructure\n0", "asks for an estimated curve of M"},
           {"$matureModel\n1\n$keyMatureObsVar\n0 1 1", "asks for a precision of maturity"}}) {
    EXPECT_THAT(with_file("model.cfg", config), HasSubstr(expected));
  }
  const Scratch several;
  for (const char* stock : {"north", "south"}) SyntheticStock{.years = 10}.write(several / stock);
  EXPECT_THAT(refusal([&] { Study::load(several.path()); }), HasSubstr("several stocks, in 'north', 'south'"));
}

TEST_F(FurtherInput, AConfigurationWithARowTooManyNamesTheFilesThatMayBeMissing) {
  EXPECT_THAT(with_file("model.cfg", "$keyLogFsta\n0 1 2 3 3\n-1 -1 -1 -1 -1\n-1 -1 -1 -1 -1\n-1 -1 -1 -1 -1"),
              AllOf(HasSubstr("'catch', 'Survey A', 'Survey B'"), HasSubstr("tag.dat")));
}

TEST_F(FurtherInput, TagsAreReadInEachUsualForm) {
  folder.write("tag.dat", std::string(kTagHeader) + "2003 2004 2001 50000 300 2 1\n2002 2004 2000 40000 250.5 0.5 1\n");
  const Result plain = check(study());
  EXPECT_THAT(rows_of(plain, "observations").where("fleet", "tags").numbers("observed"), ElementsAre(0.5, 2.0));
  for (const char* text :
       {"\"r\"\t\"R\" \"Nscan\"\t\"Yearclass\"\t\"ReleaseY\"\t\"boat\"\r\n2\t300 5e4\t2001\t2003\t\"Fair "
        "Isle\"\r\n0.5\t250.5 40000\t2000\t2002\tx\r\n",
        "Tags\n\nReleaseY;Yearclass;Nscan;R;r\n2003;2001;50000;300;2\n# checked\n2002;2000;40000;250,5;0,5\n",
        "\"\",releasey,yearclass,nscan,R,r\n1,2003,2001,50000,300,2\n2,2002,2000,40000,250.5,0.5\n",
        "ReleaseY Yearclass Nscan R r\n\"1\" 2003 2001 50000 300 2\n\"2\" 2002 2000 40000 250.5 0.5\n"}) {
    const std::vector<double> expected = data_of(study());
    folder.write("tag.dat", text);
    EXPECT_EQ(data_of(study()), expected) << text;
  }
}

TEST_F(FurtherInput, FaultyTagsAreRefusedAtTheirLine) {
  for (const auto& [row, expected] : std::vector<std::pair<std::string, std::string>>{
           {"2003 2004 2001 50000 300 NA 1", "tag.dat:2: r is 'NA'"},
           {"#REF! 2004 2001 50000 300 2 1", "tag.dat:2: found '#REF!'"},
           {"2003 2004 2001 0 300 2 1", "tag.dat:2: Nscan is '0'"},
           {"2003 2004 2001 50000 2 300 1", "tag.dat:2: 300 fish were recaptured (r), but 2 released"},
           {"2003 2004 2001 50000 300 2", "tag.dat:2: this row has 6 values"},
           {"2003 2004 2003 50000 300 2 1", "tag.dat:2: these fish were released at age 0"},
           {"2013 2014 2011 50000 300 2 1", "tag.dat:2: these fish were released in 2013"},
           {"2003 2004 2001 50000 300 2 2", "no observation informs logitReleaseSurvival_0"}}) {
    EXPECT_THAT(with_file("tag.dat", kTagHeader + row), HasSubstr(expected));
  }
  EXPECT_THAT(with_file("tag.dat", "ReleaseY Yearclass Nscan R\n2003 2001 5 3"),
              HasSubstr("tag.dat:1: there is no column 'r'"));
}

TEST_F(FurtherInput, FilesThatTheConfigurationHasNoRowsForAreLeftOutWithAWarning) {
  folder.write("model.cfg", "$keyLogFsta\n0 1 2 3 3\n-1 -1 -1 -1 -1\n-1 -1 -1 -1 -1");
  const std::vector<double> plain = data_of(study());
  for (const char* name : {"tag.dat", "cn_a.dat", "cn_b.dat", "lai_a.dat"}) folder.write(name, "x\n");
  EXPECT_EQ(data_of(study()), plain);
  for (const std::string name : {"tag.dat", "cn_a.dat", "lai_a.dat"})
    EXPECT_THAT(study().loaded().warnings, Contains(HasSubstr(name + ": not used")));
}

TEST_F(FurtherInput, OldCopiesOfTheCatchAreNoFleets) {
  const std::vector<double> plain = data_of(study());
  for (const char* name : {"cn_old.dat", "cn_2008.dat"}) fs::copy_file(folder / "cn.dat", folder / name);
  EXPECT_EQ(data_of(study()), plain);
  for (const std::string name : {"cn_old.dat", "cn_2008.dat"})
    EXPECT_THAT(study().loaded().warnings, Contains(HasSubstr(name + ": not used")));
  fs::rename(folder / "cn.dat", folder / "canum.txt");
  EXPECT_EQ(data_of(study()), plain);
  fs::remove(folder / "cn_2008.dat");
  EXPECT_EQ(data_of(study()), plain);
}

TEST_F(FurtherInput, AFleetsOwnTableComesBeforeTheCommonOneYearByYear) {
  split_catch();
  folder.write("cw_seine.dat", "Synthetic\n1 2\n2005 2008\n1 5\n3\n10\n");
  const Study split = study();
  const models::Stock& stock = *split.loaded().model->stock();
  EXPECT_EQ(stock.table(models::kCatchWeight.of_fleet(0))(2005, 1), 10.0);
  EXPECT_EQ(stock.table(models::kCatchWeight.of_fleet(0))(2004, 1), 0.6);
  EXPECT_EQ(stock.table(models::kCatchWeight.of_fleet(1))(2005, 1), 0.6);
  fs::remove(folder / "cw.dat");
  EXPECT_THAT(message(), HasSubstr("'seine' has no catch_weight for 2000"));
}

TEST_F(FurtherInput, FaultsOfFleetsAndSumsAreRefused) {
  split_catch();
  const std::string catches = read_file(folder / "cn_trawl.dat");
  EXPECT_THAT(with_file("cn_all.dat", catches), HasSubstr("cn_all.dat: by custom this is the total catch"));
  EXPECT_THAT(with_file("model.cfg", "$corFlag\n2"), HasSubstr("needs 2: one for each catch fleet"));
  EXPECT_THAT(message({"fleets.trawl.f_correlation=separable"}), HasSubstr("needs one catch fleet"));
  EXPECT_THAT(message({"fleets.trawl.f_states=all"}), HasSubstr("F of 'trawl' has one state"));
  folder.write("cn_sum.dat", catches);
  EXPECT_EQ(message(), "(accepted)");
  EXPECT_THAT(with_file("cn.dat", catches), HasSubstr("there are sums already"));
  EXPECT_THAT(with_file("sumof_5.dat", "1 3"), HasSubstr("sumof_5.dat:1: '3' is not a catch fleet"));
  EXPECT_THAT(message({"fleets.trawl.likelihood=logistic-normal"}), HasSubstr("cannot be ALN"));
  EXPECT_THAT(message({"sam.f_states=['2', '3+']"}), HasSubstr("no member of 'sum' has catch and F at age 1"));
}

TEST_F(FurtherInput, FaultyMatricesAreRefusedAtTheirLine) {
  const std::string head = "Synthetic\n1 2\n2000 2009\n1 4\n2\n";
  const std::string rest = "0 0 1 0\n0 0 0 1\n";
  EXPECT_EQ(with_file("cor_2.dat", head + "1 0.5 0 0\n0.5 1 0 0\n" + rest), "(accepted)");
  for (const auto& [rows, expected] : std::vector<std::pair<std::string, std::string>>{
           {"1 0.5 0 0\n0.2 1 0 0\n", "cor_2.dat:7: the matrix of 2000 is not symmetric"},
           {"1 1.5 0 0\n1.5 1 0 0\n", "cor_2.dat:6: the matrix of 2000 is not positive definite"},
           {"1 0 0 0\n0 0.3 0 0\n", "cor_2.dat:7: the diagonal is 0.3"},
           {"1 0 0 0\n", "the file ends before the row of age 4"}}) {
    EXPECT_THAT(with_file("cor_2.dat", fmt::format("{}{}{}", head, rows, rest)), HasSubstr(expected));
  }
}

TEST_F(FurtherInput, OnlyAProcessTakesMissingBiologyAndItTakesNoZero) {
  folder.edit("nm.dat", "0.2 0.2", "NA 0.2");
  EXPECT_THAT(message(), HasSubstr("nm.dat:6: natural mortality at age 1 in 2000 is missing"));
  EXPECT_THAT(study({"mortalityModel=1"}).loaded().warnings,
              Contains(HasSubstr("1 of the 50 values of natural mortality are missing")));
  EXPECT_THAT(study({"mortalityModel=1"}).loaded().warnings,
              Contains(HasSubstr("natural mortality is the same in every year")));
  EXPECT_THAT(message({"mortalityModel=1", "keyMortalityMean='NA NA NA NA NA'"}),
              HasSubstr("age 1 has no key for the mean of natural mortality"));
  folder.edit("nm.dat", "NA", "0");
  EXPECT_THAT(message({"sam.natural_mortality_process=true"}),
              HasSubstr("nm.dat:6: natural mortality at age 1 in 2000 is 0"));
}

TEST_F(FurtherInput, FaultyLimitsAndPeelsAreRefused) {
  for (const auto& [setting, expected] : std::vector<std::pair<std::string, std::string>>{
           {"shared.logFpars=all", "Did you mean 'logFpar'"},
           {"shared.logSdLogN=['0-2']", "only 0-1 can be used"},
           {"upper.logSdLogN=-11", "logSdLogN_0 would have to lie from -10 to -11"},
           {"retro.last_years.survey=[2005]", "there is no fleet 'survey'"},
           {"retro.last_years={catch=[2005], surveya=[2005, 2004]}", "as long as the other fleets' lists"},
           {"projection.scenario=[{name='a', targets=[{f=0.2, fleets={catch={share=0.5}}}]}]",
            "left out for a model with one catch fleet"}}) {
    EXPECT_THAT(message({setting}), HasSubstr(expected));
  }
}

}  // namespace
}  // namespace shoal::testing
