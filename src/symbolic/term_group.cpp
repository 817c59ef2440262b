#include "symbolic/term_group.hpp"

#include <algorithm>
#include <map>
#include <stdexcept>
#include <utility>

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

using Shape = std::vector<ShapeNode>;

/// Splits terms into their shapes and what fills those shapes' inputs and numbers.
class Dissector {
 public:
  explicit Dissector(const Graph& graph) : graph_(graph), walker_(graph), position_(graph) {}

  Shape shape_of(Expr term) {
    Shape shape;
    // Each use of a number stands alone, so that two that happen to be equal do not change the shape.
    const auto operand = [&](NodeId id) {
      if (id == kNoNode) return -1;
      if (graph_[id].op != Op::kNumber) return position_[id];
      shape.emplace_back();
      return static_cast<int>(shape.size()) - 1;
    };
    if (term.is_number()) shape.emplace_back();
    walker_.forget();
    walker_.walk(
        term.id(), [&](NodeId id) { return hoisted(id); },
        [&](NodeId id) {
          ShapeNode part = kind_of(id);
          if (part.op == Op::kNumber) return;
          if (part.op != Op::kLeaf) {
            part.a = operand(graph_[id].a);
            part.b = operand(graph_[id].b);
          }
          position_[id] = static_cast<int>(shape.size());
          shape.push_back(part);
        });
    return shape;
  }

  /// Whether the term has this shape, which is much quicker to tell than what shape it has. If so, node() follows it.
  bool matches(Expr term, const Shape& shape) {
    if (term.is_number()) return shape.back().op == Op::kNumber;
    nodes_.assign(shape.size(), kNoNode);
    nodes_.back() = term.id();
    const auto takes = [&](int position, NodeId id) {
      if (position < 0) return true;
      if (nodes_[position] == kNoNode) nodes_[position] = id;
      return nodes_[position] == id;
    };
    for (auto i = static_cast<int>(shape.size()) - 1; i >= 0; --i) {
      const NodeId id = nodes_[i];
      const ShapeNode kind = kind_of(id);
      if (kind.op != shape[i].op || kind.space != shape[i].space) return false;
      if (!takes(shape[i].a, graph_[id].a) || !takes(shape[i].b, graph_[id].b)) return false;
      // Only a number may fill two places.
      const int other = std::exchange(position_[id], i);
      if (kind.op != Op::kNumber && other > i && other < std::ssize(nodes_) && nodes_[other] == id) return false;
    }
    return true;
  }

  [[nodiscard]] NodeId node(std::size_t position) const { return nodes_[position]; }

 private:
  [[nodiscard]] bool hoisted(NodeId id) const { return graph_[id].spaces == bit(Space::kParameter); }

  /// Without operands.
  [[nodiscard]] ShapeNode kind_of(NodeId id) const {
    if (hoisted(id)) return {Op::kLeaf, Space::kParameter};
    return {graph_[id].op, graph_[id].op == Op::kLeaf ? graph_[id].space : Space::kCell};
  }

  const Graph& graph_;
  Walker walker_;
  NodeTable<int> position_;  // In the last shape that had the node.
  std::vector<NodeId> nodes_;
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

TermGroup assemble(const Shape& shape, Collected collected) {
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
  constexpr std::size_t kMostRecent = 4;
  Dissector dissector(graph);
  std::map<Shape, Collected> by_shape;
  std::vector<std::pair<const Shape, Collected>*> recent;  // Neighbouring terms are usually a few equations in turn.
  for (std::size_t term = 0; term < terms.size(); ++term) {
    const auto matches = [&](const auto* group) { return dissector.matches(terms[term], group->first); };
    auto found = std::ranges::find_if(recent, matches);
    if (found == recent.end()) {
      if (recent.size() == kMostRecent) recent.pop_back();
      found = recent.insert(recent.end(), &*by_shape.try_emplace(dissector.shape_of(terms[term])).first);
      if (!matches(*found)) throw std::logic_error("a term does not have its own shape");
    }
    std::rotate(recent.begin(), found, found + 1);
    auto& [shape, collected] = *recent.front();
    collected.members.push_back(static_cast<int>(term));
    for (std::size_t i = 0; i < shape.size(); ++i) {
      if (shape[i].op == Op::kLeaf) collected.cells.push_back(cell_of(dissector.node(i)));
      if (shape[i].op == Op::kNumber)
        collected.numbers.push_back(terms[term].is_number() ? terms[term].number() : graph.number(dissector.node(i)));
    }
  }
  std::vector<TermGroup> groups;
  groups.reserve(by_shape.size());
  for (auto& [shape, collected] : by_shape) groups.push_back(assemble(shape, std::move(collected)));
  return groups;
}

}  // namespace shoal::symbolic
