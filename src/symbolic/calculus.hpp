// Operations on whole expressions. None recurses, so a sum of any length is safe.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "symbolic/expr.hpp"
#include "symbolic/node_table.hpp"

namespace shoal::symbolic {

/// Meets the nodes that expressions are made of, each once until it forgets them. Keep one for many calls: each then
/// costs only what it visits.
class Walker {
 public:
  explicit Walker(const Graph& graph) : graph_(graph), met_(graph) { forget(); }

  /// Calls `visit` for each node of `root` that has not been met, after its operands. A node for which `stop` is true
  /// is visited, but not its operands.
  template <class Stop, class Visit>
  void walk(NodeId root, const Stop& stop, const Visit& visit) {
    met_.cover(graph_);
    pending_.clear();
    for (NodeId id = root;;) {
      while (is_new(id)) {
        const Node& node = graph_[id];
        const bool is_end = node.a == kNoNode || stop(id);
        pending_.push_back({id, is_end ? kNoNode : node.b});
        id = is_end ? kNoNode : node.a;
      }
      for (; !pending_.empty() && pending_.back().next_operand == kNoNode; pending_.pop_back()) {
        visit(pending_.back().user);
        met_[pending_.back().user] = round_;
      }
      if (pending_.empty()) return;
      id = std::exchange(pending_.back().next_operand, kNoNode);
    }
  }

  template <class Visit>
  void walk(NodeId root, const Visit& visit) {
    walk(root, [](NodeId) { return false; }, visit);
  }

  /// Counts a node as met.
  void pass_over(NodeId id);
  [[nodiscard]] bool has_met(NodeId id);
  void forget();

  /// The indices, in ascending order, of all leaves of one space that `root` depends on. They are valid until the next
  /// call. It forgets all nodes, before and after.
  const std::vector<int>& leaves(Expr root, Space space);

 private:
  struct Pending {
    NodeId user = kNoNode;
    NodeId next_operand = kNoNode;
  };

  [[nodiscard]] bool is_new(NodeId id) const { return met_[id] != round_; }

  const Graph& graph_;
  std::vector<Pending> pending_;
  std::vector<int> leaves_;
  NodeTable<std::uint16_t> met_;  // The last round in which each was. kNoNode always counts as met.
  std::uint16_t round_ = 0;
};

/// The exact derivatives of `value` in each of the leaves `variables`, as expressions (reverse mode).
std::vector<Expr> gradient(Expr value, std::span<const Expr> variables);

/// Rebuilds expressions of one graph with its leaves replaced, by numbers or by expressions of another graph.
/// With numbers for all leaves, this is evaluation. The source graph is only read.
class Substitution {
 public:
  /// `replace` is called once for each leaf, when it is first met. It must not use this substitution.
  Substitution(const Graph& graph, std::function<Expr(Space, int)> replace)
      : graph_(graph), replace_(std::move(replace)), walker_(graph) {}

  Expr operator()(Expr source);
  /// Replaces a whole subexpression from now on.
  void bind(Expr source, Expr image);

 private:
  const Graph& graph_;
  std::function<Expr(Space, int)> replace_;
  Walker walker_;
  SparseNodeTable<Expr> image_;
};

}  // namespace shoal::symbolic
