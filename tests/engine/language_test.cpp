#include <algorithm>
#include <cmath>
#include <random>
#include <string>
#include <utility>
#include <vector>

#include "inference/statistics.hpp"
#include "language/formula.hpp"
#include "studies/advice/fitted_model.hpp"
#include "symbolic/order.hpp"
#include "tests/backends.hpp"

namespace shoal::testing {
namespace {

language::Expr formula_value(const std::string& text, language::Expr x = 4.0) {
  language::Scope scope{{"v", [x] { return language::Vector{1.0, x, 2.0, 9.0}; }}};
  language::define(scope, "x", x);
  language::define(scope, "B lim", 7.0);
  return language::Formula(io::Value(text)).value(scope);
}

/// Each as R evaluates it, with x = 4 and v = c(1, x, 2, 9).
std::vector<std::pair<std::string, double>> r_values() {
  return {{"1 + x * 2 - 6 / 3", 7},
          {"-x^2", -16},
          {"2^-1^x", 0.5},
          {"2 ** 3 ^ 2", 512},
          {"(x - 6)^3", -8},
          {"x^0.5", 2},
          {"x - 1 - 1", 2},
          {"1.5e+1 + .5 + 2L + 1e-1 * x", 17.9},
          {"sum(-1:2) + x", 6},
          {"!x > 5 & TRUE", 1},
          {"x == 4 | x < 0 && FALSE", 1},
          {"(x >= 4) + (x > 4) + (x <= 4) + (x != 4)", 2},
          {"min(1, x / 8) # a comment", 0.5},
          {"if (x < 3) 1 else if (x < 5) 2 else 3", 2},
          {"mean(tail(v, 2)) / mean(head(v, -2))", 2.2},
          {"sum(abs(diff(v)))", 12},
          {"median(v) + v[2] + sum(v[3:4])", 18},
          {"sd(c(x, 6))", std::sqrt(2.0)},
          {"sum(pmax(v, 3)) + sum(ifelse(v > 3, v, 0))", 32},
          {"any(v > 8) + all(v > 1) + length(v)", 5},
          {"`B lim` + 2021 %% 2 * x", 11},
          {"min(Inf, exp(log(sqrt(x))))", 2},
          {"ifelse(x > 0, 1, log(-x))", 1},
          {"ifelse(x < 0, 1 / (x - 4), 3)", 3},
          {"x < 0 & log(-x) > 1", 0},
          {"ifelse(x > 0, Inf, 1)", HUGE_VAL},
          {"ifelse(x > 0, log(-x), 1)", io::kMissing},
          {"min(1, log(-x))", io::kMissing},
          {"log(-x) < 1", io::kMissing}};
}

SHOAL_ON_EACH_BACKEND(FormulaOnBackend);

TEST_P(FormulaOnBackend, GivesWhatRGivesOnNumbersAndInLanes) {
  inference::Generator generator(1, inference::Generator::Layout::kWhole);
  const language::Expr x = generator.input();
  std::vector<language::Expr> outputs;
  for (const auto& [text, value] : r_values()) outputs.push_back(formula_value(text, x));
  const inference::LaneProgram program(generator, outputs);
  const std::vector row{4.0};
  std::vector<double> in_lanes;
  program.run(
      studies::runner_for_program(*processors(), program, row, 1), 1, 1, [&](std::int64_t) { return std::span(row); },
      [&](std::int64_t, std::span<const double> found) { in_lanes.assign(found.begin(), found.end()); });
  auto found = in_lanes.begin();
  for (const auto& [text, value] : r_values()) {
    EXPECT_THAT(formula_value(text).number(), ::testing::NanSensitiveDoubleNear(value, 1e-12)) << text;
    EXPECT_THAT(*found++, ::testing::NanSensitiveDoubleNear(value, 1e-12)) << text;
  }
}

TEST(Formula, SaysWhereAndWhatIsWrong) {
  std::string long_sum = "1";
  for (int i = 0; i < 200; ++i) long_sum += "+1";
  for (const auto& [text, message] :
       std::vector<std::pair<std::string, std::string>>{{"min(1, x", "')' is missing"},
                                                        {"2 x", "at character 3"},
                                                        {"x = 4", "Write '=='"},
                                                        {"x<-1", "'<-' assigns"},
                                                        {"1 < x < 5", "cannot be chained"},
                                                        {"meen(v)", "Did you mean 'mean'"},
                                                        {"1 + y", "variable 'y'"},
                                                        {"x *", "at the end"},
                                                        {"ifelse(x, 1)", "Give it 3"},
                                                        {"v", "gives 4 values"},
                                                        {"sum(v + 1:3)", "4 and 3 elements"},
                                                        {"v[5]", "from 1 to 4"},
                                                        {"mean(v, na.rm = TRUE)", "take no names"},
                                                        {"if (x) 1", "no 'else'"},
                                                        {"170,000", "complete before"},
                                                        {"1e", "no number"},
                                                        {std::string(200, '(') + "1", "nested"},
                                                        {long_sum, "nested"},
                                                        {std::string(5000, '1'), "characters"},
                                                        {"median(1:9999)", "values, the limit"}}) {
    EXPECT_THAT(refusal([&, &own = text] { formula_value(own); }), HasSubstr(message)) << text;
  }
}

TEST(BranchlessMedian, IsThatOfASortAtEverySize) {
  std::mt19937 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): the test must repeat.
  for (int size = 1; size <= 130; ++size) {
    std::vector<double> values(size);
    std::ranges::generate(values, [&] { return static_cast<double>(random() % 100); });
    const double found = symbolic::median(std::vector<symbolic::Expr>(values.begin(), values.end())).number();
    EXPECT_EQ(found, inference::select_quantile(values, 0.5)) << size;
  }
}

}  // namespace
}  // namespace shoal::testing
