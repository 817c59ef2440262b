#pragma once

#include <span>
#include <vector>

#include "kernels/schedule.hpp"
#include "symbolic/term_group.hpp"

namespace shoal::symbolic {

enum class Write : std::uint8_t { kStore, kAccumulate };

/// An expression over a group's inputs, and where each instance puts it.
struct Output {
  Expr value;
  Write write = Write::kStore;
  std::vector<Cell> cells;
};

/// Compiles the outputs to one straight-line program, and appends it and its instance tables to the schedule.
/// No instance may read a cell that the pass writes.
kernels::Pass compile_pass(const TermGroup& group, std::span<const Output> outputs, kernels::Schedule& schedule);

}  // namespace shoal::symbolic
