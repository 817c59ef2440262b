// The ways to give data and to write a model, each against a closed form or another way to write the same.
#include <numbers>

#include "models/custom/custom.hpp"
#include "tests/custom/own_model.hpp"

namespace shoal::testing {
namespace {

TEST(OwnStarter, RunsAsItStandsAndShowsItsEquationsAsText) {
  const Scratch folder;
  folder.write("my.toml", models::custom::starter_text());
  folder.edit("my.toml", "# With roles", "# <b>With roles");
  const Result result = fit(Study::load(folder / "my.toml"));
  ASSERT_TRUE(result.converged());
  EXPECT_THAT(result.warnings(), ::testing::IsEmpty());
  const Result tested = selftest(Study::load(folder / "my.toml"), {.replicates = 1});
  const report::Rows replicate = rows_of(tested, "replicates");
  EXPECT_NEAR(std::log(replicate.number("natural_K")), replicate.number("K"), 1e-9);
  result.write(folder / "out");
  EXPECT_THAT(read_file(folder / "out/report.html"),
              AllOf(HasSubstr("# &lt;b&gt;With roles"), HasSubstr("roles(stock = B")));

  folder.edit("my.toml", "q * B[y]", "qq * B[y]");
  const std::string text = read_file(folder / "my.toml");
  const auto line = 1 + std::ranges::count(text.substr(0, text.find("qq")), '\n');
  EXPECT_THAT(refusal([&] { static_cast<void>(Study::load(folder / "my.toml")); }),
              HasSubstr(fmt::format("my.toml:{}:", line)));
}

TEST(OwnData, RowsOfTowsGiveEachYearsMeanRate) {
  const OwnModel own(R"(
    rate[years] = positive()
    for (i in seq_along(tows$count)) {
      if (tows$gear[i] == "trawl") tows$count[i] ~ poisson(rate[tows$year[i]] * tows$hours[i])
    }
    report(rate))",
                     "tows = { file = 'tows.csv', by = 'row' }");
  own.write("tows.csv",
            "year,gear,hours,count\n2001,trawl,1,4\n2000,trawl,2,3\n2000,line,1,50\n2000,trawl,1,9\n2001,trawl,3,NA\n");
  const Result result = fit(own.study());
  EXPECT_TRUE(all_near(series_of(result, "rate"), std::vector{4.0, 4.0}, 1e-6));
  EXPECT_EQ(summary_of(result)["missing"].big_whole(), 1);
  EXPECT_THAT(selftest(own.study(), {.replicates = 8}).text(), HasSubstr("of 8 replicates converged"));
}

TEST(OwnData, ComeFromLowestoftFilesToo) {
  const OwnModel own(R"(
    m[ages] = positive(); q = positive(); s = positive(fixed = 1)
    for (y in years) catch[y, ] ~ lognormal(m, s)
    survey[, 2] ~ lognormal(q, s))",
                     "catch = 'cn.dat'\nsurvey = { file = 'survey.dat', survey = 'Q1' }");
  own.write("cn.dat", "Catch\n1 2\n2000 2001\n1 2\n1\n2 10\n8 40\n");
  own.write("survey.dat", "Surveys\n101\nQ1\n2000 2001\n1 1 0 0.2\n2 2\n2 6\n1 12\n");
  const Result result = fit(own.study());
  EXPECT_NEAR(parameter_of(result, "m[1]"), 4.0, 1e-6);
  EXPECT_NEAR(parameter_of(result, "m[2]"), 20.0, 1e-5);
  EXPECT_NEAR(parameter_of(result, "q"), 6.0, 1e-6);
}

constexpr const char* kWalkData = "x = { first_year = 2000, values = [1.2, 1.9, 1.4, 2.6, 2.2, 3.1, 2.5, 3.6] }";

TEST(OwnLanguage, WaysToWriteARandomWalkAgree) {
  const auto nll = [](const std::string& rest) {
    return nll_of(
        fit(OwnModel("s <- positive(start = 0.5); later <- years[years > first_year]\n" + rest, kWalkData).study()));
  };
  const double plain = nll(R"(u[years] = state(); u[first_year] ~ flat()
    for (y in later) u[y] ~ normal(u[y - 1], s)
    for (y in years) x[y] ~ normal(u[y], 0.3))");
  for (const char* other :
       {"u[years] = state(); u[2000] ~ flat(); u[later] - u[later - 1] ~ normal(0, s); x ~ normal(u, 0.3)",
        "x - u ~ normal(0, 0.3); -u[later] ~ normal(-u[later - 1], s); u[2000] ~ flat(); u[years] = state()",
        "N[years] = state(scale = 'log'); N[2000] ~ flat(); log(N[later] / N[later - 1]) ~ normal(0, s)\n"
        "x ~ normal(log(N), 0.3)",
        "p[years] = state(scale = 'logit'); p[2000] ~ flat(); logit(p[later]) ~ normal(logit(p[later - 1]), s)\n"
        "x ~ normal(logit(p), 0.3)",
        // By its steps, which makes the Hessian dense.
        "e[years] = state(); e[2000] ~ flat(); e[later] ~ normal(0, s); x ~ normal(cumsum(e), 0.3)"}) {
    EXPECT_NEAR(nll(other), plain, 1e-8) << other;
  }
}

TEST(OwnLanguage, AModelWithoutStatesIsLeastSquaresAndCanBePeeled) {
  const OwnModel own(R"(a = real(); b = real(); s = positive()
    line[years] = a + b * (years - 2000)
    x ~ normal(line, s)
    level[years] = exp(line); report(level))",
                     kWalkData);
  const Result result = retro(own.study(), {.peels = 2});
  EXPECT_NEAR(parameter_of(result, "b"), 12.25 / 42.0, 1e-7);
  EXPECT_EQ(summary_of(result)["peels_converged"].big_whole(), 2);
  EXPECT_THAT(diagnose(own.study(), {.peels = 2}).text(), HasSubstr("Profiles: 3 parameters"));
}

TEST(OwnLanguage, TheStudyCanFixAParameterOrAWholeArray) {
  const OwnModel own("m[groups(2000:2003, 2004:last_year)] = real(); m_2 = positive(); x ~ normal(m, m_2)", kWalkData);
  EXPECT_NEAR(parameter_of(fit(own.study()), "m[2000-2003]"), 1.775, 1e-7);
  EXPECT_EQ(summary_of(fit(own.study({"fixed.\"m[2004-2007]\"=3"})))["parameters"].big_whole(), 2);
  EXPECT_EQ(summary_of(fit(own.study({"fixed.m=2"})))["parameters"].big_whole(), 1);
}

TEST(OwnBand, CheckNamesTheStatementThatWidensItUpToALimit) {
  const std::string model = R"(s = positive(); u[years] = state(); u ~ normal(0, 1)
    for (y in years) x[y] ~ normal(mean(u[max(first_year, y - lag):y]), s))";
  const auto checked = [&](int lag) {
    const OwnModel own(model, fmt::format("lag = {}\nx = 'x.csv'", lag));
    std::string text = "year,x\n";
    for (int year = 1000; year < 1400; ++year) text += fmt::format("{},{}\n", year, year % 7);
    own.write("x.csv", text);
    return check(own.study()).text();
  };
  EXPECT_THAT(checked(30),
              AllOf(HasSubstr("half-width 30"), HasSubstr("m.model:2, which joins 31 states of 1000-1030")));
  EXPECT_THAT(refusal([&] { checked(300); }), AllOf(HasSubstr("m.model:2: "), HasSubstr("The limit is 250")));
}

// Every year depends on all earlier recruits, through the stock that spawned it.
TEST(OwnBand, ADenseModelOfRecruitmentDeviationsRuns) {
  const OwnModel own(R"(a = positive(start = 2); s = positive(start = 0.3); e[years] = state(); e ~ normal(0, 0.2)
    B[first_year] = exp(e[first_year])
    for (y in years[-1]) B[y] = 0.6 * B[y - 1] + a * B[y - 1] / (1 + B[y - 1]) * exp(e[y])
    x ~ lognormal(B, s))",
                     kWalkData);
  EXPECT_THAT(check(own.study()).text(), HasSubstr("half-width 7."));
  EXPECT_TRUE(fit(own.study()).converged());
}

TEST(OwnBand, StepsWithinTheYearStayNarrow) {
  const OwnModel own(R"(s = positive(); steps = 1:128
    u[steps] = state(start = 2); v[steps] = state()
    u[1] ~ flat(); v ~ normal(0, 1)
    for (k in steps[-1]) u[k] ~ normal(u[k - 1] + 0.01 * v[k] * sin(2 * pi * k / 16), s / 4)
    for (y in years) x[y] ~ normal(u[floor((y - first_year + 0.6) * 16)], 0.3))",
                     kWalkData);
  EXPECT_THAT(check(own.study()).text(), HasSubstr("half-width 3."));
  EXPECT_TRUE(diagnose(own.study(), {.only = {"residuals"}}).converged());
}

// Side by side by age, each state's partner is next to it. One array after the other, they would be 20 apart.
TEST(OwnBand, StatesAreOrderedToNarrowIt) {
  const OwnModel own(R"(s = positive(); u[years, 1:20] = state(); v[years, 1:20] = state()
    u ~ normal(0, 1); v ~ normal(u, 1); x ~ normal(v[, 1], s))",
                     kWalkData);
  EXPECT_THAT(check(own.study()).text(), HasSubstr("half-width 1."));
}

}  // namespace
}  // namespace shoal::testing
