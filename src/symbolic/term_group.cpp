#include "symbolic/term_group.hpp"

#include <algorithm>
#include <map>

#include "symbolic/calculus.hpp"

namespace shoal::symbolic {
namespace {

/// One operation of a term, with operands given by position in the term.
struct ShapeNode {
  Op op = Op::kNumber;
  Space space = Space::kCell;
  int a = -1;
  int b = -1;
  auto operator<=>(const ShapeNode&) const = default;
};

/// A term split into its shape and what fills the shape's inputs and numbers, in order.
struct Dissection {
  std::vector<ShapeNode> shape;
  std::vector<Cell> cells;
  std::vector<double> numbers;
};

class Dissector {
 public:
  Dissector(const Graph& graph, const std::function<Cell(NodeId)>& cell_of)
      : graph_(graph), cell_of_(cell_of), walker_(graph), position_(graph.size()) {}

  const Dissection& operator()(Expr term) {
    parts_.shape.clear();
    parts_.cells.clear();
    parts_.numbers.clear();
    if (term.is_number()) add_number(term.number());
    walker_.forget();
    walker_.walk(
        term.id(), [&](NodeId id) { return hoisted(id); },
        [&](NodeId id) {
          const Node& node = graph_[id];
          if (node.op == Op::kNumber) return;
          if (node.op == Op::kLeaf || hoisted(id)) {
            parts_.cells.push_back(cell_of_(id));
            position_[id] = add(Op::kLeaf, hoisted(id) ? Space::kParameter : node.space);
          } else {
            const int first = operand(node.a);
            position_[id] = add(node.op, Space::kCell, first, operand(node.b));
          }
        });
    return parts_;
  }

 private:
  [[nodiscard]] bool hoisted(NodeId id) const { return graph_[id].spaces == bit(Space::kParameter); }

  /// Field by field: copying a node that was just built stalls the processor.
  int add(Op op, Space space = Space::kCell, int a = -1, int b = -1) {
    ShapeNode& node = parts_.shape.emplace_back();
    node.op = op;
    node.space = space;
    node.a = a;
    node.b = b;
    return static_cast<int>(parts_.shape.size()) - 1;
  }

  int add_number(double number) {
    parts_.numbers.push_back(number);
    return add(Op::kNumber);
  }

  /// Each use of a number stands alone, so that two that happen to be equal do not change the shape.
  int operand(NodeId id) {
    if (id == kNoNode) return -1;
    return graph_[id].op == Op::kNumber ? add_number(graph_.number(id)) : position_[id];
  }

  const Graph& graph_;
  const std::function<Cell(NodeId)>& cell_of_;
  Walker walker_;
  std::vector<int> position_;
  Dissection parts_;
};

struct Collected {
  std::vector<int> members;
  std::vector<Cell> cells;      // [instance][input]
  std::vector<double> numbers;  // [instance][use]
};

template <class Value>
std::vector<Value> column_of(const std::vector<Value>& rows, int row_count, int column) {
  std::vector<Value> values(row_count);
  const std::size_t width = rows.size() / row_count;
  for (int row = 0; row < row_count; ++row) values[row] = rows[row * width + column];
  return values;
}

TermGroup assemble(const std::vector<ShapeNode>& shape, Collected collected) {
  TermGroup group(std::move(collected.members));
  int cells = 0;
  int numbers = 0;
  std::vector<Expr> values;
  values.reserve(shape.size());
  for (const ShapeNode& node : shape) {
    if (node.op == Op::kLeaf) {
      values.push_back(group.read(column_of(collected.cells, group.instances(), cells++), node.space));
    } else if (node.op == Op::kNumber) {
      values.push_back(group.numbers(column_of(collected.numbers, group.instances(), numbers++)));
    } else {
      values.push_back(apply(node.op, values[node.a], node.b < 0 ? Expr() : values[node.b]));
    }
  }
  group.value = values.back();
  return group;
}

}  // namespace

Expr TermGroup::add(Input input) {
  input.symbol = graph_->leaf(Space::kCell, static_cast<int>(inputs_.size()));
  inputs_.push_back(std::move(input));
  return inputs_.back().symbol;
}

Expr TermGroup::read(std::vector<Cell> cells, Space space) { return add({{}, space, std::move(cells), {}}); }

Expr TermGroup::numbers(std::vector<double> values) {
  if (std::adjacent_find(values.begin(), values.end(), std::not_equal_to()) == values.end()) return values.front();
  for (const Input& input : inputs_) {
    if (input.numbers == values) return input.symbol;
  }
  return add({{}, Space::kCell, {}, std::move(values)});
}

std::vector<Expr> TermGroup::symbols(Space space) const {
  std::vector<Expr> found;
  for (const Input& input : inputs_) {
    if (input.space == space) found.push_back(input.symbol);
  }
  return found;
}

std::vector<TermGroup> group_terms(const Graph& graph, std::span<const Expr> terms,
                                   const std::function<Cell(NodeId)>& cell_of) {
  Dissector dissect(graph, cell_of);
  std::map<std::vector<ShapeNode>, Collected> by_shape;
  auto last = by_shape.end();
  for (std::size_t term = 0; term < terms.size(); ++term) {
    const Dissection& parts = dissect(terms[term]);
    // Neighbouring terms are usually the same equation.
    if (term == 0 || last->first != parts.shape) last = by_shape.try_emplace(parts.shape).first;
    Collected& collected = last->second;
    collected.members.push_back(static_cast<int>(term));
    collected.cells.insert(collected.cells.end(), parts.cells.begin(), parts.cells.end());
    collected.numbers.insert(collected.numbers.end(), parts.numbers.begin(), parts.numbers.end());
  }
  std::vector<TermGroup> groups;
  groups.reserve(by_shape.size());
  for (auto& [shape, collected] : by_shape) groups.push_back(assemble(shape, std::move(collected)));
  return groups;
}

}  // namespace shoal::symbolic
