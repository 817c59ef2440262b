#include "models/common/stock.hpp"

#include "io/toml.hpp"
#include "tests/helpers.hpp"

namespace shoal::testing {
namespace {

class StockInput : public ::testing::Test {
 protected:
  StockInput() {
    folder.write("catch.csv", "year,1,2,3,4\n2000,9,8,3,1\n2001,9,8,0,0\n2002,9,8,3,NA\n2003,9,8,6,2\n");
    folder.write("surveys.csv", "fleet,year,age,index\nA,2001,2,5\nA,2001,3,4\nA,2001,4,1\nB,2002,1,7\nB,2003,1,6\n");
  }

  models::Stock read(const std::string& assignment) {
    io::Value study = io::parse_toml(io::decode_text("study.toml", R"(
      data = { catch = "catch.csv", stock_weight = [0.1, 1, 2, 6], catch_weight = 1, maturity = 1, natural_mortality = 0.2 }
      fleets.A = { file = "surveys.csv", timing = 0.5 }
      fleets.B = { file = "surveys.csv", timing = 0.1 })"));
    study.merge(io::parse_assignment(assignment, {"setting"}));
    return models::read_stock(study, inputs);
  }

  Scratch folder;
  io::Inputs inputs{folder.path()};
};

TEST_F(StockInput, AnAgeCutSumsNumbersAndWeighsBiologyByCatch) {
  const models::Stock stock = read("data.ages = [2, 3]");
  EXPECT_EQ(stock.catches().values(2000, 3), 4.0);
  EXPECT_TRUE(std::isnan(stock.catches().values(2002, 3)));
  EXPECT_EQ(stock.fleets[1].values(2001, 3), 5.0);
  EXPECT_EQ(stock.stock_weight(2000, 3), (3.0 * 2.0 + 1.0 * 6.0) / 4.0);
  EXPECT_EQ(stock.stock_weight(2001, 3), 4.0) << "the plain mean, in a year without catch";
  EXPECT_FALSE(stock.fleets[2].used);
  EXPECT_THAT(inputs.warnings(), Contains(HasSubstr("'B' has no data within these ages")));
}

TEST_F(StockInput, AFleetsOwnCutDropsOlderAgesUnlessItHasAPlusGroup) {
  EXPECT_EQ(read("fleets.A.ages = [2, 3]").fleets[1].values(2001, 3), 4.0);
  EXPECT_EQ(read("fleets.A = { ages = [2, 3], plus_group = true }").fleets[1].values(2001, 3), 5.0);
  EXPECT_EQ(read("data.years = [2001, 2003]").years, (io::Span{2001, 2003}));
}

TEST_F(StockInput, NaturalMortalityInEachForm) {
  const auto m = [&](const std::string& setting, int year, int age) {
    return read("data.natural_mortality = " + setting).natural_mortality(year, age);
  };
  EXPECT_EQ(m("[0.5, 0.4, 0.3, 0.2]", 2001, 2), 0.4);
  const std::string blocks = "{ blocks = { '2000-2001' = 0.2, '2002+' = [1, 0.8, 0.6, 0.4] } }";
  EXPECT_EQ(m(blocks, 2001, 3), 0.2);
  EXPECT_EQ(m(blocks, 2002, 3), 0.6);
  folder.write("m.csv", "year,m\n2000,0.1\n2001,0.2\n2002,0.3\n2003,0.4\n");
  EXPECT_EQ(m("'m.csv'", 2002, 4), 0.3);
  EXPECT_NEAR(m("{ model = 'lorenzen', weight_unit = 'kg' }", 2000, 2), 0.44877, 1e-5);  // 3.69 * 1000^-0.305
  const std::string brodziak =
      "{ model = 'brodziak', base = 0.2, length = [10, 25, 45, 60], length_at_maturity = 50, age_at_maturity = 3 }";
  EXPECT_DOUBLE_EQ(m(brodziak, 2000, 2), 0.4);
  EXPECT_DOUBLE_EQ(m(brodziak, 2000, 3), 0.2);
}

TEST(StockFolder, IcesNamesInAnyCaseAndAnIndexFileGiveTheSameFit) {
  const Scratch folder;
  SyntheticStock{}.write(folder.path());
  const Result expected = fit(Study::load(folder.path()));
  const std::vector<std::tuple<std::string, std::string, int>> files{
      {"cn", "CANUM", 2},   {"cw", "Weca", 3},  {"sw", "west", 4},  {"nm", "natmor", 5},
      {"mo", "matprop", 6}, {"pf", "fprop", 7}, {"pm", "mprop", 8}, {"survey", "FLEET", 0}};
  for (const auto& [sam, ices, code] : files) fs::rename(folder / (sam + ".dat"), folder / (ices + ".TXT"));
  EXPECT_EQ(rows_of(fit(Study::load(folder.path())), "series").numbers("estimate"),
            rows_of(expected, "series").numbers("estimate"));

  std::string index = "Index\n1\n";
  for (const auto& [sam, ices, code] : files) {
    if (code > 0) folder.edit(ices + ".TXT", "\n1 2\n", fmt::format("\n1 {}\n", code));
    fs::rename(folder / (ices + ".TXT"), folder / ("cod_" + sam));
    index += "COD_" + sam + "\n";
  }
  folder.write("index.txt", index);
  EXPECT_EQ(rows_of(fit(Study::load(folder.path())), "series").numbers("estimate"),
            rows_of(expected, "series").numbers("estimate"));
}

TEST(ShippedCod, FitsAsSamDoesAndCountsItsZeros) {
  const Result result = fit(cod_study());
  EXPECT_NEAR(nll_of(result), reference_json("sam/cod-4x5y/expected.json")["nll"].number(), 1e-5);
  EXPECT_THAT(result.warnings(), Contains(HasSubstr("32 of the 245 values of 'catch' are treated as missing")));
}

}  // namespace
}  // namespace shoal::testing
