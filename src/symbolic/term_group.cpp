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
    for (const NodeId id : walker_.nodes(term.id(), [&](NodeId at) { return hoisted(at); })) {
      const Node& node = graph_[id];
      if (node.op == Op::kNumber) continue;
      if (node.op == Op::kLeaf || hoisted(id)) {
        parts_.cells.push_back(cell_of_(id));
        position_[id] = add({.op = Op::kLeaf, .space = hoisted(id) ? Space::kParameter : node.space});
      } else {
        position_[id] = add({.op = node.op, .a = operand(node.a), .b = operand(node.b)});
      }
    }
    return parts_;
  }

 private:
  [[nodiscard]] bool hoisted(NodeId id) const { return graph_[id].spaces == bit(Space::kParameter); }

  int add(ShapeNode node) {
    parts_.shape.push_back(node);
    return static_cast<int>(parts_.shape.size()) - 1;
  }

  int add_number(double number) {
    parts_.numbers.push_back(number);
    return add({});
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
  std::vector<std::vector<Cell>> cells;      // [input][instance]
  std::vector<std::vector<double>> numbers;  // [use][instance]
};

template <class Value>
void append_instance(std::vector<std::vector<Value>>& columns, const std::vector<Value>& row) {
  columns.resize(row.size());
  for (std::size_t i = 0; i < row.size(); ++i) columns[i].push_back(row[i]);
}

TermGroup assemble(const std::vector<ShapeNode>& shape, Collected collected) {
  TermGroup group(std::move(collected.members));
  auto cells = collected.cells.begin();
  auto numbers = collected.numbers.begin();
  std::vector<Expr> values;
  for (const ShapeNode& node : shape) {
    if (node.op == Op::kLeaf) {
      values.push_back(group.read(std::move(*cells++), node.space));
    } else if (node.op == Op::kNumber) {
      values.push_back(group.numbers(std::move(*numbers++)));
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
  for (std::size_t term = 0; term < terms.size(); ++term) {
    const Dissection& parts = dissect(terms[term]);
    Collected& collected = by_shape[parts.shape];
    collected.members.push_back(static_cast<int>(term));
    append_instance(collected.cells, parts.cells);
    append_instance(collected.numbers, parts.numbers);
  }
  std::vector<TermGroup> groups;
  groups.reserve(by_shape.size());
  for (auto& [shape, collected] : by_shape) groups.push_back(assemble(shape, std::move(collected)));
  return groups;
}

}  // namespace shoal::symbolic
