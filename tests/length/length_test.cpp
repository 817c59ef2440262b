#include <cmath>
#include <cstdint>
#include <map>
#include <random>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "io/toml.hpp"
#include "kernels/cpu/matrix_product.hpp"
#include "kernels/cuda/gemm.hpp"
#include "models/length/biology.hpp"
#include "tests/backends.hpp"

namespace shoal::testing {
namespace {

Study halibut(const std::string& name, const std::vector<std::string>& settings = {}) {
  return shipped("halibut-synthetic/" + name, settings);
}

/// Its last 16 years, for tests that need a quick fit.
std::vector<std::string> recent_years() { return {"data.years=[2005, 2020]", "recruitment.years=[2006, 2019]"}; }

double estimate_of(const Result& result, const char* name) {
  return rows_of(result, "estimates").where("name", name).number("estimate");
}
double statistic_of(const Result& result, const char* name) {
  return rows_of(result, "statistics").where("name", name).number("value");
}

TEST(CatchAtLength, TrueStockHasTheSpecifiedValues) {
  const Result truth = fit(halibut("truth"));
  EXPECT_NEAR(estimate_of(truth, "R0"), 141.7356, 5e-5);
  EXPECT_NEAR(estimate_of(truth, "B0") / estimate_of(truth, "R0"), 0.671744, 5e-7);
  for (const auto& [name, value, digit] : {std::tuple("MSY", 16.2831, 1e-4),
                                           {"Bmsy", 18.3572, 1e-4},
                                           {"Umsy", 0.11288, 1e-5},
                                           {"Bexp_msy", 144.252, 1e-3}})
    EXPECT_NEAR(statistic_of(truth, name), value, digit) << name;
  const std::map<std::string, std::vector<double>> expected{
      {"ssb", {95.163, 112.538, 73.746, 61.647}},
      {"exploitable_biomass", {375.903, 446.996, 307.324, 342.245}},
      {"biomass_offshore", {447.857, 528.936, 377.377, 447.890}},
      {"recruitment", {141.736, 143.338, 253.170, 137.000}}};
  for (const auto& [name, values] : expected) {
    const std::vector<double> all = rows_of(truth, "series").where("quantity", name).numbers("estimate");
    EXPECT_TRUE(all_near(std::vector{all[0], all[17], all[32], all[52]}, values, 5e-4)) << name;
  }
  // Its catchability is 1, so the fitted index is the numbers that it sees.
  const std::vector<double> inshore = rows_of(truth, "observations").where("fleet", "inshore").numbers("fitted");
  EXPECT_TRUE(all_near(std::vector{inshore[8], inshore[28]}, std::vector{772.105, 823.556}, 5e-4));
}

TEST(CatchAtLength, BiologyHasTheSpecifiedValues) {
  io::Value table = halibut("base").loaded().text.settings["biology"];
  std::vector<double> midpoints;
  for (int bin = 0; bin < 32; ++bin) midpoints.push_back(2.0 + 4.0 * bin);
  io::Inputs inputs(project_path("data/halibut-synthetic"));
  const models::length::Biology biology(table, midpoints, 35, inputs);
  EXPECT_NEAR(models::length::mean_length(81.45, 16.53, 0.0714, 10), 47.307, 5e-4);
  EXPECT_NEAR(biology.weight[models::length::kFemale][34], 4.3417, 5e-5);
  EXPECT_NEAR(biology.maturity[14], 0.14870, 5e-6);
  EXPECT_NEAR(biology.maturity[34], 0.79528, 5e-6);
}

TEST(CatchAtLength, GrowthFitFindsTheCurveThatMadeTheLengths) {
  const auto females = [](const std::string& settings) {
    io::Inputs inputs(project_path("data/halibut-synthetic"));
    return models::length::fit_growth(io::parse_assignment("fit={file='age_length.csv'" + settings + "}", {})["fit"],
                                      inputs)[models::length::kFemale];
  };
  const models::length::Growth free = females("");
  // About three standard errors, with 300 fish.
  EXPECT_TRUE(
      all_near(std::vector{free.linf, free.l1, free.k, free.cv}, std::vector{81.45, 16.53, 0.0714, 0.11}, 0.0, 0.15));
  EXPECT_NEAR(females(fmt::format(", linf={}", free.linf)).k, free.k, 1e-6);
  const models::length::Growth stretched = females(", linf_multiplier=1.4");
  EXPECT_NEAR(stretched.linf, 1.4 * free.linf, 1e-9);
  EXPECT_LT(stretched.k, 0.7 * free.k);
}

TEST(CatchAtLength, ShippedDataAreTheDrawThatTheirReadmeNames) {
  const Result drawn = simulate(halibut("truth"), {}, {.seed = 2023});
  for (const char* fleet : {"offshore", "inshore", "CPUE"}) {
    std::vector<double> observed = rows_of(drawn, "observations").where("fleet", fleet).numbers("observed");
    std::erase_if(observed, [](double value) { return std::isnan(value); });
    EXPECT_TRUE(all_near(observed, rows_of(drawn, "simulated").where("fleet", fleet).numbers("value"), 0.0, 1e-4));
  }
}

TEST(CatchAtLength, GradientMatchesDifferences) {
  std::vector<std::string> settings = recent_years();
  settings.insert(settings.end(), {"lengths.weigh_by_size=true", "mortality.equilibrium=mean"});
  const Study study = halibut("base", settings);
  const models::Problem problem = study.loaded().model->declare(models::Gaps::kKeep);
  std::vector<double> point = studies::default_task(problem).starts[0].parameters;
  std::mt19937_64 random(1);
  for (double& value : point) value += std::uniform_real_distribution(-0.1, 0.1)(random);
  expect_gradient_of_differences(problem, point);
}

TEST(CatchAtLength, SamplesRunAsLoopsWithTheResultsOfOneLongProgram) {
  const Study study = halibut("base", recent_years());
  const models::Problem problem = study.loaded().model->declare(models::Gaps::kKeep);
  const std::vector<double> point = studies::default_task(problem).starts[0].parameters;
  const auto cpu = kernels::make_cpu_backend(1);
  const auto evaluate = [&](const inference::Density& density, bool has_loops) {
    const inference::Objective objective = compile_objective(density);
    EXPECT_EQ(std::ranges::max(objective.schedule.passes, {}, &kernels::Pass::instances).instances > 1, has_loops);
    std::vector<double> results;
    evaluate_each(
        {.backend = cpu.get()}, objective, problem.state_starts(), 1,
        [&](std::int64_t, std::vector<double>&) {
          return inference::Request{.parameters = point, .report_below = inference::kAlways};
        },
        [&](std::int64_t, const inference::Evaluation& found) {
          results = {found.value};
          results.insert(results.end(), found.gradient.begin(), found.gradient.end());
          results.insert(results.end(), found.values.begin(), found.values.end());
        });
    return results;
  };
  inference::Density density = make_density(problem);
  const std::vector<double> by_loops = evaluate(density, true);
  density.repeated.clear();
  EXPECT_TRUE(all_near(by_loops, evaluate(density, false), 1e-10, 1e-11));
}

TEST(CatchAtLength, LowNoiseSelfTestRecoversB0) {
  const Result result = selftest(halibut("low-noise"), {.replicates = 8, .estimator = halibut("no-prior")});
  // With so little noise an index can be fitted exactly, and then the likelihood has no maximum.
  EXPECT_GE(summary_of(result)["replicates_converged"].number(), 7);
  // The specification's own implementation has an MRE of 0.02 and a MARE of 0.06.
  const report::Rows b0 = rows_of(result, "errors").where("quantity", "B0");
  EXPECT_LT(std::abs(b0.number("mre")), 0.06);
  EXPECT_LT(b0.number("mare"), 0.1);
}

TEST(CatchAtLength, PetraleSoleHasTheReferenceFit) {
  SHOAL_NEED_REFERENCE();
  const Scratch folder;
  fs::copy(reference_path("petrale-sole"), folder.path());
  fs::copy(project_path("tests/length/petrale.toml"), folder.path());
  const Result result = fit(Study::load(folder / "petrale.toml"));
  ASSERT_TRUE(result.converged());
  EXPECT_EQ(summary_of(result)["parameters"].number(), 88);
  EXPECT_EQ(result.table("length_fits").rows(), 275 * 26);
  EXPECT_NEAR(estimate_of(result, "B0"), 43'530, 5);
  for (const auto& [name, value] : {std::pair("h", 0.738),
                                    {"M_male", 0.129},
                                    {"M_female", 0.123},
                                    {"q_Triennial", 0.207},
                                    {"q_WCGBTS", 0.671},
                                    {"tau_Triennial", 0.254},
                                    {"tau_WCGBTS", 0.199}})
    EXPECT_NEAR(estimate_of(result, name), value, 5e-4) << name;
  const std::vector<double> depletion = rows_of(result, "series").where("quantity", "depletion").numbers("estimate");
  EXPECT_NEAR(depletion[1993 - 1876], 0.051, 5e-4);
  EXPECT_NEAR(depletion.back(), 0.71, 5e-3);
  EXPECT_THAT(result.warnings(), Each(Not(HasSubstr("sets the scale"))));
}

TEST(CatchAtLength, ReportWarnsWhenThePriorSetsTheScale) {
  const Result result = fit(halibut("base"));
  ASSERT_TRUE(result.converged());
  EXPECT_EQ(summary_of(result)["parameters"].number(), 142);
  const Scratch folder;
  result.write(folder.path());
  EXPECT_THAT(read_file(folder / "report.html"), HasSubstr("not the data, sets the scale"));
  // An sd from 10 values is uncertain by a factor of at least exp(2 / sqrt(20)).
  const report::Rows tau = rows_of(result, "estimates").where("name", "tau_offshore");
  EXPECT_GT(tau.number("upper") / tau.number("estimate"), 1.56);
}

TEST(CatchAtLength, SelfTestsRedrawOnlyWhatIsAsked) {
  using Simulate = SelfTestOptions::Simulate;
  const Study study = halibut("base", recent_years());
  const auto drawn = [&](Simulate what, const char* fleet, std::int64_t replicate) {
    const Result result = simulate(study, {replicate, what});
    return rows_of(result, "simulated").where("fleet", fleet).numbers("value");
  };
  EXPECT_EQ(drawn(Simulate::kLengths, "offshore", 1), drawn(Simulate::kLengths, "offshore", 2));
  EXPECT_NE(drawn(Simulate::kLengths, "offshore lengths", 1), drawn(Simulate::kIndices, "offshore lengths", 1));
  EXPECT_EQ(drawn(Simulate::kIndices, "offshore", 1), drawn(Simulate::kObservations, "offshore", 1));
}

TEST(CatchAtLength, APeelIsTheFitOfShorterDataAndLeaveOutRuns) {
  const Study study = halibut("base", recent_years());
  const Result peeled = retro(study, {.peels = 1, .same_year = true});
  const Result shorter = fit(halibut("base", {"data.years=[2005, 2019]", "recruitment.years=[2006, 2018]"}));
  const double last = rows_of(shorter, "series").where("quantity", "ssb").numbers("estimate").back();
  const double full = rows_of(peeled, "series").where("quantity", "ssb").numbers("estimate")[2019 - 2005];
  EXPECT_NEAR(summary_of(peeled)["mohn_rho"]["ssb"].number(), last / full - 1.0, 1e-4);
  EXPECT_FALSE(rows_of(diagnose(study, {.only = {"leave-out"}}), "leave_out").empty());
}

TEST(CatchAtLength, BadDataAreRefusedWithTheirLine) {
  for (const auto& [file, from, to, message] :
       {std::tuple("catch.csv", "1968,CAN_LL", "1968,CAN_BTM", "catch.csv:3: 'CAN_BTM' has this value"),
        {"catch.csv", "CAN_LL", "CAN_L", "Did you mean 'CAN_LL'"},
        {"lengths.csv", ",male,", ",mail,", "the sex 'mail'"},
        {"lengths.csv", ",18,", ",19,", "not one of the bins"},
        {"length_samples.csv", "2000,CAN_BTM", "1900,CAN_BTM", "no sample size"}}) {
    const Scratch folder;
    fs::copy(project_path("data/halibut-synthetic"), folder.path());
    folder.edit(file, from, to);
    EXPECT_THAT(refusal([&] { Study::load(folder / "base.toml"); }), HasSubstr(message));
  }
}

TEST(MatrixProduct, TheCallOfBlasIsTheProductOfEveryLane) {
  constexpr int kTiles = 2;
  constexpr kernels::Cell kCells = 70;
  std::mt19937_64 random(2);
  const auto noise = [&](std::size_t count) {
    std::vector<double> values(count);
    for (double& value : values) value = std::uniform_real_distribution(-1.0, 1.0)(random);
    return values;
  };
  for (const bool transposed : {false, true}) {
    const kernels::Product product{
        .rows = 5, .inner = 7, .columns = 4, .matrix = 3, .input = 2, .output = 41, .transposed = transposed};
    const std::vector<double> numbers = noise(40);
    std::vector<double> memory = noise(std::size_t{kTiles} * kCells * kernels::kDeviceTile);
    std::vector<double> expected = memory;
    for (int lane = 0; lane < kTiles * kernels::kDeviceTile; ++lane) {
      double* const first =
          &expected[lane / kernels::kDeviceTile * kCells * kernels::kDeviceTile + lane % kernels::kDeviceTile];
      multiply(product, numbers.data(), kernels::Cells<double, kernels::kDeviceTile>{first});
    }
    // DGEMM as BLAS defines it, with its rules for the leading dimensions.
    const kernels::GemmCall call = gemm_call(product, numbers.data(), memory.data(), kCells, kTiles);
    ASSERT_TRUE(call.lda >= call.m && call.ldc >= call.m && call.ldb >= (call.transpose_b ? call.n : call.k));
    for (int entry = 0; entry < call.batch * call.m * call.n; ++entry) {
      const auto [i, j, tile] = std::tuple(entry % call.m, entry / call.m % call.n, entry / call.m / call.n);
      double& sum = call.c[tile * call.stride + i + j * call.ldc] = 0.0;
      for (int k = 0; k < call.k; ++k)
        sum += call.a[tile * call.stride + i + k * call.lda] *
               call.b[call.transpose_b ? j + k * call.ldb : k + j * call.ldb];
    }
    EXPECT_TRUE(all_near(memory, expected, 1e-14));
  }
}

SHOAL_ON_EACH_BACKEND(CatchAtLengthOnBackend);

TEST_P(CatchAtLengthOnBackend, HasTheCpusValueAndGradient) {
  expect_same_as_cpu(backend(), halibut("base", recent_years()));
}

}  // namespace
}  // namespace shoal::testing
