// Operations on whole expressions. None recurses, so a sum of any length is safe.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "symbolic/expr.hpp"

namespace shoal::symbolic {

/// A value for each node, kept only in the pages that are used. So work on a small part of a large graph stays small.
template <class Value>
class ByNode {
 public:
  /// Makes room for all of the graph's present nodes.
  void cover(const Graph& graph) { pages_.resize(graph.size() / kPage + 1); }

  Value& operator[](NodeId id) {
    std::unique_ptr<std::array<Value, kPage>>& page = pages_[static_cast<unsigned>(id) / kPage];
    if (!page) page = std::make_unique<std::array<Value, kPage>>();
    return (*page)[static_cast<unsigned>(id) % kPage];
  }

 private:
  static constexpr unsigned kPage = 256;
  std::vector<std::unique_ptr<std::array<Value, kPage>>> pages_;
};

/// Lists the nodes that an expression is made of. Keep one for many calls: each then costs only what it visits.
class Walker {
 public:
  explicit Walker(const Graph& graph) : graph_(graph) {}

  /// Operands come before their users and `root` is last. A node for which `stop` is true is listed, but not its
  /// operands. The list is valid until the next call.
  template <class Stop>
  const std::vector<NodeId>& nodes(NodeId root, const Stop& stop) {
    order_.clear();
    seen_.cover(graph_);
    ++visit_;
    if (root != kNoNode) pending_.push_back(root);
    while (!pending_.empty()) {
      const NodeId id = pending_.back();
      const Node& node = graph_[id];
      const bool open = seen_[id] != visit_ && !stop(id);
      if (open && unseen(node.a)) {
        pending_.push_back(node.a);
      } else if (open && unseen(node.b)) {
        pending_.push_back(node.b);
      } else {
        pending_.pop_back();
        if (unseen(id)) order_.push_back(id);
        seen_[id] = visit_;
      }
    }
    return order_;
  }

  /// The indices, in ascending order, of the leaves of one space that `root` depends on.
  std::vector<int> leaves(Expr root, Space space);

 private:
  [[nodiscard]] bool unseen(NodeId id) { return id != kNoNode && seen_[id] != visit_; }

  const Graph& graph_;
  std::vector<NodeId> order_;
  std::vector<NodeId> pending_;
  ByNode<int> seen_;
  int visit_ = 0;
};

/// The exact derivatives of `value` in each of the leaves `variables`, as expressions (reverse mode).
std::vector<Expr> gradient(Expr value, std::span<const Expr> variables);

/// Rebuilds expressions of one graph with its leaves replaced, by numbers or by expressions of another graph.
/// With numbers for all leaves, this is evaluation. The source graph is only read.
class Substitution {
 public:
  /// `replace` is called once for each leaf, when it is first met.
  Substitution(const Graph& graph, std::function<Expr(Space, int)> replace)
      : graph_(graph), replace_(std::move(replace)), walker_(graph) {}

  Expr operator()(Expr source);
  /// Replaces a whole subexpression from now on.
  void bind(Expr source, Expr image);

 private:
  void make_room();

  const Graph& graph_;
  std::function<Expr(Space, int)> replace_;
  Walker walker_;
  ByNode<Expr> image_;
  std::vector<bool> known_;
};

}  // namespace shoal::symbolic
