// Parts of a fixed-effects density that share a few shapes, run as loops.
//
// One long program waits on memory for its own code, and its adjoint needs every value that it passed on the way. A
// loop's code stays in the cache, and each turn finds its part's slopes while its few values are at hand.
#pragma once

#include <span>
#include <vector>

#include "inference/group_cells.hpp"

namespace shoal::inference {

class RepeatedParts {
 public:
  /// Gives the coefficients and then the parts the schedule's next cells.
  RepeatedParts(const Density& density, std::span<const Expr> parts, Objective& objective);

  /// The expressions of parameters alone that the parts read. The caller stores them before the parts run.
  [[nodiscard]] const std::vector<Expr>& coefficients() const { return cells_.coefficients(); }
  [[nodiscard]] kernels::Cell coefficient_cell(int index) const { return cells_.first_coefficient() + index; }
  [[nodiscard]] kernels::Cell value_cell(int index) const { return values_.first + index; }

  /// Adds the sweep that stores each part's value and slopes.
  void schedule_values();
  /// Adds the sweep that passes each part's adjoint on to its states and coefficients. Every adjoint is `offset` cells
  /// after its value.
  void schedule_adjoints(kernels::Cell offset);

 private:
  void add_sweep(const std::vector<kernels::Pass>& passes);

  kernels::Schedule& schedule_;
  GroupCells cells_;
  std::vector<symbolic::TermGroup> groups_;
  kernels::Range values_;
  std::vector<std::vector<kernels::Cell>> first_slopes_;  // [group][instance]
};

}  // namespace shoal::inference
