// An expression that a user wrote, turned into Expr:
//
//   const Formula rule(study["rule"]["f"]);                         // "0.3 * min(1, ssb / 150000)"
//   const Expr f = rule.value({{"ssb", [&] { return Vector{ssb}; }}});
//
// With plain numbers for its names it gives a plain number. Otherwise it runs in lanes, like any other Expr.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "io/value.hpp"
#include "language/evaluator.hpp"

namespace shoal::language {

/// What each name means. A value is made only if the expression uses it.
using Scope = std::map<std::string, std::function<Vector()>, std::less<>>;

/// Gives a name one value.
inline void define(Scope& scope, const std::string& name, Expr value) {
  scope[name] = [value] { return Vector{value}; };
}

/// Of all the values that one evaluation makes.
inline constexpr std::size_t kMostValues = 100'000;

class Formula {
 public:
  /// From text, a number, or true or false. Refuses bad syntax.
  explicit Formula(const io::Value& setting);

  /// Refuses an unknown name or function, vectors that do not match, and a result that is not one number.
  [[nodiscard]] Expr value(const Scope& scope) const;

 private:
  Source source_;
  Syntax tree_;
};

}  // namespace shoal::language
