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
    std::unique_ptr<Page>& page = pages_[static_cast<unsigned>(id) / kPage];
    if (!page) [[unlikely]]
      page = new_page();
    return (*page)[static_cast<unsigned>(id) % kPage];
  }

 private:
  static constexpr unsigned kPage = 256;
  using Page = std::array<Value, kPage>;

  [[gnu::noinline]] static std::unique_ptr<Page> new_page() { return std::make_unique<Page>(); }

  std::vector<std::unique_ptr<Page>> pages_;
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
    // Walking is much of the time to compile a model, so the innermost node stays out of the stack.
    for (NodeId id = root; id != kNoNode;) {
      const Node& node = graph_[id];
      const bool open = !stop(id);
      const NodeId next = !open ? kNoNode : unseen(node.a) ? node.a : unseen(node.b) ? node.b : kNoNode;
      if (next != kNoNode) {
        pending_.emplace_back(std::exchange(id, next));
        continue;
      }
      order_.emplace_back(id);
      seen_[id] = visit_;
      id = pending_.empty() ? kNoNode : pending_.back();
      if (id != kNoNode) pending_.pop_back();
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
