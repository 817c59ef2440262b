#include "tests/helpers.hpp"

namespace shoal::testing {
namespace {

class Compare : public ::testing::Test {
 protected:
  Compare() { fs::copy(project_path("data/cod-4x5y"), folder.path()); }
  [[nodiscard]] fs::path study(const std::string& text) const {
    return folder.write("runs.toml", "base = 'sam.toml'\n" + text);
  }
  Scratch folder;
};

TEST_F(Compare, CrossesScenariosWithTheGrid) {
  const Result result = compare({study(R"(
    [[scenario]]
    name = "high M"
    data.natural_mortality = 0.3
    [[scenario]]
    name = "and Ricker"
    from = "high M"
    sam.recruitment = "ricker"
    [grid]
    sam.f_correlation = ["ar", "independent"])")});
  EXPECT_THAT(result.table("comparison").column("run").text,
              ElementsAre("base, f_correlation=ar", "base, f_correlation=independent", "high M, f_correlation=ar",
                          "high M, f_correlation=independent", "and Ricker, f_correlation=ar",
                          "and Ricker, f_correlation=independent"));
  const Result alone =
      fit(cod_study({"data.natural_mortality=0.3", "sam.recruitment=ricker", "sam.f_correlation=independent"}));
  EXPECT_EQ(rows_of(result, "comparison").numbers("nll").back(), nll_of(alone));
  EXPECT_EQ(rows_of(result, "comparison_series").by("run").back().numbers("estimate"),
            rows_of(alone, "series").numbers("estimate"));
}

TEST_F(Compare, RanksOnlyRunsOfTheSameDataAndOutlivesFailures) {
  const fs::path path = study(R"(scenario = [
    { name = "misspelt", sam.recruitement = "ricker" },
    { name = "shorter", data.years = [1990, 2017] },
    { name = "confounded", fleets.catch.scaling = [{ years = "1983+" }] },
    { name = "independent", sam.f_correlation = "independent" }])");
  const Result result = compare({path});
  const Table& table = result.table("comparison");
  EXPECT_THAT(table.column("status").text,
              ElementsAre("converged", "bad_input", "converged", "not_identifiable", "converged"));
  EXPECT_THAT(table.column("reason").text[1],
              AllOf(HasSubstr("runs.toml:3"), HasSubstr("Did you mean 'recruitment'?")));
  const std::vector<double>& aic = table.column("aic").numbers;
  const auto none = ::testing::IsNan();
  EXPECT_THAT(table.column("delta_aic").numbers, ElementsAre(0.0, none, none, none, aic[4] - aic[0]));
  EXPECT_NEAR(table.column("bic").numbers[0], aic[0] + 9.0 * (std::log(421.0) - 2.0), 1e-9);
  EXPECT_THAT(refusal([&] { check(Study::load(path)); }), HasSubstr("runs.toml:3: in the scenario 'misspelt'"));
}

TEST_F(Compare, GivesDifferencesWhateverTheLetterCaseOfTheModel) {
  const Result result = compare({study("[[scenario]]\nname = 'other'\nmodel = 'SAM'\ncorFlag = 0")});
  EXPECT_THAT(result.table("comparison").column("delta_aic").numbers, ElementsAre(0.0, ::testing::Gt(1.0)));
}

TEST_F(Compare, GivesNoDifferencesAcrossPriorsOrCatches) {
  folder.write("other.csv", read_file(folder / "catch.csv"));
  folder.edit("other.csv", "\n1990,", "\n1990,1");
  const Result result = compare({folder.write("runs.toml", R"(base = "vpa.toml"
    scenario = [{ name = "one sd", fleets."summer survey".sd = "all" },
                { name = "wider walk", vpa.m_walk_sd = 0.1 },
                { name = "other catch", data.catch = "other.csv" }])")});
  const Table& table = result.table("comparison");
  const auto none = ::testing::IsNan();
  EXPECT_THAT(table.column("status").text, Each("converged"));
  EXPECT_THAT(table.column("data_set").numbers, ElementsAre(1, 1, 1, 2));
  EXPECT_THAT(table.column("delta_aic").numbers, ElementsAre(Not(none), Not(none), none, none));
}

TEST_F(Compare, TakesSeveralStudies) {
  const Result result = compare({folder / "sam.toml", study("sam.f_sd = ['1', '2+']"), folder / "absent.toml"},
                                {"data.natural_mortality=0.25"});
  EXPECT_THAT(result.table("comparison").column("run").text, ElementsAre("sam", "runs", "absent"));
  EXPECT_THAT(result.table("comparison").column("status").text, ElementsAre("converged", "converged", "bad_input"));
  EXPECT_EQ(rows_of(result, "comparison").number("nll"), nll_of(fit(cod_study({"data.natural_mortality=0.25"}))));
  EXPECT_THAT(refusal([&] { compare({folder / "sam.toml"}); }), HasSubstr("only one run"));
}

}  // namespace
}  // namespace shoal::testing
