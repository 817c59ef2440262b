// Storage of nodes, each kept once.
#include <algorithm>
#include <bit>
#include <tuple>

#include "symbolic/expr.hpp"

namespace shoal::symbolic {
namespace {

/// What makes two nodes the same. The operands of + and * are stored as written, since terms are later matched by
/// their shape, but their order does not count here.
auto identity(const Node& node) {
  const bool swap = (node.op == Op::kAdd || node.op == Op::kMultiply) && node.b < node.a;
  return std::tuple(node.op, node.space, node.index, swap ? node.b : node.a, swap ? node.a : node.b,
                    std::bit_cast<std::uint64_t>(node.number));
}

std::uint64_t hash(const Node& node) {
  constexpr std::uint64_t kGolden = 0x9E3779B97F4A7C15U;
  std::uint64_t mixed = 0;
  std::apply(
      [&](auto... part) { ((mixed = (std::rotl(mixed, 23) ^ static_cast<std::uint64_t>(part)) * kGolden), ...); },
      identity(node));
  return mixed ^ (mixed >> 32U);
}

}  // namespace

NodeId& Graph::bucket(const Node& node) {
  const std::size_t mask = buckets_.size() - 1;
  std::size_t position = hash(node) & mask;
  while (buckets_[position] != kNoNode && identity(nodes_[buckets_[position]]) != identity(node)) {
    position = (position + 1) & mask;
  }
  return buckets_[position];
}

NodeId Graph::insert(const Node& node) {
  if (2 * nodes_.size() >= buckets_.size()) {
    buckets_.assign(std::max<std::size_t>(512, 4 * buckets_.size()), kNoNode);
    for (NodeId id = 0; id < size(); ++id) bucket(nodes_[id]) = id;
  }
  NodeId& found = bucket(node);
  if (found == kNoNode) {
    found = size();
    nodes_.push_back(node);
  }
  return found;
}

Expr Graph::leaf(Space space, std::int32_t index) {
  return {this,
          insert({.op = Op::kLeaf, .space = space, .spaces = static_cast<std::uint8_t>(bit(space)), .index = index})};
}

NodeId Graph::intern(Expr expr) { return expr.is_number() ? insert(expr.node()) : expr.id(); }

Expr Graph::record(Op op, Expr a) { return {this, insert({.op = op, .spaces = a.node().spaces, .a = intern(a)})}; }

Expr Graph::record(Op op, Expr a, Expr b) {
  const auto spaces = static_cast<std::uint8_t>(a.node().spaces | b.node().spaces);
  return {this, insert({.op = op, .spaces = spaces, .a = intern(a), .b = intern(b)})};
}

}  // namespace shoal::symbolic
