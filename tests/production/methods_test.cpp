// SPiCT, BSM and CMSY++.
#include <numbers>
#include <random>

#include "models/production/ellipse.hpp"
#include "tests/production/shrimp.hpp"
#include "tests/support/sam_cases.hpp"

namespace shoal::testing {
namespace {

/// The settings of a reference fit: its priors, and whether n is fixed.
std::string spict_settings(const io::Value& expected) {
  const std::map<std::string, std::string> keys{{"logn", "n"}, {"logalpha", "alpha"}, {"logbeta", "beta"},
                                                {"logr", "r"}, {"logK", "K"},         {"logbkfrac", "psi"}};
  std::string toml =
      fmt::format("model = 'spict'\n{}", expected["n_fixed_at_2"].flag() ? "fixed.logn = 0.6931471805599453\n" : "");
  for (const io::Value& prior : expected["priors"].entries()) {
    toml += fmt::format("priors.{} = {{ median = {}, log_sd = {} }}\n", keys.at(prior.key()),
                        std::exp(prior["mean"].number()), prior["sd"].number());
  }
  return toml;
}

void expect_spict(const Result& result, const io::Value& expected) {
  if (!expected["converged"].flag()) {
    EXPECT_FALSE(result.converged() && result.warnings().empty()) << "a fit that the data do not determine must say so";
    return;
  }
  ASSERT_TRUE(result.converged());
  EXPECT_NEAR(nll_of(result), expected["objective"].number(), 1e-4);
  const report::Rows series = rows_of(result, "series").where("quantity", "b_bmsy");
  std::vector<double> logs = series.numbers("estimate");
  for (double& value : logs) value = std::log(value);
  const std::vector<double> values = numbers_in(expected["series"]["logBBmsy"]);
  const std::vector<double> sds = numbers_in(expected["series"]["logBBmsy_sd"]);
  EXPECT_TRUE(all_near(logs, std::span(values).first(logs.size()), 0.005));
  EXPECT_TRUE(all_near(series.numbers("log_sd"), std::span(sds).first(logs.size()), 0.0, 0.02));
}

TEST(Spict, MatchesAlbacore) {
  SHOAL_NEED_REFERENCE();
  const io::Value fits = reference_json("spict-albacore/spict.json")["fits"];
  for (const io::Value& expected : fits.entries()) {
    SCOPED_TRACE(expected.key());
    expect_spict(fit(study_of_reference("spict-albacore", spict_settings(expected))), expected);
  }
}

TEST(Spict, MatchesShrimp) {
  const io::Value stocks = reference_json("shrimp/spict.json")["stocks"];
  const Scratch folder;
  for (const io::Value& stock : stocks.entries()) {
    for (const char* name : {"default", "informed"}) {
      SCOPED_TRACE(stock.key() + " " + name);
      const std::string data = fmt::format(
          "spict.index_timing = 0.625\ndata.years = {0}\ndata.catch = {{ file = 'landings.csv', column = '{1}' "
          "}}\ndata.index = {{ file = 'index.csv', column = '{1}' }}\n",
          stock["years"].to_toml(), stock.key());
      for (const char* file : {"landings.csv", "index.csv"})
        fs::copy(project_path("data/shrimp") / file, folder / file, fs::copy_options::skip_existing);
      expect_spict(fit(Study::load(folder.write("study.toml", data + spict_settings(stock[name])))), stock[name]);
    }
  }
}

TEST(Spict, HasTheStudiesOfAnyLikelihood) {
  const Study study = shrimp_study("esquiman-spict");
  const Result peeled = retro(study, {.peels = 2});
  const Result cut = fit(shrimp_study("esquiman-spict", {"data.years=[1990, 2020]"}));
  EXPECT_NEAR(rows_of(peeled, "retro_runs").where("run", "peel 2").number("nll"), nll_of(cut), 1e-3);
  const Result tested = selftest(study, {.replicates = 24});
  EXPECT_GE(summary_of(tested)["replicates_converged"].number(), 22);
  EXPECT_NEAR(rows_of(tested, "errors").where("quantity", "MSY").number("mre"), 0.0, 0.1);
}

TEST(Bsm, RecoversASimulatedStockAndCmsyComesNear) {
  constexpr double kR = 0.45;
  constexpr double kK = 100'000.0;
  std::mt19937 random(11);
  std::normal_distribution<double> normal;
  std::string table = "year,catch,index\n";
  double biomass = 0.9 * kK;
  double last = 0.0;
  for (int t = 0; t < 45; ++t) {
    const double harvest = t < 25 ? 0.03 + 0.0125 * t : std::max(0.15, 0.33 - 0.03 * (t - 24));
    table += fmt::format("{},{},{}\n", 1970 + t, harvest * biomass, 0.002 * biomass * std::exp(0.1 * normal(random)));
    last = biomass / (kK / 2.0);
    biomass *= (1.0 + kR * (1.0 - biomass / kK) - harvest) * std::exp(0.03 * normal(random));
  }
  const Scratch folder;
  folder.write("stock.csv", table);
  const fs::path study = folder.write("study.toml", R"(
    data.catch = { file = "stock.csv", column = "catch" }
    sampling = { warmup = 250, draws = 300 }
    priors = { r = "medium", first = [0.7, 1.0], intermediate = [0.2, 0.6], intermediate_year = 1995, last = [0.4, 0.8] })");
  for (const bool with_index : {true, false}) {
    const Result result =
        fit(with_index ? Study::load(study, {"model=bsm", "data.index={ file = 'stock.csv', column = 'index' }"})
                       : Study::load(study, {"model=cmsy"}));
    ASSERT_TRUE(result.converged()) << with_index;
    for (const auto& [name, truth] : {std::pair("r", kR), {"K", kK}, {"MSY", kR * kK / 4.0}, {"B_Bmsy_final", last}}) {
      const report::Rows row = rows_of(result, "estimates").where("name", name);
      // Without an index the priors decide, so intervals need not hold the truth.
      EXPECT_TRUE(!with_index || (row.number("lower") < truth && truth < row.number("upper"))) << name;
      EXPECT_NEAR(row.number("estimate") / truth, 1.0, with_index ? 0.2 : 0.4) << name;
    }
  }
}

class PublishedCmsy : public ::testing::TestWithParam<const char*> {};
INSTANTIATE_TEST_SUITE_P(Reference, PublishedCmsy,
                         ::testing::Values("sole-7e", "hake-north", "plaice-7d", "haddock-grand-banks"),
                         [](const auto& one) { return plain_name(one.param); });

// The published runs have Monte Carlo errors of their own, which are known for only some. These are their limits on the
// estimates and on the ends of the intervals.
TEST_P(PublishedCmsy, ConvergesAndAgrees) {
  SHOAL_NEED_REFERENCE();
  const std::string stock = GetParam();
  const std::map<std::string, std::pair<double, double>> limits{{"sole-7e bsm", {0.03, 0.05}},
                                                                {"sole-7e cmsy", {0.05, 0.15}},
                                                                {"hake-north bsm", {0.03, 0.05}},
                                                                {"hake-north cmsy", {0.05, 0.15}},
                                                                {"plaice-7d bsm", {0.1, 0.2}}};
  const io::Value published = reference_json("cmsy/" + stock + "/expected.json");
  for (const std::string model : {"bsm", "cmsy"}) {
    const Result result = fit(Study::load(reference_path(fmt::format("cmsy/{}/{}.toml", stock, model))));
    ASSERT_TRUE(result.converged()) << result.text();
    EXPECT_LT(summary_of(result)["max_rhat"].number(), 1.01) << model;
    const auto limit = limits.find(fmt::format("{} {}", stock, model));
    if (limit == limits.end()) continue;
    for (const io::Value& theirs : published[model].entries()) {
      SCOPED_TRACE(model + " " + theirs.key());
      const report::Rows ours = rows_of(result, "estimates").where("name", theirs.key());
      // CMSY++'s published MSY is the median, and not that of its own r and K.
      const double estimate = theirs.key() == "MSY" ? rows_of(result, "posterior").where("name", "MSY").number("median")
                                                    : ours.number("estimate");
      EXPECT_NEAR(estimate / theirs["estimate"].number(), 1.0, limit->second.first);
      for (const char* end : {"lower", "upper"})
        EXPECT_NEAR(ours.number(end) / theirs[end].number(), 1.0, limit->second.second) << end;
    }
  }
}

TEST(Ellipse, IsFoundFromNoisyPointsOnIt) {
  std::mt19937 random(5);
  std::normal_distribution<double> noise(0.0, 1e-3);
  std::vector<double> x;
  std::vector<double> y;
  for (int i = 0; i < 200; ++i) {
    const double along = 3.0 * std::cos(0.1 * i);
    const double across = 0.5 * std::sin(0.1 * i);
    x.push_back(1.0 + 0.8 * along + 0.6 * across + noise(random));
    y.push_back(9.0 - 0.6 * along + 0.8 * across + noise(random));
  }
  const models::production::Ellipse found = models::production::fit_ellipse(x, y);
  EXPECT_TRUE(all_near(std::vector{found.x, found.y, found.long_axis, found.short_axis, std::tan(found.angle)},
                       std::vector{1.0, 9.0, 3.0, 0.5, -0.75}, 2e-3));
}

}  // namespace
}  // namespace shoal::testing
