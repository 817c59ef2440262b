// Tables laid out as people lay them out, in text files and in workbooks.
#include <string>
#include <vector>

#include "io/toml.hpp"
#include "models/common/table_source.hpp"
#include "tests/input/reading.hpp"

namespace shoal::testing {
namespace {

constexpr const char* kThreeYears = "2001-2003 x 1-2: 10 20 11 21 12 22";

TEST(Layouts, AllGiveTheSameTable) {
  for (const char* text : {
           "age,2001,2002,2003\n1,10,11,12\n2+,20,21,22\n",
           "\"\",\"X2001\",\"X2002\",\"X2003\"\n\"1\",10,11,12\n\"2\",20,21,22\n",
           "Age,2001,2002,2003*,Mean\n1,10,11,12,11\n2,20,21,22,21\nTotal,30,32,34,32\n* preliminary\n",
           "year,1,2,Total\n2001,10,20,30\n2002,11,21,32\n2003,12,22,34\nTotal,33,63,96\n",
           "year,1,2,1+\n2001,10,20,30\n2002,11,21,32\n2003,12,22,34\n,33,63,96\n",
           "year,1,+gp,remarks\n2001,10,20,\n2002,11,21,new vessel\n2003*,12,22,\nSource: logbooks of 2004,,,\n",
           "year,age\n,1,2\n2001,10,20\n2002,11,21\n2003,12,22\n",
           ("year,age,index,cv\n2001,1,10,.2\n2001,2,20,.3\n2001,total,30,.1\n"
            "2002,1,11,.2\n2002,2,21,.3\n2003,1,12,.2\n2003,2,22,.3\n"),
       }) {
    EXPECT_EQ(refusal([&] { EXPECT_EQ(as_csv(text), kThreeYears) << text; }), "(accepted)") << text;
  }
  for (const char* text : {
           "T\n1,2\n2001,2003\n1,2\n1\n10,20\n11,21\n12,22\n",
           "T\n1 2\n2001 2003\n1 2\n1\n2001 10 20\n2002 11 21\n2003 12 22\nProvisional figures\n",
       }) {
    EXPECT_EQ(refusal([&] { EXPECT_EQ(as_lowestoft(text), kThreeYears) << text; }), "(accepted)") << text;
  }
}

TEST(Layouts, TheRestOfAFileTellsWhatACommaMeans) {
  EXPECT_EQ(as_csv("year,1,2\n2001,\"1,403\",950\n"), "2001 x 1-2: 1403 950");
  EXPECT_THAT(refusal([] { as_csv("year,1,2\n2001,\"1,403\",2\n"); }), HasSubstr("could be decimal"));
  EXPECT_EQ(as_csv("year;1;2\n2001;1,403;2,500\n2002;1,250;2,125\n"), "2001-2002 x 1-2: 1.403 2.5 1.25 2.125");
}

TEST(Layouts, ASpoiltFirstYearIsNamed) {
  EXPECT_THAT(refusal([] { as_csv("age,2OO1,2002,2003,2004\n1,9,10,11,12\n"); }), HasSubstr("'2OO1' is not a year"));
}

TEST(Layouts, SurveyFilesWithCommentsOddNamesAndNoEffort) {
  io::Inputs inputs(".");
  const std::vector<io::Survey> surveys =
      read_lowestoft_surveys(io::decode_text("s.dat",
                                             "Title\n102\n4X survey\n2001 2003\n1 1 0.5 0.6\n1 2\n1 0.014 3 0.002 # "
                                             "new net\n# no survey\n0 0 0 0\n2 4 6 8\n"
                                             "3Ps\n2001 2001\n1 1 0 0\n1 1\n1 7\n"),
                             inputs);
  ASSERT_EQ(surveys.size(), 2);
  EXPECT_EQ(surveys[0].name, "4X survey");
  EXPECT_EQ(shown(surveys[0].values), "2001-2003 x 1-2: 0.014 3 nan nan 2 3");
  EXPECT_EQ(surveys[1].name, "3Ps");
  EXPECT_THAT(inputs.warnings(), Contains(HasSubstr("no positive effort in 2002")));
}

class TableSettings : public ::testing::Test {
 protected:
  std::string read(const std::string& setting, const std::string& fleet = {}) {
    return shown(models::read_table(io::parse_assignment(setting, {"study"}).entries()[0], {}, {}, inputs, fleet));
  }

  Scratch folder;
  io::Inputs inputs{folder.path()};
};

TEST_F(TableSettings, TheContentTellsTheFormatWhateverTheName) {
  folder.write("a.csv", "T,\n1,2\n2001,2003\n1,2\n1,\n10,20\n11,21\n12,22\n");
  folder.write("b.txt", "year\t1\t2\n2001\t10\t20\n2002\t11\t21\n2003\t12\t22\n");
  fs::create_directory(folder / "in");
  folder.write("in/c.csv", read_file(folder / "b.txt"));
  for (const char* name : {"a.csv", "b.txt", "in\\c.csv"})
    EXPECT_EQ(read(fmt::format("catch='{}'", name)), kThreeYears);
}

TEST_F(TableSettings, OneStockOfManyIsChosenAndOtherFleetsAreReported) {
  folder.write("all.csv",
               "stock,fleet,year,1,2\ncod,Q1,2001,10,20\ncod,Q1,2002,11,21\ncod,Q1,2003,12,22\ncod,Q1b,2004,1,2\nhad,"
               "Q1,2001,5,6\n");
  EXPECT_THAT(refusal([&] { read("file='all.csv'", "Q1"); }),
              AllOf(HasSubstr("all.csv:6"), HasSubstr(R"(where = { "stock" = "cod" })")));
  EXPECT_EQ(read("file={file='all.csv', where={stock='Cod'}}", "q1"), kThreeYears);
  EXPECT_THAT(inputs.warnings(), Contains(HasSubstr("line 5, as the study has no fleet 'Q1b'")));
}

TEST_F(TableSettings, BoundsAreNeverTakenFromTheOnlySeries) {
  folder.write("l.csv", "year,landings,lwr\n2001,10,0.9\n");
  EXPECT_THAT(refusal([&] { read("lower='l.csv'"); }), HasSubstr("several columns hold values"));
}

// tests/input/workbooks/README.md says what is in these.
TEST_F(TableSettings, SheetsOfAWorkbook) {
  fs::copy(project_path("tests/input/workbooks"), folder.path());
  EXPECT_EQ(read("catch='stock.xlsx'"), kThreeYears) << "the sheet that has the setting's name";
  EXPECT_EQ(read("maturity={file='stock.xlsx', sheet='years across'}"), kThreeYears);
  EXPECT_EQ(read("file={file='stock.xlsx', sheet='surveys'}", "Q1"), kThreeYears);
  EXPECT_THAT(refusal([&] { read("maturity='stock.xlsx'"); }),
              HasSubstr("has the sheets 'Catch', 'Years across', 'Surveys', 'Formulas'"));
  EXPECT_THAT(refusal([&] { read("catch={file='stock.xlsx', sheet='Formulas'}"); }),
              HasSubstr("stock.xlsx[Formulas]:2"));
  EXPECT_THAT(refusal([&] { read("catch='swollen.xlsx'"); }), HasSubstr("which is the limit"));
  EXPECT_THAT(refusal([&] { read("catch='typed.xlsx'"); }),
              HasSubstr("typed.xlsx[Data]:2: numbers are stored as text"));
  folder.write("cut.xlsx", read_file(folder / "stock.xlsx").substr(0, 2000));
  EXPECT_THAT(refusal([&] { read("catch='cut.xlsx'"); }), HasSubstr("not a whole .xlsx workbook"));
}

}  // namespace
}  // namespace shoal::testing
