#include "symbolic/calculus.hpp"

#include <ranges>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

namespace shoal::symbolic {
namespace {

/// The derivative of a node's value in one of its operands.
Expr partial(Graph& graph, NodeId id, bool in_first) {
  const Node node = graph[id];
  const Expr value = graph.expr(id);
  const Expr a = graph.expr(node.a);
  switch (node.op) {
    case Op::kAdd: return 1.0;
    case Op::kSubtract: return in_first ? 1.0 : -1.0;
    case Op::kMultiply: return in_first ? graph.expr(node.b) : a;
    case Op::kNegate: return -1.0;
    case Op::kReciprocal: return -square(value);
    case Op::kSqrt: return 0.5 / value;
    case Op::kExp: return value;
    case Op::kExpm1: return value + 1.0;
    case Op::kLog: return 1.0 / a;
    case Op::kLog1p: return 1.0 / (1.0 + a);
    case Op::kLogPhi: return exp(-0.5 * square(a) - value - 0.5 * std::log(2.0 * std::numbers::pi));
    case Op::kMax:
    case Op::kMin: {
      const Expr takes_first = step(node.op == Op::kMax ? a - graph.expr(node.b) : graph.expr(node.b) - a);
      return in_first ? takes_first : 1.0 - takes_first;
    }
    case Op::kLogGamma: return apply(Op::kDigamma, a, {});
    case Op::kDigamma: return apply(Op::kTrigamma, a, {});
    case Op::kTrigamma: return apply(Op::kTetragamma, a, {});
    case Op::kTetragamma: throw std::logic_error("lgamma has no fourth derivative");
    case Op::kHeld:
    case Op::kSign:
    case Op::kNumber:
    case Op::kLeaf: break;
  }
  return 0.0;
}

}  // namespace

void Walker::forget() {
  if (++round_ == 0) {
    met_ = NodeTable<std::uint16_t>(graph_);
    round_ = 1;
  }
  met_[kNoNode] = round_;
}

void Walker::pass_over(NodeId id) {
  met_.cover(graph_);
  met_[id] = round_;
}

bool Walker::has_met(NodeId id) {
  met_.cover(graph_);
  return !is_new(id);
}

const std::vector<int>& Walker::leaves(Expr root, Space space) {
  graph_.require_own(root);
  met_.cover(graph_);
  forget();
  leaves_.clear();
  pending_.clear();
  // Order does not matter here, which makes this quicker than walk().
  const auto meet = [&](NodeId id) {
    if (std::exchange(met_[id], round_) == round_ || (graph_[id].spaces & bit(space)) == 0) return;
    graph_[id].op == Op::kLeaf ? leaves_.push_back(graph_[id].index) : pending_.push_back({id});
  };
  meet(root.id());
  while (!pending_.empty()) {
    const Node& node = graph_[pending_.back().user];
    pending_.pop_back();
    meet(node.a);
    meet(node.b);
  }
  forget();
  std::ranges::sort(leaves_);
  return leaves_;
}

std::vector<Expr> gradient(Expr value, std::span<const Expr> variables) {
  std::vector<Expr> slopes(variables.size());
  if (value.is_number()) return slopes;
  Graph& graph = *value.graph();
  NodeTable<bool> varies(graph);
  for (const Expr& variable : variables) {
    graph.require_own(variable);
    varies[variable.id()] = true;
  }
  std::vector<NodeId> order;  // Of the operations that vary.
  Walker(graph).walk(value.id(), [&](NodeId id) {
    if (!varies[graph[id].a] && !varies[graph[id].b]) return;
    varies[id] = true;
    order.push_back(id);
  });

  std::vector<Expr> adjoint(graph.size());
  adjoint[value.id()] = 1.0;
  for (const NodeId id : std::views::reverse(order)) {
    const Node node = graph[id];
    if (adjoint[id].is(0.0)) continue;
    if (node.op == Op::kMultiply && node.a == node.b && varies[node.a]) {
      adjoint[node.a] += (2.0 * adjoint[id]) * graph.expr(node.a);
      continue;
    }
    if (varies[node.a]) adjoint[node.a] += adjoint[id] * partial(graph, id, true);
    if (varies[node.b]) adjoint[node.b] += adjoint[id] * partial(graph, id, false);
  }
  for (std::size_t i = 0; i < variables.size(); ++i) slopes[i] = adjoint[variables[i].id()];
  return slopes;
}

void Substitution::bind(Expr source, Expr image) {
  if (source.is_number()) return;
  graph_.require_own(source);
  image_.cover(graph_);
  image_[source.id()] = image;
  walker_.pass_over(source.id());
}

Expr Substitution::operator()(Expr source) {
  if (source.is_number()) return source;
  graph_.require_own(source);
  image_.cover(graph_);
  walker_.walk(source.id(), [&](NodeId id) {
    const Node node = graph_[id];
    if (node.op == Op::kNumber) {
      image_[id] = graph_.number(id);
    } else if (node.op == Op::kLeaf) {
      image_[id] = replace_(node.space, node.index);
    } else {
      image_[id] = apply(node.op, image_[node.a], node.b == kNoNode ? Expr() : image_[node.b]);
    }
  });
  return image_[source.id()];
}

}  // namespace shoal::symbolic
