#pragma once

#include <array>
#include <vector>

#include "kernels/plan.hpp"
#include "symbolic/expr.hpp"

namespace shoal::symbolic {

/// An instruction whose operands are still nodes.
struct Operation {
  kernels::Opcode opcode = kernels::Opcode::kLiteral;
  NodeId result = kNoNode;  ///< kNoNode for a write
  std::array<NodeId, 3> operands{kNoNode, kNoNode, kNoNode};
  int position = 0;  ///< the slot or table entry of a read or a write
};

/// The same operations, with each function such as exp held back until others of its kind can run beside it. One
/// alone leaves the processor waiting on its long chain of steps, and interrupts the generated code. Nothing moves
/// far, so few more values are alive at once.
std::vector<Operation> with_functions_gathered(const std::vector<Operation>& operations, const Graph& graph);

}  // namespace shoal::symbolic
