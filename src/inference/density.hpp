#pragma once

#include <vector>

#include "symbolic/expr.hpp"

namespace shoal::inference {

using symbolic::Expr;

/// Columns of expressions times a matrix of numbers. The results are leaves of the space kState, [row][column].
struct MatrixProduct {
  int rows = 0;
  std::vector<double> matrix;  ///< [row][inner]
  std::vector<Expr> inputs;    ///< [inner][column]
  int first_state = 0;

  [[nodiscard]] int inner() const { return static_cast<int>(matrix.size()) / rows; }
  [[nodiscard]] int columns() const { return static_cast<int>(inputs.size()) / inner(); }
};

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
  /// The last so many terms are not merged with others. That suits many long terms of one shape, whose sums would each
  /// need a long program of their own.
  int unmerged_count = 0;
  /// Evaluated at the mode, on request.
  std::vector<Expr> reported;

  /// Nothing is integrated out. The only states are then the results of `products`.
  bool fixed_effects_only = false;
  std::vector<MatrixProduct> products;
  /// Parts of the terms that are many and have few shapes, such as each sample's sum of squares. It is only a hint for
  /// speed. It is taken for those that use the last products' results, or data alone, and no switch.
  std::vector<Expr> repeated;
  /// Of a least-squares fit, each over its sd. If there are any, standard errors come from their Jacobian J, by the
  /// Gauss-Newton matrix J'J in place of the Hessian.
  std::vector<Expr> residuals;
  /// The datum that leaf 0 of the space kSwitch stands for. If negative, all those leaves are 1.
  int first_switch = -1;
};

}  // namespace shoal::inference
