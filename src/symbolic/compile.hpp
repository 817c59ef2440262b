#pragma once

#include <cstdint>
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

/// In what order operations come. Either way the aim is to keep few values alive.
enum class Order : std::uint8_t {
  kByOutput,    ///< all that the first output needs, then the second: for outputs that share little
  kAsRecorded,  ///< for a long adjoint, whose outputs all gather their terms together
};

/// Compiles the outputs to one straight-line program, and appends it and its instance tables to the schedule.
/// No instance may read a cell that the pass writes.
kernels::Pass compile_pass(const TermGroup& group, std::span<const Output> outputs, kernels::Schedule& schedule,
                           Order order = Order::kByOutput);

/// The same, as recorded, for programs of one instance that run one after another. A value that several need is
/// computed by the first, and waits in a new cell for the others. The group's graph stops sharing new nodes.
std::vector<kernels::Pass> compile_in_turn(const TermGroup& group, std::vector<std::vector<Output>> programs,
                                           kernels::Schedule& schedule);

/// For programs that run after the first, on the same inputs. They read from new cells the functions, such as exp, that
/// it has computed, and do all other arithmetic again.
std::vector<kernels::Pass> compile_sharing_functions(const TermGroup& group, std::vector<std::vector<Output>> programs,
                                                     kernels::Schedule& schedule);

}  // namespace shoal::symbolic
