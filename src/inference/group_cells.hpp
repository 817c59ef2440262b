#pragma once

#include <unordered_map>
#include <vector>

#include "inference/objective.hpp"
#include "symbolic/term_group.hpp"

namespace shoal::inference {

/// Sorts expressions of a density into groups that read an objective's cells.
///
/// Coefficients, the hoisted functions of the parameters, get the schedule's next cells as they are met. They are
/// consecutive only if nothing else is allocated meanwhile.
class GroupCells {
 public:
  /// The objective's data and states must have their cells.
  GroupCells(const Density& density, Objective& objective)
      : density_(density), objective_(objective), first_coefficient_(objective.schedule.cells) {}

  std::vector<symbolic::TermGroup> group(std::span<const Expr> expressions) {
    return group_terms(*density_.graph, expressions, [&](symbolic::NodeId id) { return cell_of(id); });
  }

  [[nodiscard]] const std::vector<Expr>& coefficients() const { return coefficients_; }
  [[nodiscard]] kernels::Cell first_coefficient() const { return first_coefficient_; }

 private:
  kernels::Cell cell_of(symbolic::NodeId id) {
    const symbolic::Node& node = (*density_.graph)[id];
    kernels::Schedule& schedule = objective_.schedule;
    if (node.spaces == bit(symbolic::Space::kParameter)) {
      const auto [found, is_new] = coefficient_cells_.try_emplace(id, schedule.cells);
      if (is_new) {
        schedule.allocate(1);
        coefficients_.push_back(density_.graph->expr(id));
      }
      return found->second;
    }
    if (node.space == symbolic::Space::kState) return schedule.plan.newton.states + objective_.state_places[node.index];
    return objective_.datum_cell(node.index);
  }

  const Density& density_;
  Objective& objective_;
  kernels::Cell first_coefficient_;
  std::unordered_map<symbolic::NodeId, kernels::Cell> coefficient_cells_;
  std::vector<Expr> coefficients_;
};

}  // namespace shoal::inference
