#pragma once

#include <vector>

#include "symbolic/expr.hpp"

namespace shoal::inference {

using symbolic::Expr;

/// A joint negative log density of states, parameters and data: the sum of its terms.
struct Density {
  symbolic::Graph* graph = nullptr;
  int parameter_count = 0;
  /// The place of each state in the Hessian. States that share a term should be near each other.
  std::vector<int> state_places;
  /// Empty, or for each state a value that the search must not pass, where the density is unbounded beyond a barrier.
  std::vector<double> state_ceilings;
  /// The data that all lanes start with.
  std::vector<double> data;
  /// Further data, numbered after those, that each job sets for itself.
  int switch_count = 0;
  std::vector<Expr> terms;
  /// Evaluated at the mode, on request.
  std::vector<Expr> reported;
};

}  // namespace shoal::inference
