#include "language/formula.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <string_view>
#include <utility>

#include "io/text.hpp"
#include "symbolic/order.hpp"

namespace shoal::language {
namespace {

using Operands = std::span<const Expr>;

/// 0, or NaN if `a` is. A comparison would otherwise hide an undefined value.
Expr undefined_as(Expr a) {
  const Expr bounded = min(max(a, -1.0), 1.0);
  return bounded - max(bounded, -2.0);
}

Expr is_at_least(Expr a, Expr b) { return step(a - b) + undefined_as(a - b); }
Expr is_equal(Expr a, Expr b) { return is_at_least(a, b) * is_at_least(b, a); }
Expr is_true(Expr a) { return 1.0 - is_equal(a, 0.0); }
Expr branch(Expr condition, Expr yes, Expr no) { return select(is_true(condition), yes, no) + undefined_as(condition); }

// An Expr's max and min pass over an undefined second operand. R's are undefined if either is.
Expr larger(Expr a, Expr b) { return 0.5 * max(a, b) + 0.5 * max(b, a); }
Expr smaller(Expr a, Expr b) { return 0.5 * min(a, b) + 0.5 * min(b, a); }

Expr power(Expr base, Expr exponent) {
  constexpr double kMostFactors = 16.0;
  if (base.is_number() && exponent.is_number()) return std::pow(base.number(), exponent.number());
  const double factors = std::abs(exponent.number());
  if (!exponent.is_number() || factors != std::floor(factors) || !(factors <= kMostFactors))
    return branch(exponent, exp(exponent * log(base)), 1.0);
  Expr product = 1.0;
  for (int i = 0; i < static_cast<int>(factors); ++i) product *= base;
  return exponent.number() < 0.0 ? 1.0 / product : product;
}

Expr sum_of(Operands values) { return std::accumulate(values.begin(), values.end(), Expr()); }
Expr mean_of(Operands values) { return sum_of(values) / static_cast<double>(values.size()); }
Expr largest(Operands values) { return std::accumulate(values.begin() + 1, values.end(), values[0], larger); }
Expr smallest(Operands values) { return std::accumulate(values.begin() + 1, values.end(), values[0], smaller); }
Expr choose(Operands x) { return branch(x[0], x[1], x[2]); }

Expr count_true(Operands values) {
  return std::transform_reduce(values.begin(), values.end(), Expr(), std::plus<>(), is_true);
}

Expr sd_of(Operands values) {
  const Expr mean = mean_of(values);
  Expr squares;
  for (const Expr& value : values) squares += square(value - mean);
  return sqrt(squares / (static_cast<double>(values.size()) - 1.0));
}

struct Function {
  std::size_t arguments = 0;  ///< 0 for any number above 0
  Expr (*apply)(Operands) = nullptr;
  /// It takes all the elements of its arguments at once, and not one of each at a time.
  bool summarises = false;
};

const std::map<std::string, Function, std::less<>>& functions() {
  static const std::map<std::string, Function, std::less<>> all{
      {"+", {2, [](Operands x) { return x[0] + x[1]; }}},
      {"-", {2, [](Operands x) { return x[0] - x[1]; }}},
      {"*", {2, [](Operands x) { return x[0] * x[1]; }}},
      {"/", {2, [](Operands x) { return x[0] / x[1]; }}},
      {"^", {2, [](Operands x) { return power(x[0], x[1]); }}},
      {">=", {2, [](Operands x) { return is_at_least(x[0], x[1]); }}},
      {"<=", {2, [](Operands x) { return is_at_least(x[1], x[0]); }}},
      {"<", {2, [](Operands x) { return 1.0 - is_at_least(x[0], x[1]); }}},
      {">", {2, [](Operands x) { return 1.0 - is_at_least(x[1], x[0]); }}},
      {"==", {2, [](Operands x) { return is_equal(x[0], x[1]); }}},
      {"!=", {2, [](Operands x) { return 1.0 - is_equal(x[0], x[1]); }}},
      {"&", {2, [](Operands x) { return branch(x[0], is_true(x[1]), 0.0); }}},
      {"|", {2, [](Operands x) { return branch(x[0], 1.0, is_true(x[1])); }}},
      {"!", {1, [](Operands x) { return is_equal(x[0], 0.0); }}},
      {"if", {3, choose}},
      {"ifelse", {3, choose}},
      {"exp", {1, [](Operands x) { return exp(x[0]); }}},
      {"log", {1, [](Operands x) { return log(x[0]); }}},
      {"sqrt", {1, [](Operands x) { return sqrt(x[0]); }}},
      {"abs", {1, [](Operands x) { return max(x[0], -x[0]); }}},
      {"pmin", {0, smallest}},
      {"pmax", {0, largest}},
      {"min", {0, smallest, true}},
      {"max", {0, largest, true}},
      {"sum", {0, sum_of, true}},
      {"mean", {1, mean_of, true}},
      {"median", {1, [](Operands x) { return median(x) + undefined_as(sum_of(x)); }, true}},
      {"sd", {1, sd_of, true}},
      {"any", {0, [](Operands x) { return is_true(count_true(x)); }, true}},
      {"all", {0, [](Operands x) { return is_equal(count_true(x), static_cast<double>(x.size())); }, true}},
      {"length", {1, [](Operands x) { return Expr(static_cast<double>(x.size())); }, true}}};
  return all;
}

/// Those that pick or arrange elements, by their number of arguments.
const std::map<std::string, std::size_t, std::less<>>& arrangements() {
  static const std::map<std::string, std::size_t, std::less<>> all{{"c", 0}, {"diff", 1}, {"head", 2}, {"tail", 2},
                                                                   {"[", 2}, {":", 2},    {"%%", 2}};
  return all;
}

class Evaluator {
 public:
  Evaluator(const Source& source, const Scope& scope) : source_(source), scope_(scope) {}

  Vector operator()(const Syntax& tree) {  // NOLINT(misc-no-recursion): the parser limits the depth.
    std::vector<Vector> arguments;
    for (const Syntax& argument : tree.arguments) arguments.push_back((*this)(argument));
    Vector result{tree.number};
    if (tree.kind == Syntax::Kind::kName) result = look_up(tree);
    if (tree.kind == Syntax::Kind::kCall) result = call(tree, arguments);
    count(tree, result.size());
    return result;
  }

 private:
  void count(const Syntax& tree, std::size_t values) {
    values_ += values;
    if (values_ > kMostValues)
      source_.refuse(tree.position, fmt::format("this takes over {} values, the limit. Simplify it.", kMostValues));
  }

  template <class Map>
  static void add_names(const Map& map, std::vector<std::string>& names) {
    for (const auto& [name, unused] : map) {
      if (!io::is_among(name, "+ - * / ^ >= <= < > == != & | ! if [ : %%")) names.push_back(name);
    }
  }

  [[nodiscard]] Vector look_up(const Syntax& tree) const {
    if (const auto found = scope_.find(tree.name); found != scope_.end()) return found->second();
    std::vector<std::string> names;
    add_names(scope_, names);
    source_.refuse(tree.position, fmt::format("there is no reference point, constant or variable '{}' here. {}",
                                              io::excerpt(tree.name), io::suggest(tree.name, names)));
  }

  Vector call(const Syntax& tree, const std::vector<Vector>& arguments) {
    const auto function = functions().find(tree.name);
    if (function == functions().end() && !arrangements().contains(tree.name)) {
      std::vector<std::string> names;
      add_names(functions(), names);
      add_names(arrangements(), names);
      source_.refuse(tree.position, fmt::format("there is no function '{}'. {}", io::excerpt(tree.name),
                                                io::suggest(tree.name, names)));
    }
    const std::size_t wanted =
        function == functions().end() ? arrangements().at(tree.name) : function->second.arguments;
    if (arguments.empty() || (wanted > 0 && arguments.size() != wanted)) {
      source_.refuse(tree.position, fmt::format("'{}' has {} arguments. Give it {}.", tree.name, arguments.size(),
                                                wanted > 0 ? std::to_string(wanted) : "at least 1"));
    }
    if (function == functions().end()) return arrange(tree, arguments);
    if (!function->second.summarises) return by_element(tree, function->second, arguments);
    const Vector all = joined(arguments);
    if (tree.name == "median") count(tree, all.size() * kValuesOfSorting);
    return {all.empty() && tree.name != "length" && tree.name != "sum" ? Expr(io::kMissing)
                                                                       : function->second.apply(all)};
  }

  static Vector joined(const std::vector<Vector>& arguments) {
    Vector all;
    for (const Vector& argument : arguments) all.insert(all.end(), argument.begin(), argument.end());
    return all;
  }

  Vector by_element(const Syntax& tree, const Function& function, const std::vector<Vector>& arguments) {
    std::size_t size = 1;
    for (const Vector& argument : arguments) {
      if (argument.size() != 1 && size != 1 && argument.size() != size) {
        source_.refuse(tree.position,
                       fmt::format("these have {} and {} elements. Give them as many, or one.", size, argument.size()));
      }
      if (argument.size() != 1) size = argument.size();
    }
    if (tree.name == "if" && arguments[0].size() != 1)
      source_.refuse(tree.position, "'if' takes one condition. For several, use ifelse().");
    count(tree, size * (arguments.size() - 1));
    Vector result;
    Vector operands;
    for (std::size_t i = 0; i < size; ++i) {
      operands.clear();
      for (const Vector& argument : arguments) operands.push_back(argument[argument.size() == 1 ? 0 : i]);
      result.push_back(function.apply(operands));
    }
    return result;
  }

  /// A lane cannot look up cells by its own values, so such a number must be known in advance.
  [[nodiscard]] int whole(const Syntax& tree, Operands value, int lowest, int highest) const {
    const double number = value.size() == 1 && value[0].is_number() ? value[0].number() : io::kMissing;
    if (number == std::floor(number) && number >= lowest && number <= highest) return static_cast<int>(number);
    source_.refuse(tree.position, fmt::format("'{}' needs a whole number from {} to {} that is the same in every "
                                              "replicate. Give one.",
                                              tree.name, lowest, highest));
  }

  [[nodiscard]] Vector arrange(const Syntax& tree, const std::vector<Vector>& arguments) const {
    constexpr int kLargest = 9999;
    const Vector& x = arguments[0];
    const auto size = static_cast<int>(x.size());
    Vector result;
    if (tree.name == "c") return joined(arguments);
    if (tree.name == "diff") {
      for (int i = 1; i < size; ++i) result.push_back(x[i] - x[i - 1]);
    } else if (tree.name == "[") {
      for (const Expr& place : arguments[1]) result.push_back(x[whole(tree, {&place, 1}, 1, size) - 1]);
    } else if (tree.name == ":") {
      const int first = whole(tree, x, -kLargest, kLargest);
      for (const int i : io::Span{first, whole(tree, arguments[1], first, kLargest)}) result.emplace_back(i);
    } else if (tree.name == "%%") {
      result.emplace_back(whole(tree, x, 0, kLargest) % whole(tree, arguments[1], 1, kLargest));
    } else {
      const int asked = whole(tree, arguments[1], -size, size);
      const int kept = asked < 0 ? size + asked : asked;
      const auto first = x.begin() + (tree.name == "head" ? 0 : size - kept);
      result.assign(first, first + kept);
    }
    return result;
  }

  static constexpr std::size_t kValuesOfSorting = 50;  // For each element.
  const Source& source_;
  const Scope& scope_;
  std::size_t values_ = 0;
};

}  // namespace

Formula::Formula(const io::Value& setting) : source_{{}, setting.where()} {
  if (setting.is_text()) {
    source_.text = setting.text();
    tree_ = parse(source_);
  } else {
    tree_.number = setting.kind() == io::Value::Kind::kFlag ? static_cast<double>(setting.flag()) : setting.number();
  }
}

Expr Formula::value(const Scope& scope) const {
  const Vector result = Evaluator(source_, scope)(tree_);
  if (result.size() != 1)
    source_.refuse(0, fmt::format("this gives {} values. Make one of them, as mean() or sum() does.", result.size()));
  return result[0];
}

}  // namespace shoal::language
