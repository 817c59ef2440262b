#include "language/evaluator.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <utility>

#include "io/age_table.hpp"
#include "io/text.hpp"

namespace shoal::language {
namespace {

constexpr int kLargestWhole = 999'999;

/// The functions that pick or arrange elements, or need whole numbers, by their number of arguments.
const std::map<std::string, std::size_t, std::less<>>& arrangements() {
  static const std::map<std::string, std::size_t, std::less<>> all{
      {"c", 0},         {"diff", 1}, {"cumsum", 1}, {"rev", 1}, {"head", 2}, {"tail", 2},
      {"seq_along", 1}, {"[", 2},    {":", 2},      {"%%", 2},  {"%/%", 2},  {"%in%", 2}};
  return all;
}

Vector joined(const std::vector<Sequence>& arguments) {
  Vector all;
  for (const Sequence& argument : arguments) {
    for (std::size_t i = 0; i < argument.size; ++i) all.push_back(argument.at(i));
  }
  return all;
}

Sequence one_after_another(const std::vector<Sequence>& parts) {
  std::vector<std::size_t> starts{0};
  for (const Sequence& part : parts) starts.push_back(starts.back() + part.size);
  return {starts.back(), [parts, starts](std::size_t i) {
            const auto part = std::ranges::upper_bound(starts, i) - starts.begin() - 1;
            return parts[part].at(i - starts[part]);
          }};
}

std::size_t total_size(const std::vector<Sequence>& arguments) {
  return std::transform_reduce(arguments.begin(), arguments.end(), std::size_t{0}, std::plus<>(),
                               [](const Sequence& one) { return one.size; });
}

}  // namespace

Vector Sequence::all() const { return joined({*this}); }

Sequence Sequence::recycled(std::size_t count) const {
  if (size != 1 || count == 1) return *this;
  return {count, [make = at, made = std::make_shared<std::optional<Expr>>()](std::size_t) {
            return *made ? **made : made->emplace(make(0));
          }};
}

Sequence sequence_of(Vector values) {
  if (values.size() == 1) return {1, [value = values[0]](std::size_t) { return value; }};
  const auto shared = std::make_shared<const Vector>(std::move(values));
  return {shared->size(), [shared](std::size_t i) { return (*shared)[i]; }};
}

std::vector<std::string> function_names() {
  std::vector<std::string> names;
  const auto add = [&](const auto& map) {
    for (const auto& [name, unused] : map) {
      if (name[0] >= 'a' && name[0] <= 'z' && name != "if") names.push_back(name);
    }
  };
  add(functions());
  add(arrangements());
  return names;
}

// NOLINTNEXTLINE(misc-no-recursion): the parser limits the depth.
Sequence Evaluator::operator()(const Syntax& tree) {
  std::optional<Sequence> result;
  if (tree.kind == Syntax::Kind::kNumber) {
    result = sequence_of({tree.number});
  } else if (tree.kind != Syntax::Kind::kCall) {
    result = look_up(tree);
  } else if (result = own_call(tree); !result) {
    std::vector<Sequence> arguments;
    for (const Syntax& argument : tree.arguments) {
      if (!argument.label.empty())
        refuse(argument, fmt::format("'{}' takes no argument '{}'. Remove it.", tree.name, argument.label));
      arguments.push_back((*this)(argument));
    }
    result = call(tree, std::move(arguments));
  }
  count(tree, std::max<std::size_t>(result->size, 1));
  return std::move(*result);
}

void Evaluator::refuse(const Syntax& tree, std::string_view problem) const {
  source_.refuse(tree.position, circumstances().append(problem));
}

void Evaluator::count(const Syntax& tree, std::size_t values) {
  values_ += values;
  if (values_ > most_values_)
    refuse(tree, fmt::format("this takes over {} values, the limit. Simplify it.", most_values_));
}

bool Evaluator::is_logical(const Syntax& tree) {
  return tree.kind == Syntax::Kind::kCall && io::is_among(tree.name, "< <= > >= == != & | ! %in% is.na");
}

Sequence Evaluator::call(const Syntax& tree, std::vector<Sequence> arguments) {
  const auto function = functions().find(tree.name);
  if (function == functions().end() && !arrangements().contains(tree.name)) {
    refuse(tree, fmt::format("there is no function '{}'. {}", io::excerpt(tree.name),
                             io::suggest(tree.name, function_names())));
  }
  const std::size_t wanted = function == functions().end() ? arrangements().at(tree.name) : function->second.arguments;
  if (arguments.empty() || (wanted > 0 && arguments.size() != wanted)) {
    refuse(tree, fmt::format("'{}' has {} arguments. Give it {}.", tree.name, arguments.size(),
                             wanted > 0 ? std::to_string(wanted) : "at least 1"));
  }
  if (function == functions().end()) return arrange(tree, arguments);
  return function->second.summarises ? summary(tree, function->second, std::move(arguments))
                                     : by_element(tree, function->second, std::move(arguments));
}

Sequence Evaluator::summary(const Syntax& tree, const Function& function, std::vector<Sequence> arguments) {
  constexpr std::size_t kValuesOfSorting = 50;  // For each element.
  const std::size_t size = total_size(arguments);
  if (tree.name == "median") count(tree, size * kValuesOfSorting);
  if (tree.name == "length") return sequence_of({static_cast<double>(size)});
  if (size == 0 && !io::is_among(tree.name, "sum prod")) return sequence_of({io::kMissing});
  return {1, [this, &tree, &function, all = std::move(arguments)](std::size_t) {
            return apply(tree, function, joined(all));
          }};
}

Sequence Evaluator::by_element(const Syntax& tree, const Function& function, std::vector<Sequence> arguments) {
  std::size_t size = 1;
  for (const Sequence& argument : arguments) {
    if (argument.size != 1 && size != 1 && argument.size != size)
      refuse(tree, fmt::format("these have {} and {} elements. Give them as many, or one.", size, argument.size));
    if (argument.size != 1) size = argument.size;
  }
  if (tree.name == "if" && arguments[0].size != 1) refuse(tree, "'if' takes one condition. For several, use ifelse().");
  count(tree, size * (arguments.size() - 1));
  for (Sequence& argument : arguments) {
    if (argument.size != size) argument = argument.recycled(size);
  }
  const bool branches = io::is_among(tree.name, "if ifelse & |");
  return {size, [this, &tree, &function, branches, all = std::move(arguments)](std::size_t i) {
            Vector operands{all[0].at(i)};
            // A condition that is known shuts off the side that it does not take.
            const bool is_decided = branches && operands[0].is_number() && !std::isnan(operands[0].number());
            const bool holds = !operands[0].is(0.0);
            if (is_decided && all.size() == 3) return all[holds ? 1 : 2].at(i);
            if (is_decided && holds == (tree.name == "|")) return Expr(holds ? 1.0 : 0.0);
            for (std::size_t k = 1; k < all.size(); ++k) operands.push_back(all[k].at(i));
            return apply(tree, function, operands);
          }};
}

/// A lane cannot look up cells by its own values, so such a number must be known in advance.
int Evaluator::whole(const Syntax& tree, const Sequence& value, int lowest, int highest) {
  const double number = value.size == 1 ? known_number(value.at(0)).value_or(io::kMissing) : io::kMissing;
  if (number == std::floor(number) && number >= lowest && number <= highest) return static_cast<int>(number);
  refuse(tree, fmt::format("'{}' needs a whole number from {} to {} that is the same in every replicate. Give one.",
                           tree.name, lowest, highest));
}

/// By position, by a condition for each element, or with one negative position, all but that.
Sequence Evaluator::pick(const Syntax& tree, const Sequence& from, const Sequence& places) {
  const auto size = static_cast<int>(from.size);
  const auto number = [&](std::size_t i, int lowest, int highest) {
    return whole(tree, sequence_of({places.at(i)}), lowest, highest);
  };
  std::vector<int> picked;
  if (is_logical(tree.arguments[1])) {
    if (places.size != from.size)
      refuse(tree, fmt::format("there are {} conditions for {} elements. Give one for each.", places.size, size));
    for (int i = 0; i < size; ++i) {
      if (number(i, 0, 1) == 1) picked.push_back(i);
    }
  } else if (places.size == 1 && known_number(places.at(0)).value_or(0.0) < 0.0) {
    picked.resize(size);
    std::iota(picked.begin(), picked.end(), 0);
    std::erase(picked, -number(0, -size, -1) - 1);
  } else {
    for (std::size_t i = 0; i < places.size; ++i) picked.push_back(number(i, 1, size) - 1);
  }
  // Each is made once, however often it is picked.
  return {picked.size(), [from, picked, made = std::make_shared<std::map<int, Expr>>()](std::size_t i) {
            if (!made->contains(picked[i])) made->emplace(picked[i], from.at(picked[i]));
            return made->at(picked[i]);
          }};
}

Sequence Evaluator::arrange(const Syntax& tree, const std::vector<Sequence>& arguments) {
  const Sequence& x = arguments[0];
  if (tree.name == "[") return pick(tree, x, arguments[1]);
  if (tree.name == "c") return one_after_another(arguments);
  if (tree.name == "rev") return {x.size, [x](std::size_t i) { return x.at(x.size - 1 - i); }};
  if (tree.name == "seq_along") return {x.size, [](std::size_t i) { return Expr(static_cast<double>(i + 1)); }};
  if (tree.name == ":") {
    const int first = whole(tree, x, -kLargestWhole, kLargestWhole);
    // In a model, a backward range is empty, as the ages above the oldest are.
    const int last = whole(tree, arguments[1], source_.is_program ? -kLargestWhole : first, kLargestWhole);
    return {static_cast<std::size_t>(std::max(last - first + 1, 0)),
            [first](std::size_t i) { return Expr(first + static_cast<double>(i)); }};
  }
  if (tree.name == "head" || tree.name == "tail") {
    const auto size = static_cast<int>(x.size);
    const int asked = whole(tree, arguments[1], -size, size);
    const auto kept = static_cast<std::size_t>(asked < 0 ? size + asked : asked);
    return {kept, [x, first = tree.name == "head" ? 0 : x.size - kept](std::size_t i) { return x.at(first + i); }};
  }
  return sequence_of(compute(tree, arguments));
}

Vector Evaluator::compute(const Syntax& tree, const std::vector<Sequence>& arguments) {
  Vector x = arguments[0].all();
  if (tree.name == "cumsum") {
    std::partial_sum(x.begin(), x.end(), x.begin());
  } else if (tree.name == "diff") {
    std::adjacent_difference(x.begin(), x.end(), x.begin());
    if (!x.empty()) x.erase(x.begin());
  } else if (tree.name == "%in%") {
    count(tree, x.size() * arguments[1].size);
    const Vector set = arguments[1].all();
    for (Expr& value : x) {
      Expr matches;
      for (const Expr& member : set) matches = max(functions().at("==").apply(Vector{value, member}), matches);
      value = matches;
    }
  } else {
    const int divisor = whole(tree, arguments[1], 1, kLargestWhole);
    for (Expr& value : x) {
      const int number = whole(tree, sequence_of({value}), 0, kLargestWhole);
      value = tree.name == "%%" ? number % divisor : number / divisor;
    }
  }
  return x;
}

}  // namespace shoal::language
