// Each fault must be refused with its file, its line and what is wrong.
#include "io/text.hpp"
#include "tests/helpers.hpp"

namespace shoal::testing {
namespace {

class BadInput : public ::testing::Test {
 protected:
  BadInput() { SyntheticStock{.years = 10}.write(folder.path()); }

  [[nodiscard]] std::string message(const std::vector<std::string>& settings = {}) const {
    return refusal([&] { check(Study::load(folder.path(), settings)); });
  }

  /// With one line of a file replaced, or with the file cut off before that line if `text` is null.
  std::string with_line(const std::string& name, int line, const char* text) {
    const std::string original = read_file(folder / name);
    std::vector<std::string> lines = io::split(original, "\n");
    lines.resize(text == nullptr ? line - 1 : std::max<std::size_t>(lines.size(), line));
    if (text != nullptr) lines[line - 1] = text;
    folder.write(name, io::join(lines, "\n"));
    std::string found = message();
    folder.write(name, original);
    return found;
  }

  std::string with_config(const std::string& text) {
    folder.write("model.cfg", text);
    return message();
  }

  Scratch folder;
};

TEST_F(BadInput, InLowestoftFiles) {
  ASSERT_EQ(message(), "(accepted)");
  const std::vector<std::tuple<std::string, int, const char*, std::string>> cases{
      {"cn.dat", 12, nullptr, "cn.dat:11: the file ends before the row of 2006"},
      {"cn.dat", 4, nullptr, "cn.dat:3: the file ends before the first and last age"},
      {"cn.dat", 8, "1 2 3 4", "cn.dat:8: this row has 4 values, but the header's ages 1-5 need 5"},
      {"cn.dat", 8, "1 085 2 3 4 5", "cn.dat:8: '085' looks like the end of a number"},
      {"cn.dat", 8, "1 2 x 4 5", "cn.dat:8: found 'x' where a number should be"},
      {"cn.dat", 8, "1 2 inf 4 5", "cn.dat:8: found 'inf'"},
      {"cn.dat", 15, "1 2 3 4 5", "cn.dat:15: this row is one too many"},
      {"cn.dat", 5, "4", "cn.dat:5: the format code is 4"},
      {"cn.dat", 3, "2008 2000", "cn.dat:3: the years run from 2008 to 2000"},
      {"cn.dat", 3, "0 9000", "cn.dat:3: the years 0-9000 are more than 1000"},
      {"cn.dat", 15, "#' @weight 1", "cn.dat:15: this line attaches an R expression"},
      {"sw.dat", 3, "2001 2010", "sw.dat:3: stock_weight has years 2001-2010, but the model needs 2000-2009"},
      {"nm.dat", 4, "0 4", "nm.dat:3: natural_mortality has ages 0-4, but the stock has ages 1-5"},
      {"mo.dat", 7, "0 0.4 80 1 1", "mo.dat:7: maturity at age 3 in 2001 is 80"},
      {"nm.dat", 7, "0.2 NA 0.2 0.2 0.2", "nm.dat:7: natural mortality at age 2 in 2001 is missing"},
      {"survey.dat", 10, nullptr, "survey.dat:9: 'Survey A' has 3 rows, but its years 2000-2009 need 10"},
      {"survey.dat", 4, "1999 2008", "survey.dat:4: 'Survey A' starts in 1999, before the catch"},
      {"survey.dat", 4, "2000 2008", "survey.dat:16: found '1 "},
      {"survey.dat", 5, "1 1 0.7 0.2", "survey.dat:5: found '1 1 0.7 0.2' as the timing"},
      {"survey.dat", 6, "3 6", "survey.dat:4: 'Survey A' has ages 3-6"}};
  for (const auto& [file, line, text, expected] : cases) EXPECT_THAT(with_line(file, line, text), HasSubstr(expected));
  fs::remove(folder / "mo.dat");
  EXPECT_THAT(message(), HasSubstr("Put mo.dat in the data folder"));
}

TEST_F(BadInput, InModelCfg) {
  const std::string none = "-1 -1 -1 -1 -1\n";
  const std::vector<std::pair<std::string, std::string>> cases{
      {"$corFlg\n2", "model.cfg:1: $corFlg is not a key of SAM. Did you mean 'corFlag'?"},
      {"$corFlag\n2\n$corFlag\n1", "model.cfg:3: $corFlag is given twice"},
      {"$maxAge\n6", "model.cfg:2: $maxAge is 6, but the data have ages 1-5"},
      {"$keyVarObs\n0 0 0 0 0\n1 1 1 1 -1", "model.cfg:1: $keyVarObs has 2 rows, but needs 3"},
      {"$keyVarObs\n0 0 0 0 0\n1 1 1\n2 2 2 2 -1", "model.cfg:3: this row of $keyVarObs has 3 values"},
      {"$keyVarObs\n0 0 0 0 0\n1 1 1 1 -1\n7 7 7 7 -1",
       "model.cfg:4: $keyVarObs has the key 7, but no age has the key 6"},
      {"$keyVarObs\n0 0 0 0 0\n1 1 -1 1 -1\n2 2 2 2 -1", "model.cfg:3: age 3 has no key for the sd of 'Survey A'"},
      {"$keyLogFpar\n" + none + "0 0 0 0 1\n2 2 2 2 -1", "model.cfg:3: no observation informs logFpar_1"},
      {"$keyCorObs\nNA NA NA NA\n0 0 0 -1\nNA NA NA -1", "model.cfg:3: no observation informs transfIRARdist_0"},
      {"$keyLogFsta\n0 1 -1 2 2\n" + none + none, "model.cfg:2: age 3 has no key for its F state"},
      {"$keyVarLogN\n0 1 1", "model.cfg:2: $keyVarLogN has 3 values, but needs 5"},
      {"$fbarRange\n2 9", "model.cfg:2: $fbarRange has the value '9'"},
      {"$noScaledYears\n1\n$keyScaledYears\n1990\n$keyParScaledYA\n0 0 0 0 0",
       "model.cfg:4: $keyScaledYears has the value '1990'"},
      {"$obsCorStruct\nID AR ID\n$keyCorObs\nNA NA NA NA\n0 NA 0 -1\nNA NA NA -1",
       "model.cfg:5: age 2 has no key for its correlation"},
      {"$constRecBreaks\n2004", "recruitment is not piecewise constant"},
      {"$corFlag\n5", "model.cfg:2: $corFlag has the value '5'"},
      {"$corFlag\n2 2", "model.cfg:2: $corFlag has 2 values"},
      {"$stockRecruitmentModelCode\n70", "$stockRecruitmentModelCode has the value '70'"},
      {"$keyBiomassTreat\n-1 11 -1", "$keyBiomassTreat has the value '11'"},
      {"$obsCorStruct\nID NA ID", "$obsCorStruct has the value 'NA'"},
      {"$keyLogFsta\n0 1 2 3 3\n4 4 4 4 4\n" + none, "model.cfg:3: $keyLogFsta has keys for 'Survey A'"},
      {"$keyVarLogP\n0", "$keyVarLogP has 1 values, but needs 0: one for each stock component"},
      {"$matureModel\n3", "$matureModel has the value '3'"},
      {"$logNMeanAssumption\n0 3", "$logNMeanAssumption has the value '3'"},
      {"$corFlag\n3\n$initState\n1", "model.cfg:4: a separable F (corFlag 3) takes no initial state"}};
  for (const auto& [config, expected] : cases) EXPECT_THAT(with_config(config), HasSubstr(expected));
  EXPECT_EQ(with_config("$hockeyStickCurve\n20\n$keyMatureMean\n0 1 2"), "(accepted)");
}

TEST_F(BadInput, AParameterOfMissingDataAlone) {
  folder.write("blank.csv", "year,1,2\n2003,5,NA\n2004,7,0\n2005,6,NA\n");
  EXPECT_THAT(message({"fleets.new = { file = 'blank.csv', timing = 0.5, catchability = 'each' }"}),
              HasSubstr("no observation informs logFpar_7 (catchability: new, age 2)"));
}

TEST_F(BadInput, InAStudy) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"[sam]\nrecruitmnet = 'ricker'",
       "study.toml:4: 'recruitmnet' is not a setting of 'sam'. Did you mean 'recruitment'?"},
      {"[sam]\nrecruitment = 'riker'", "study.toml:4: 'recruitment' cannot be 'riker'. Did you mean 'ricker'?"},
      {"[sam]\nfbar = '2-4'", "study.toml:4: 'fbar' is \"2-4\". It should be [first, last]."},
      {"[sam]\nf_sd = ['1-3', '3+']", "study.toml:4: 'f_sd' has 3 in two groups"},
      {"[sam]\nn_sd = ['1', '2-9']", "study.toml:4: 'n_sd' has the group '2-9', but only 1-5 can be used"},
      {"[sam]\nn_sd = ['1', '3+']", "study.toml:4: age 2 has no key for the sd of N"},
      {"[fleets.'Survey C']\nsd = 'all'", "study.toml:3: there is no fleet 'Survey C'. Did you mean 'Survey A'?"},
      {"[fleets.catch]\ncatchability = 'all'", "study.toml:4: 'catchability' is not a setting of 'catch'"},
      {"[fixed]\nlogFpar_40 = 1", "study.toml:4: the model has no parameter 'logFpar_40'"},
      {"data.years = [1990, 2005]", "study.toml:3: 'years' is [1990, 2005]. It should be within the years of the data"},
      {"data.natural_mortality = { blocks = { '2000-2004' = 0.2 } }",
       "study.toml:3: natural mortality at age 1 in 2005 is missing"},
      {"data.natural_mortality = 0,2", "study.toml:3: this is not valid TOML"},
      {"data.maturity = 'absent.csv'", "study.toml:3: there is no file"},
      {"format = 2", "study.toml:3: this study is in format 2"},
      {"base = 'study.toml'", "in a circle"}};
  for (const auto& [text, expected] : cases) {
    const fs::path study = folder.write("study.toml", "model = 'sam'\ndata.folder = '.'\n" + text);
    EXPECT_THAT(refusal([&] { check(Study::load(study)); }), HasSubstr(expected));
  }
  EXPECT_THAT(message({"sam.recruitment"}), HasSubstr("is not key=value"));
  EXPECT_THAT(message({"corFlag=7"}), HasSubstr("--set corFlag=7: $corFlag has the value '7'"));
}

}  // namespace
}  // namespace shoal::testing
