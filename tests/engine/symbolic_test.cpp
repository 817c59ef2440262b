#include <random>
#include <stdexcept>

#include <boost/math/special_functions/polygamma.hpp>

#include "symbolic/calculus.hpp"
#include "symbolic/compile.hpp"
#include "symbolic/hessian.hpp"
#include "tests/backends.hpp"

namespace shoal::testing {
namespace {

using symbolic::Expr;
using symbolic::Graph;
using symbolic::Space;

/// A formula that is defined everywhere, and the same one for the same seed whatever `Real` is.
template <class Real>
Real random_formula(unsigned seed, std::vector<Real> pool, int steps) {
  using std::exp, std::expm1, std::log, std::log1p, std::sqrt;
  std::mt19937 random(seed);
  for (const double number : {0.0, 1.0, -1.0, 0.5}) pool.emplace_back(number);
  Real total = 0.0;
  for (int step = 0; step < steps; ++step) {
    const Real a = pool[random() % pool.size()];
    const Real b = pool[random() % pool.size()];
    const Real small = a / (1.0 + a * a);
    const std::array<Real, 10> results{
        a + small,     small - b,        -a,           small * b,        a / (2.0 + b * b), exp(small),
        expm1(-small), log(1.5 + small), log1p(small), sqrt(1.0 + a * a)};
    pool.push_back(results[random() % results.size()]);
  }
  // Summed from the last back, so that every value stays alive and a long formula needs many registers.
  for (auto value = pool.rbegin(); value != pool.rend(); ++value) total = total + *value;
  return total;
}

double value_at(const Graph& graph, Expr expr, const std::vector<double>& point) {
  return symbolic::Substitution(graph, [&](Space, int index) { return point[index]; })(expr).number();
}

TEST(Symbolic, SharesEqualSubexpressionsAndDropsZeros) {
  Graph graph;
  const Expr x = graph.leaf(Space::kState, 0);
  const Expr y = graph.leaf(Space::kState, 1);
  EXPECT_EQ(exp(x * y).id(), exp(y * x).id());
  EXPECT_EQ((1.0 * log(exp(x)) + 0.0 * y).id(), x.id());
  EXPECT_TRUE(gradient(exp(x), std::vector{y})[0].is(0.0));
}

TEST(Symbolic, MixingTwoGraphsThrows) {
  Graph one;
  Graph other;
  const Expr x = one.leaf(Space::kState, 0);
  const Expr y = other.leaf(Space::kState, 0);  // It has the same id.
  for (const symbolic::Op op :
       {symbolic::Op::kAdd, symbolic::Op::kSubtract, symbolic::Op::kMultiply, symbolic::Op::kMax, symbolic::Op::kMin})
    EXPECT_THROW(apply(op, x, y), std::logic_error);
  EXPECT_THROW(-x / y, std::logic_error);
  EXPECT_THROW(gradient(exp(x), std::vector{y}), std::logic_error);
  EXPECT_THROW(value_at(one, y, {1.0}), std::logic_error);
}

TEST(Symbolic, ThreeOrdersOfDerivativeMatchCentralDifferences) {
  constexpr double kStep = 1e-5;  // The difference's own error is then about 1e-9.
  for (unsigned seed = 0; seed < 100; ++seed) {
    Graph graph;
    const std::vector variables{graph.leaf(Space::kState, 0), graph.leaf(Space::kState, 1),
                                graph.leaf(Space::kState, 2)};
    const std::vector point{0.3, -0.7, 1.1};
    Expr formula = random_formula(seed, variables, 15);
    ASSERT_NEAR(value_at(graph, formula, point), random_formula(seed, point, 15), 1e-12) << "seed " << seed;
    for (const unsigned variable : {seed % 3, seed / 3 % 3, seed / 9 % 3}) {
      std::vector above = point;
      std::vector below = point;
      above[variable] += kStep;
      below[variable] -= kStep;
      const double difference = (value_at(graph, formula, above) - value_at(graph, formula, below)) / (2.0 * kStep);
      formula = gradient(formula, variables)[variable];
      ASSERT_NEAR(value_at(graph, formula, point), difference, 1e-6 * (1.0 + std::abs(difference))) << "seed " << seed;
    }
  }
}

TEST(Symbolic, AHessianThroughPartsIsTheGradientOfTheGradient) {
  constexpr int kVariables = 12;
  for (unsigned seed = 0; seed < 20; ++seed) {
    Graph graph;
    std::vector<Expr> variables;
    std::vector<double> point;
    for (int i = 0; i <= kVariables; ++i) {
      variables.push_back(graph.leaf(Space::kState, i));
      point.push_back(std::sin(i + seed));
    }
    // The last leaf does not vary. Parts overlap, and some variables are used outside them too.
    std::vector<Expr> pool{variables[0], variables[5], variables.back()};
    for (int i = 0; i < kVariables; i += 1 + i % 2)
      pool.push_back(random_formula<Expr>(seed + i, {variables[i], variables[(i + 1) % kVariables], pool[2]}, 6));
    variables.pop_back();
    const Expr value = random_formula(seed, pool, 60);
    const std::vector<std::vector<Expr>> hessian = lower_hessian(value, gradient(value, variables), variables);
    const std::vector<Expr> slopes = gradient(value, variables);
    for (int row = 0; row < kVariables; ++row) {
      const std::vector<Expr> plain = gradient(slopes[row], variables);
      for (int column = 0; column <= row; ++column) {
        const double expected = value_at(graph, plain[column], point);
        ASSERT_NEAR(value_at(graph, hessian[row][column], point), expected, 1e-11 * (1.0 + std::abs(expected))) << seed;
      }
    }
  }
}

TEST(Symbolic, TermsOfOneShapeShareAGroupWithParametersHoisted) {
  Graph graph;
  std::vector<Expr> terms;
  terms.reserve(20);
  for (int i = 0; i < 20; ++i)
    terms.push_back((graph.leaf(Space::kState, i) + (2.0 + i)) / exp(graph.leaf(Space::kParameter, i % 2)));
  const auto groups = group_terms(graph, terms, [](symbolic::NodeId id) { return id; });
  ASSERT_EQ(groups.size(), 1);
  EXPECT_EQ(groups[0].instances(), 20);
  EXPECT_EQ(groups[0].value.node().op, symbolic::Op::kMultiply);
  EXPECT_EQ(groups[0].graph().size(), 5);  // Three inputs, a sum and a product: no exp and no division.
}

// Its marks have 16 bits, and a large model has more terms than that.
TEST(Walker, ForgetsAnyNumberOfTimes) {
  Graph graph;
  const Expr sum = exp(graph.leaf(Space::kState, 0)) + graph.leaf(Space::kState, 1);
  for (const int times : {65'534, 65'535, 65'536, 65'537}) {
    symbolic::Walker walker(graph);
    int visits = 0;
    const auto walk = [&] { walker.walk(sum.id(), [&](symbolic::NodeId) { ++visits; }); };
    walk();
    for (int i = 0; i < times; ++i) walker.forget();
    walk();
    walk();
    EXPECT_EQ(visits, 2 * graph.size()) << times;
  }
}

// A state that came in as two inputs would lose a part of its second derivative.
TEST(TermGroups, TellATermThatUsesAStateTwiceFromOneThatUsesTwo) {
  Graph graph;
  const auto term = [&](int a, int b) { return exp(graph.leaf(Space::kState, a)) * graph.leaf(Space::kState, b); };
  for (const auto& terms : {std::vector<Expr>{term(0, 1), term(1, 1), 3.0, term(2, 1), term(2, 2), 4.0},
                            std::vector<Expr>{term(1, 1), term(0, 1), 3.0, term(2, 2), term(2, 1), 4.0}}) {
    std::vector<std::vector<int>> members;
    for (const auto& group : group_terms(graph, terms, [](symbolic::NodeId id) { return id; }))
      members.push_back(group.members());
    std::ranges::sort(members);
    EXPECT_EQ(members, (std::vector<std::vector<int>>{{0, 3}, {1, 4}, {2, 5}}));
  }
}

/// Stores each term and accumulates their sum, in the last lane of a batch whose inputs are `inputs`.
std::vector<double> interpret(const kernels::Backend& backend, const Graph& graph, const std::vector<Expr>& terms,
                              const std::vector<double>& inputs, int* registers = nullptr) {
  kernels::Schedule schedule;
  schedule.inbox = schedule.allocate(1);
  const kernels::Cell first_input = schedule.allocate(static_cast<int>(inputs.size())).first;
  const kernels::Range results = schedule.allocate(static_cast<int>(terms.size()) + 1);
  std::vector<kernels::Pass> passes;
  for (const auto& group :
       group_terms(graph, terms, [&](symbolic::NodeId id) { return first_input + graph[id].index; })) {
    std::vector<symbolic::Output> outputs{
        {group.value, symbolic::Write::kStore, {}},
        {group.value, symbolic::Write::kAccumulate, std::vector(group.instances(), results.first)}};
    for (const int member : group.members()) outputs[0].cells.push_back(results.first + 1 + member);
    passes.push_back(compile_pass(group, outputs, schedule));
  }
  schedule.add_sweep(0, passes, {results.first, 1});
  if (registers != nullptr) *registers = schedule.most_registers();
  const auto batch = backend.open(schedule, 37, 0);
  batch->broadcast(first_input, inputs);
  batch->write(batch->lanes() - 1, 0, std::vector{1.0});
  batch->run_round();
  std::vector<double> found(results.count);
  batch->read(batch->lanes() - 1, results.first, found);
  return found;
}

SHOAL_ON_EACH_BACKEND(Interpreter);

// The later programs use a long formula of the first, a product that could have been fused, and a negation.
TEST_P(Interpreter, ProgramsInTurnComputeWhatTheyShareOnce) {
  using symbolic::Write;
  const auto formulas = [](auto x) {
    const auto shared = random_formula<decltype(x)>(1, {x, 2.0}, 300);
    return std::array{shared * x + 1.0, -shared, shared * x - 3.0, -shared * shared, (shared * x - 3.0) * x, x};
  };
  kernels::Schedule schedule;
  schedule.inbox = schedule.allocate(2);
  const kernels::Range results = schedule.allocate(6);
  symbolic::TermGroup group({0});
  std::vector<std::vector<symbolic::Output>> programs(3);
  for (int i = 0; const Expr& value : formulas(group.read({1}))) {
    programs[i / 2].push_back({value, i % 2 == 0 ? Write::kStore : Write::kAccumulate, {results.first + i}});
    ++i;
  }
  const std::vector<kernels::Pass> passes = compile_in_turn(group, programs, schedule);
  EXPECT_LT(5 * (passes[1].code.count + passes[2].code.count), passes[0].code.count);
  for (const kernels::Pass& pass : passes) schedule.add_sweep(0, {pass});
  const auto batch = backend().open(schedule, 1, 0);
  batch->write(0, 0, std::vector{1.0, 0.4});
  batch->run_round();
  std::vector<double> found(results.count);
  batch->read(0, results.first, found);
  const std::array expected = formulas(0.4);
  EXPECT_TRUE(all_near(found, std::vector(expected.begin(), expected.end()), 1e-12, 1e-12));
}

TEST_P(Interpreter, LaterProgramsReadTheFirstOnesFunctions) {
  using symbolic::Write;
  const std::vector inputs{0.3, 1.1, 2.5};
  const auto later = [](auto x) {
    using std::exp, std::log;
    return x * exp(log(x + 1.0) * x) + log(x + 1.0) + exp(-x);
  };
  kernels::Schedule schedule;
  schedule.inbox = schedule.allocate(1);
  const std::vector cells{0, 1, 2};
  const kernels::Cell first_input = schedule.allocate(3).first;
  const kernels::Cell first_result = schedule.allocate(6).first;
  symbolic::TermGroup group(cells);
  const Expr x = group.read(symbolic::shifted(cells, first_input));
  const std::vector<kernels::Pass> passes =
      compile_sharing_functions(group,
                                {{{exp(log(x + 1.0) * x), Write::kStore, symbolic::shifted(cells, first_result + 3)}},
                                 {{later(x), Write::kStore, symbolic::shifted(cells, first_result)}}},
                                schedule);
  const std::span code = std::span(schedule.code).subspan(passes[1].code.first, passes[1].code.count);
  EXPECT_EQ(std::ranges::count_if(code, kernels::is_function, &kernels::Instruction::opcode), 1) << "only exp(-x)";
  for (const kernels::Pass& pass : passes) schedule.add_sweep(0, {pass});
  const auto batch = backend().open(schedule, 1, 0);
  batch->broadcast(first_input, inputs);
  batch->write(0, 0, std::vector{1.0});
  batch->run_round();
  std::vector<double> found(inputs.size());
  batch->read(0, first_result, found);
  EXPECT_TRUE(all_near(found, std::vector{later(inputs[0]), later(inputs[1]), later(inputs[2])}, 0.0, 1e-14));
}

TEST_P(Interpreter, MatchesPlainArithmeticForAnySizeOfProgram) {
  int registers = 0;
  for (const int steps : {1, 5, 30, 2000}) {
    Graph graph;
    std::vector<double> inputs;
    std::vector<Expr> terms;
    std::vector<double> expected{0.0};
    for (int i = 0; i < 23; ++i) {
      inputs.push_back(std::sin(i));
      terms.push_back(random_formula<Expr>(steps, {graph.leaf(Space::kState, i), 2.0 + 0.1 * i}, steps));
      expected.push_back(random_formula<double>(steps, {inputs[i], 2.0 + 0.1 * i}, steps));
      expected[0] += expected.back();
    }
    EXPECT_TRUE(all_near(interpret(backend(), graph, terms, inputs, &registers), expected, 1e-12, 1e-12))
        << steps << " steps";
  }
  EXPECT_GT(registers, 96) << "the largest program should not fit a GPU's shared memory";
}

TEST_P(Interpreter, FunctionsAreExactToAFewUnitsAndFailOutsideTheirDomains) {
  Graph graph;
  const Expr x = graph.leaf(Space::kState, 0);
  const std::vector terms{exp(x), expm1(x), log(x), log1p(x)};
  for (const double value : {1e-300, 1e-12, 0.3, 1.0, 17.5, 690.0}) {
    const std::vector found = interpret(backend(), graph, terms, {value});
    EXPECT_TRUE(all_near(std::span(found).subspan(1),
                         std::vector{std::exp(value), std::expm1(value), std::log(value), std::log1p(value)}, 0.0,
                         1e-15));
  }
  EXPECT_THAT(interpret(backend(), graph, terms, {-1e4}),
              ElementsAre(::testing::_, 0.0, -1.0, ::testing::IsNan(), ::testing::IsNan()));
  EXPECT_EQ(interpret(backend(), graph, terms, {1e4})[1], HUGE_VAL);
  EXPECT_THAT(interpret(backend(), graph, terms, {std::nan("")}), Each(::testing::IsNan()));
}

TEST_P(Interpreter, FunctionsAreAsExactOverTheirWholeRangesAndBesideAnyOthers) {
  std::mt19937 random(2);
  std::uniform_real_distribution<double> uniform(-1.0, 1.0);
  Graph graph;
  std::vector<double> inputs;
  std::vector<Expr> terms;
  std::vector<double> expected;
  const auto add = [&](symbolic::Op op, double value) {
    terms.push_back(apply(op, graph.leaf(Space::kState, static_cast<int>(inputs.size())), {}));
    expected.push_back(apply(op, inputs.emplace_back(value), {}).number());  // By the C library.
  };
  for (int i = 0; i < 301; ++i) {
    const double wide = 705.0 * uniform(random);
    const double near = std::pow(uniform(random), 3.0);
    for (const double value : {wide, near}) add(symbolic::Op::kExp, value);
    for (const double value : {wide, near}) add(symbolic::Op::kExpm1, value);
    for (const double value : {std::exp(wide), 1.0 + near}) add(symbolic::Op::kLog, value);
    for (const double value : {std::exp(wide), near}) add(symbolic::Op::kLog1p, value);
    if (i % 7 == 0) add(symbolic::Op::kLog, 1e-310 * (1.5 + near));  // Below the normal numbers.
    add(symbolic::Op::kSign, std::array{near, 0.0, -0.0, -1e-320}[i % 4]);
  }
  const std::vector found = interpret(backend(), graph, terms, inputs);
  EXPECT_TRUE(all_near(std::span(found).subspan(1), expected, 0.0, 1e-15));
}

TEST_P(Interpreter, LogsAreInfiniteAtTheEndsOfTheirDomains) {
  Graph graph;
  const Expr x = graph.leaf(Space::kState, 0);
  const std::vector terms{log(x), log1p(x - 1.0), exp(log(x) - 1.0)};
  EXPECT_THAT(interpret(backend(), graph, terms, {0.0}), ElementsAre(::testing::_, -HUGE_VAL, -HUGE_VAL, 0.0));
  EXPECT_THAT(interpret(backend(), graph, terms, {HUGE_VAL}), Each(HUGE_VAL));
}

TEST_P(Interpreter, LogGammaAndThreeDerivativesMatchBoost) {
  Graph graph;
  const Expr x = graph.leaf(Space::kState, 0);
  std::vector terms{lgamma(x)};
  while (terms.size() < 4) terms.push_back(gradient(terms.back(), std::vector{x})[0]);
  for (const double value : {1e-30, 1e-4, 0.5, 1.0, 1.4616, 2.0, 7.3, 150.0, 1e6, 1e15, 1e60}) {
    const std::vector found = interpret(backend(), graph, terms, {value});
    // The value and the slope have zeros, beside which only the absolute error is small.
    EXPECT_TRUE(all_near(std::span(found).subspan(1, 2),
                         std::vector{boost::math::lgamma(value), boost::math::digamma(value)}, 1e-14, 1e-14))
        << value;
    EXPECT_TRUE(all_near(std::span(found).subspan(3),
                         std::vector{boost::math::trigamma(value), boost::math::polygamma(2, value)}, 0.0, 1e-13))
        << value;
  }
}

}  // namespace
}  // namespace shoal::testing
