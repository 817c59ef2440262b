#include "symbolic/compile.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <iterator>
#include <numeric>
#include <ranges>
#include <stdexcept>
#include <utility>

#include "symbolic/calculus.hpp"
#include "symbolic/log_gamma.hpp"
#include "symbolic/operation.hpp"

namespace shoal::symbolic {
namespace {

using kernels::Instruction;
using kernels::Opcode;

/// It never throws, and so is compiled to a table, which a processor need not guess its way through.
Opcode opcode_of(Op op) {
  switch (op) {
    case Op::kAdd: return Opcode::kAdd;
    case Op::kSubtract: return Opcode::kSubtract;
    case Op::kMultiply: return Opcode::kMultiply;
    case Op::kNegate: return Opcode::kNegate;
    case Op::kReciprocal: return Opcode::kReciprocal;
    case Op::kSqrt: return Opcode::kSqrt;
    case Op::kExp: return Opcode::kExp;
    case Op::kExpm1: return Opcode::kExpm1;
    case Op::kLog: return Opcode::kLog;
    case Op::kLog1p: return Opcode::kLog1p;
    case Op::kLogPhi: return Opcode::kLogPhi;
    case Op::kSign: return Opcode::kSign;
    case Op::kHeld:  // A copy, as the larger of a value and itself.
    case Op::kMax: return Opcode::kMax;
    case Op::kMin: return Opcode::kMin;
    case Op::kLeaf: return Opcode::kLoad;
    case Op::kNumber:
    case Op::kLogGamma:  // operation_for refuses these four.
    case Op::kDigamma:
    case Op::kTrigamma:
    case Op::kTetragamma: break;
  }
  return Opcode::kLiteral;
}

bool is_sum(Opcode opcode) {
  return opcode == Opcode::kAdd || opcode == Opcode::kSubtract || opcode == Opcode::kAccumulate ||
         opcode == Opcode::kDeduct;
}

/// The form of a sum whose operand on `side` is a product.
Opcode with_product(Opcode sum, int side) {
  if (sum == Opcode::kAdd) return Opcode::kMulAdd;
  if (sum == Opcode::kSubtract) return side == 0 ? Opcode::kMulSub : Opcode::kNegMulAdd;
  return sum == Opcode::kAccumulate ? Opcode::kAccumulateProduct : Opcode::kDeductProduct;
}

template <class Value>
kernels::Range append_rows(const std::vector<std::span<const Value>>& columns, int rows, std::vector<Value>& table) {
  const kernels::Range first_row{static_cast<int>(table.size()), static_cast<int>(columns.size())};
  table.resize(table.size() + rows * columns.size());
  auto next = table.begin() + first_row.first;
  for (int row = 0; row < rows; ++row) {
    for (const std::span<const Value> column : columns) *next++ = column[row];
  }
  return first_row;
}

std::vector<Cell> strided(Cell first, int stride, int count) {
  std::vector<Cell> cells(count);
  for (int i = 0; i < count; ++i) cells[i] = first + i * stride;
  return cells;
}

constexpr Cell kNoCell = -1;
constexpr Cell kComputedAgain = -2;

class Compiler {
 public:
  /// `kept` is empty, or gives by node the cell in which an earlier program left its value, or kComputedAgain.
  /// Each further instance's is `stride` cells on.
  Compiler(const TermGroup& group, kernels::Schedule& schedule, std::span<const Cell> kept = {}, int stride = 0)
      : group_(group), graph_(group.graph()), schedule_(schedule), kept_(kept), stride_(stride) {}

  kernels::Pass compile(std::span<const Output> outputs, Order order) {
    order_operations(outputs);
    if (order == Order::kAsRecorded) restore_recorded_order();
    NodeTable<int> uses = count_uses();
    fuse_products(uses);
    operations_ = with_functions_gathered(operations_, graph_);
    kernels::Pass pass;
    pass.code.first = static_cast<int>(schedule_.code.size());
    pass.registers = assign_registers(std::move(uses));
    pass.code.count = static_cast<int>(schedule_.code.size()) - pass.code.first;
    pass.instances = group_.instances();
    pass.slots = append_rows(slots_, pass.instances, schedule_.indices);
    pass.numbers = append_rows(numbers_, pass.instances, schedule_.numbers);
    return pass;
  }

 private:
  template <class Columns>
  static int add_column(Columns& columns, typename Columns::value_type column) {
    columns.push_back(column);
    return static_cast<int>(columns.size()) - 1;
  }

  [[nodiscard]] bool is_kept(NodeId id) const { return id < std::ssize(kept_) && kept_[id] >= 0; }
  [[nodiscard]] bool is_computed_again(NodeId id) const {
    return id < std::ssize(kept_) && kept_[id] == kComputedAgain;
  }

  std::span<const Cell> kept_cells(NodeId id) {
    if (group_.instances() == 1) return kept_.subspan(id, 1);
    return kept_columns_.emplace_back(strided(kept_[id], stride_, group_.instances()));
  }

  Operation operation_for(NodeId id) {
    if (is_kept(id)) return {.opcode = Opcode::kLoad, .result = id, .position = add_column(slots_, kept_cells(id))};
    const Node& node = graph_[id];
    if (is_log_gamma(node.op)) throw std::logic_error("lgamma was not written out");
    Operation operation{opcode_of(node.op), id, {node.a, node.op == Op::kHeld ? node.a : node.b, kNoNode}};
    if (node.op == Op::kNumber) {
      operation.position = static_cast<int>(schedule_.numbers.size());
      schedule_.numbers.push_back(graph_.number(id));
    } else if (node.op == Op::kLeaf) {
      const TermGroup::Input& input = group_.inputs()[node.index];
      if (input.cells.empty()) operation.opcode = Opcode::kNumber;
      operation.position = input.cells.empty() ? add_column(numbers_, input.numbers) : add_column(slots_, input.cells);
    }
    return operation;
  }

  /// Each output is written as soon as it is known, which keeps few values alive.
  void order_operations(std::span<const Output> outputs) {
    Walker walker(graph_);
    operations_.reserve(graph_.size() + outputs.size());
    slots_.reserve(group_.inputs().size() + outputs.size());
    for (const Output& output : outputs) {
      const bool accumulates = output.write == Write::kAccumulate;
      if (accumulates && output.value.is(0.0)) continue;
      const bool deducts = accumulates && output.value.node().op == Op::kNegate;
      const NodeId root = graph_.intern(deducts ? -output.value : output.value);
      walker.walk(
          root, [&](NodeId id) { return is_kept(id); }, [&](NodeId id) { operations_.push_back(operation_for(id)); });
      const Opcode sum = deducts ? Opcode::kDeduct : Opcode::kAccumulate;
      operations_.push_back(
          {accumulates ? sum : Opcode::kStore, kNoNode, {root, kNoNode, kNoNode}, add_column(slots_, output.cells)});
    }
  }

  /// What an earlier program has already passed moves to just before its first use, as a read does. A write moves to
  /// just after its value.
  void restore_recorded_order() {
    std::vector<NodeId> places(graph_.size(), graph_.size());
    const auto floats = [&](NodeId id) { return graph_[id].a == kNoNode || is_kept(id) || is_computed_again(id); };
    const auto node_of = [&](const Operation& operation) {
      const NodeId id = operation.result == kNoNode ? operation.operands[0] : operation.result;
      return floats(id) ? places[id] : id;
    };
    for (const Operation& operation : std::views::reverse(operations_)) {
      for (const NodeId operand : operation.operands) {
        if (operand != kNoNode)
          places[operand] = std::min(places[operand], operation.result == kNoNode ? operand : node_of(operation));
      }
    }
    // A counting sort, since a program can have millions of operations. Those of a node are already in order: its
    // reads, itself and its writes.
    std::vector<int> next(graph_.size() + 2, 0);
    for (const Operation& operation : operations_) ++next[node_of(operation) + 1];
    std::partial_sum(next.begin(), next.end(), next.begin());
    std::vector<Operation> ordered(operations_.size());
    for (const Operation& operation : operations_) ordered[next[node_of(operation)]++] = operation;
    operations_ = std::move(ordered);
  }

  [[nodiscard]] NodeTable<int> count_uses() const {
    NodeTable<int> uses(graph_);
    for (const Operation& operation : operations_) {
      for (const NodeId operand : operation.operands) ++uses[operand];
    }
    return uses;
  }

  /// A product becomes part of the multiply-adds that use it, if those are all its uses. It keeps `uses` true.
  void fuse_products(NodeTable<int>& uses) {
    NodeTable<bool> is_product(graph_);
    for (const Operation& operation : operations_) is_product[operation.result] = operation.opcode == Opcode::kMultiply;
    NodeTable<int> other_uses = uses;
    std::vector<std::pair<Operation*, int>> sums;  // With the side of the product that each could absorb.
    sums.reserve(operations_.size() / 2);
    for (Operation& operation : operations_) {
      if (!is_sum(operation.opcode)) continue;
      const int side = is_product[operation.operands[1]] ? 1 : 0;
      if (!is_product[operation.operands[side]]) continue;
      --other_uses[operation.operands[side]];
      sums.emplace_back(&operation, side);
    }
    const auto fused = [&](NodeId id) { return is_product[id] && other_uses[id] == 0; };
    for (const auto& [sum, side] : sums) {
      const NodeId id = sum->operands[side];
      if (!fused(id)) continue;
      const Node& product = graph_[id];
      sum->opcode = with_product(sum->opcode, side);
      sum->operands = {product.a, product.b, sum->operands[1 - side]};
      // The last sum takes over the product's own uses of its factors.
      const int added = --uses[id] > 0 ? 1 : 0;
      uses[product.a] += added;
      uses[product.b] += added;
    }
    std::erase_if(operations_, [&](const Operation& operation) { return fused(operation.result); });
  }

  /// Emits the instructions, reusing a register after its value's last use. Returns how many are needed.
  int assign_registers(NodeTable<int> uses) {
    NodeTable<int> register_of(graph_);
    uses[kNoNode] = 0;  // It then never falls to 0.
    // A stack, which is written whether or not it then grows: a branch on a last use could not be foreseen.
    std::vector<int> spare(1);
    std::size_t spare_count = 0;
    int count = 0;
    for (const Operation& operation : operations_) {
      const auto [a, b, c] = operation.operands;
      Instruction instruction{operation.opcode, operation.position, a == kNoNode ? operation.position : register_of[a],
                              register_of[b], register_of[c]};
      for (const NodeId operand : operation.operands) {
        spare[spare_count] = register_of[operand];
        spare_count += --uses[operand] == 0 ? 1 : 0;
      }
      if (operation.result != kNoNode) {
        if (spare_count == 0) {
          spare[spare_count++] = count++;
          spare.emplace_back();
        }
        instruction.target = register_of[operation.result] = spare[--spare_count];
      }
      schedule_.code.push_back(instruction);
    }
    return count;
  }

  const TermGroup& group_;
  Graph& graph_;
  kernels::Schedule& schedule_;
  std::span<const Cell> kept_;
  int stride_;
  std::vector<std::vector<Cell>> kept_columns_;
  std::vector<Operation> operations_;
  std::vector<std::span<const Cell>> slots_;
  std::vector<std::span<const double>> numbers_;
};

/// The outputs with lgamma and its derivatives written out. Empty if the graph has none.
std::vector<Output> without_log_gamma(Graph& graph, std::span<const Output> outputs) {
  std::vector<NodeId> found;
  for (NodeId id = 0; id < graph.size(); ++id) {
    if (is_log_gamma(graph[id].op)) found.push_back(id);
  }
  if (found.empty()) return {};
  Substitution plain(graph, [&](Space space, int index) { return graph.leaf(space, index); });
  for (const NodeId id : found) {
    const Node node = graph[id];
    plain.bind(graph.expr(id), written_out(node.op, plain(graph.expr(node.a))));
  }
  std::vector<Output> changed(outputs.begin(), outputs.end());
  for (Output& output : changed) output.value = plain(output.value);
  return changed;
}

void write_out_log_gamma(Graph& graph, std::vector<std::vector<Output>>& programs) {
  for (std::vector<Output>& outputs : programs) {
    if (std::vector<Output> plain = without_log_gamma(graph, outputs); !plain.empty()) outputs = std::move(plain);
  }
}

/// The outermost functions, such as exp, that the first program computes and a later one uses.
std::vector<NodeId> shared_functions(const Graph& graph, const std::vector<std::vector<Output>>& programs) {
  Walker first(graph);
  for (const Output& output : programs.front()) first.walk(output.value.id(), [](NodeId) {});
  const auto is_shared = [&](NodeId id) { return is_function(opcode_of(graph[id].op)) && first.has_met(id); };
  Walker later(graph);
  std::vector<NodeId> found;
  for (const std::vector<Output>& outputs : std::span(programs).subspan(1)) {
    for (const Output& output : outputs) {
      later.walk(output.value.id(), is_shared, [&](NodeId id) {
        if (is_shared(id)) found.push_back(id);
      });
    }
  }
  return found;
}

/// For each program, the nodes that it is the first to compute and that a later one uses.
std::vector<std::vector<NodeId>> values_to_keep(const Graph& graph, const std::vector<std::vector<Output>>& programs) {
  constexpr int kNobody = -1;
  std::vector<int> first_program(graph.size(), kNobody);
  std::vector<bool> is_listed(graph.size(), false);
  std::vector<std::vector<NodeId>> values(programs.size());
  const auto is_known = [&](NodeId id) { return first_program[id] != kNobody; };
  Walker walker(graph);
  for (int program = 0; program < std::ssize(programs); ++program) {
    walker.forget();
    for (const Output& output : programs[program]) {
      walker.walk(output.value.id(), is_known, [&](NodeId id) {
        if (!is_known(id)) first_program[id] = program;
        if (first_program[id] == program || graph[id].a == kNoNode || is_listed[id]) return;
        is_listed[id] = true;
        values[first_program[id]].push_back(id);
      });
    }
  }
  for (std::vector<NodeId>& own : values) std::ranges::sort(own);
  return values;
}

/// A leaf times a kept value. Its adjoint reads both of those anyway, and to multiply them costs less than a cell.
bool is_cheap_to_compute_again(const Graph& graph, NodeId id, std::span<const Cell> kept) {
  const Node& node = graph[id];
  const auto is_leaf = [&](NodeId operand) { return graph[operand].a == kNoNode; };
  return node.op == Op::kMultiply && ((is_leaf(node.a) && kept[node.b] >= 0) || (is_leaf(node.b) && kept[node.a] >= 0));
}

}  // namespace

kernels::Pass compile_pass(const TermGroup& group, std::span<const Output> outputs, kernels::Schedule& schedule,
                           Order order) {
  const std::vector<Output> plain = without_log_gamma(group.graph(), outputs);
  return Compiler(group, schedule).compile(plain.empty() ? outputs : plain, order);
}

std::vector<kernels::Pass> compile_in_turn(const TermGroup& group, std::vector<std::vector<Output>> programs,
                                           kernels::Schedule& schedule) {
  Graph& graph = group.graph();
  write_out_log_gamma(graph, programs);
  graph.stop_sharing();  // This is the peak of a large model's memory.
  const std::vector<std::vector<NodeId>> to_keep = values_to_keep(graph, programs);
  std::vector<Cell> kept(graph.size(), kNoCell);
  std::vector<kernels::Pass> passes;
  // Seldom less than is needed, and what is not used is never touched. Growing would hold two copies at the peak.
  schedule.code.reserve(schedule.code.size() + graph.size());
  for (std::size_t i = 0; i < programs.size(); ++i) {
    std::vector<Output> outputs = std::move(programs[i]);
    outputs.reserve(outputs.size() + to_keep[i].size());
    std::vector<Cell> afterwards = kept;
    for (const NodeId id : to_keep[i]) {
      afterwards[id] = is_cheap_to_compute_again(graph, id, afterwards) ? kComputedAgain : schedule.allocate(1).first;
      if (afterwards[id] >= 0) outputs.push_back({graph.expr(id), Write::kStore, {afterwards[id]}});
    }
    passes.push_back(Compiler(group, schedule, kept).compile(outputs, Order::kAsRecorded));
    kept = std::move(afterwards);
  }
  return passes;
}

std::vector<kernels::Pass> compile_sharing_functions(const TermGroup& group, std::vector<std::vector<Output>> programs,
                                                     kernels::Schedule& schedule) {
  Graph& graph = group.graph();
  write_out_log_gamma(graph, programs);
  const std::vector<NodeId> functions = shared_functions(graph, programs);
  const auto count = static_cast<int>(functions.size());
  std::vector<Cell> kept(graph.size(), kNoCell);
  std::vector<Output> first;
  for (Cell cell = schedule.allocate(count * group.instances()).first; const NodeId id : functions)
    first.push_back({graph.expr(id), Write::kStore, strided(kept[id] = cell++, count, group.instances())});
  std::ranges::move(programs.front(), std::back_inserter(first));
  std::vector passes{Compiler(group, schedule).compile(first, Order::kByOutput)};
  for (const std::vector<Output>& outputs : std::span(programs).subspan(1))
    passes.push_back(Compiler(group, schedule, kept, count).compile(outputs, Order::kByOutput));
  return passes;
}

}  // namespace shoal::symbolic
