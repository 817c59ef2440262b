// The operators and the functions of numbers.
#pragma once

#include <cstddef>
#include <map>
#include <span>
#include <string>

#include "symbolic/expr.hpp"

namespace shoal::language {

using symbolic::Expr;
using Operands = std::span<const Expr>;

struct Function {
  std::size_t arguments = 0;  ///< 0 for any number above 0
  Expr (*apply)(Operands) = nullptr;
  /// It takes all the elements of its arguments at once, and not one of each at a time.
  bool summarises = false;
};

const std::map<std::string, Function, std::less<>>& functions();

}  // namespace shoal::language
