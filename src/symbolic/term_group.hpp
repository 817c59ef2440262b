// Terms of one shape share one program.
//
// A model writes out every age and year. Those expressions differ only in their leaves and numbers, so they are
// sorted into groups, and each group is differentiated and compiled once, with a table row for each instance.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "kernels/schedule.hpp"
#include "symbolic/expr.hpp"

namespace shoal::symbolic {

using kernels::Cell;

inline std::vector<Cell> shifted(std::vector<Cell> cells, Cell offset) {
  for (Cell& cell : cells) cell += offset;
  return cells;
}

/// One expression over inputs whose source differs from instance to instance.
class TermGroup {
 public:
  struct Input {
    Expr symbol;
    Space space = Space::kCell;   ///< what it was in the model; a hoisted subexpression counts as a parameter
    std::vector<Cell> cells;      ///< by instance, or empty if
    std::vector<double> numbers;  ///< these are given instead
  };

  /// `members` says which term each instance is.
  explicit TermGroup(std::vector<int> members) : members_(std::move(members)) {}

  Expr read(std::vector<Cell> cells, Space space = Space::kCell);
  /// A plain number if all instances have the same one.
  Expr numbers(std::vector<double> values);

  [[nodiscard]] const std::vector<int>& members() const { return members_; }
  [[nodiscard]] int instances() const { return static_cast<int>(members_.size()); }
  [[nodiscard]] const std::vector<Input>& inputs() const { return inputs_; }
  /// The symbols of the inputs that came from one space.
  [[nodiscard]] std::vector<Expr> symbols(Space space) const;
  [[nodiscard]] const std::vector<Cell>& cells_of(Expr symbol) const { return inputs_[symbol.node().index].cells; }
  [[nodiscard]] Graph& graph() const { return *graph_; }

  Expr value;

 private:
  Expr add(Input input);

  std::unique_ptr<Graph> graph_ = std::make_unique<Graph>();
  std::vector<int> members_;
  std::vector<Input> inputs_;
};

/// Sorts terms into groups, keeping their order within each.
///
/// `cell_of` gives the cell that holds a node. It is asked for leaves, and for the largest subexpressions that
/// depend on parameters alone, which are thereby hoisted out of the terms.
std::vector<TermGroup> group_terms(const Graph& graph, std::span<const Expr> terms,
                                   const std::function<Cell(NodeId)>& cell_of);

}  // namespace shoal::symbolic
