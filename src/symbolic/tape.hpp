#pragma once

#include <span>
#include <vector>

#include "symbolic/expr.hpp"

namespace shoal::symbolic {

/// Expressions as a list of operations, for evaluating them many times on the host. It does not refer to the graph.
class Tape {
 public:
  Tape() = default;
  /// A leaf of any space is the input with its index.
  Tape(const Graph& graph, std::span<const Expr> outputs);

  /// `work` is scratch space, so that several threads can run one tape.
  void run(std::span<const double> inputs, std::vector<double>& outputs, std::vector<double>& work) const;

 private:
  std::vector<Node> steps_;  // Their operands are positions in this list.
  std::vector<double> numbers_;
  std::vector<int> outputs_;
};

}  // namespace shoal::symbolic
