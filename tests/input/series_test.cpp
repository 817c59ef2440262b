// The files of production models, with more in them than the series that is wanted.
#include <functional>
#include <string>
#include <vector>

#include "io/toml.hpp"
#include "models/production/series.hpp"
#include "tests/input/reading.hpp"

namespace shoal::testing {
namespace {

class SeriesFiles : public ::testing::Test {
 protected:
  static constexpr io::Span kYears{1991, 2010};
  static int trawl(int year) { return 300 + (37 * year) % 200; }
  static int trap(int year) { return 40 + (11 * year) % 50; }
  static double cpue(int year) { return 9.0 - 0.2 * (year - 1990) + 0.3 * (year % 3); }

  SeriesFiles() {
    write("catch.csv", "year,catch", [](int y) { return fmt::format("{},{}", y, trawl(y) + trap(y)); });
    write("index.csv", "year,cpue", [](int y) { return fmt::format("{},{}", y, cpue(y)); });
  }

  void write(const std::string& name, const std::string& header, const std::function<std::string(int)>& row,
             io::Span years = kYears) {
    std::string text = header + "\n";
    for (const int year : years) text += row(year) + "\n";
    folder.write(name, text);
  }

  models::production::ProductionData read(const std::string& settings) {
    io::Value data = io::parse_toml({"study", {"catch = 'catch.csv'", "index = 'index.csv'"}});
    data.merge(io::parse_assignment("data={" + settings + "}", {"study"})["data"]);
    io::Inputs inputs(folder.path());
    auto found = models::production::read_production_data(data, {"index", "index_se"}, false, inputs);
    warnings = inputs.warnings();
    return found;
  }

  void expect_clean_series(const std::string& settings) {
    SCOPED_TRACE(settings);
    const auto data = read(settings);
    ASSERT_EQ(data.indices.size(), 1);
    for (const int year : kYears) {
      EXPECT_EQ(data.catches(year), trawl(year) + trap(year));
      EXPECT_EQ(data.indices[0](year), cpue(year));
    }
  }

  Study spict(const std::vector<std::string>& settings) {
    return Study::load(folder.write("s.toml", "model = 'spict'\ndata = { catch = 'catch.csv', index = 'index.csv' }"),
                       settings);
  }

  Scratch folder;
  std::vector<std::string> warnings;
};

TEST_F(SeriesFiles, TotalsQuotasAndRemarksAreNotAddedToTheCatch) {
  for (const std::string total : {"Total", "ICES estimate"}) {
    write("c.csv", "year,trawl,trap," + total + ",TAC,note",
          [](int y) { return fmt::format("{},{},{},{},600,ok", y, trawl(y), trap(y), trawl(y) + trap(y)); });
    expect_clean_series("catch='c.csv'");
    EXPECT_THAT(warnings, Contains(AllOf(HasSubstr("'" + total + "' is the sum"), HasSubstr("'TAC' holds quotas"))));
  }
  write("c.csv", "year,fleet,landings", [](int y) {
    return fmt::format("{0},trawl,{1}\n{0},trap,{2}\n{0},Total,{3}", y, trawl(y), trap(y), trawl(y) + trap(y));
  });
  expect_clean_series("catch='c.csv'");
  write("c.csv", "year,trawl,total", [](int y) { return fmt::format("{},{},{}", y, trawl(y), trawl(y) + trap(y)); });
  EXPECT_THAT(refusal([&] { read("catch='c.csv'"); }), HasSubstr("do not add up to it"));
}

TEST_F(SeriesFiles, ErrorsAndBoundsAreNotFittedAsIndices) {
  write("i.csv", "year,biomass,CV,lower,upper", [](int y) { return fmt::format("{},{},0.2,1,20", y, cpue(y)); });
  expect_clean_series("index='i.csv'");
  EXPECT_THAT(warnings, Contains(HasSubstr("'CV' holds errors")));
  EXPECT_EQ(read("index='i.csv', index_se='i.csv'").index_errors.at(0)(2000), 0.2);
}

TEST_F(SeriesFiles, OneFileOfCatchAndIndexAndOfManyStocks) {
  write("all.csv", "Stock,yr,ct,bt",
        [](int y) { return fmt::format("cod,{0},{1},{2}\nling,{0},5,6", y, trawl(y) + trap(y), cpue(y)); });
  expect_clean_series("catch={file='all.csv', where={Stock='cod'}}, index={file='all.csv', where={Stock='cod'}}");
  EXPECT_THAT(refusal([&] { read("catch='all.csv'"); }), HasSubstr(R"(where = { "Stock" = "cod" })"));
  write("ab.csv", "year,a,b", [](int y) { return fmt::format("{},{},{}", y, trawl(y) + trap(y), cpue(y)); });
  expect_clean_series("catch='ab.csv', index={file='ab.csv', column='b'}");
  EXPECT_THAT(refusal([&] { read("catch='ab.csv', index='ab.csv'"); }), HasSubstr("both as catch and as index"));
}

TEST_F(SeriesFiles, ErrorsGoWithIndicesByName) {
  write("i.csv", "year,spring,autumn", [](int y) { return fmt::format("{},{},3", y, cpue(y)); });
  for (const std::string header : {"year,autumn,spring", "year,autumn_se,se spring"}) {
    write("se.csv", header, [](int y) { return fmt::format("{},0.5,0.1", y); });
    EXPECT_EQ(read("index='i.csv', index_se='se.csv'").index_errors.at(0)(2000), 0.1) << header;
  }
  write("se.csv", "year,autumn,winter", [](int y) { return fmt::format("{},0.5,0.1", y); });
  EXPECT_THAT(refusal([&] { read("index='i.csv', index_se='se.csv'"); }), HasSubstr("do not match the indices"));
}

TEST_F(SeriesFiles, SpictTakesDecimalTimesAndAnIndexAfterTheLastCatch) {
  write("times.csv", "time,cpue", [](int y) { return fmt::format("{}.625,{}", y, cpue(y)); }, {1991, 2011});
  write("years.csv", "year,cpue", [](int y) { return fmt::format("{},{}", y, cpue(y)); }, {1991, 2011});
  folder.write("padded.csv", read_file(folder / "catch.csv") + "2011,NA\n");
  const double nll = nll_of(fit(spict({"data.index=times.csv"})));
  EXPECT_EQ(nll, nll_of(fit(spict({"data.index=years.csv", "data.catch=padded.csv", "spict.index_timing=0.625"}))));
  EXPECT_NE(nll, nll_of(fit(spict({"data.index=years.csv"}))));
  EXPECT_EQ(data_of(spict({"data.index=times.csv"})).size(), 41);
}

TEST_F(SeriesFiles, ABoundThatShapesThePosteriorIsNamed) {
  const Result result =
      fit(spict({"model=surplus-production", "priors.q.bounds=[1e-9, 0.004]", "priors.K={median=4000, cv=0.1}"}));
  EXPECT_THAT(result.warnings(),
              Contains(AllOf(HasSubstr("q is against its upper bound of 0.004"), HasSubstr("priors.q.bounds"))));
}

}  // namespace
}  // namespace shoal::testing
