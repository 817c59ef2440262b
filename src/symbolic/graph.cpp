// Storage of nodes, each kept once.
#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <stdexcept>
#include <utility>
#include <vector>

#include "symbolic/expr.hpp"

namespace shoal::symbolic {
namespace {

std::uint32_t hash(std::array<std::uint64_t, 2> words) {
  constexpr std::uint64_t kGolden = 0x9E3779B97F4A7C15U;
  std::uint64_t mixed = 0;
  for (const std::uint64_t word : words) mixed = (std::rotl(mixed, 23) ^ word ^ (word >> 32U)) * kGolden;
  return static_cast<std::uint32_t>(mixed >> 32U);
}

/// The operands of + and * are stored as written, since terms are later matched by their shape, but their order does
/// not count here.
bool commutes(Op op) { return op == Op::kAdd || op == Op::kMultiply; }

}  // namespace

inline std::array<std::uint64_t, 2> Graph::identity(const Node& node) const {
  const auto joined = [](auto high, auto low) {
    return std::uint64_t{static_cast<std::uint32_t>(high)} << 32U | static_cast<std::uint32_t>(low);
  };
  const auto kind = static_cast<std::uint64_t>(node.op);
  if (node.op == Op::kNumber) return {kind, std::bit_cast<std::uint64_t>(numbers_[node.index])};
  const bool swap = commutes(node.op) && node.b < node.a;
  return {kind, swap ? joined(node.b, node.a) : joined(node.a, node.b)};
}

NodeId& Graph::place_in_table(const Node& node) {
  const auto same = [&, wanted = identity(node)](NodeId id) {
    const auto [kind, content] = identity(nodes_[id]);
    return kind == wanted[0] && content == wanted[1];
  };
  const auto probe = [this](std::uint32_t code, const auto& matches) -> Bucket& {
    const std::size_t mask = buckets_.size() - 1;
    std::size_t i = code & mask;
    while (buckets_[i].id != kNoNode && !(buckets_[i].code == code && matches(buckets_[i].id))) i = (i + 1) & mask;
    return buckets_[i];
  };
  if (2 * filled_buckets_ >= buckets_.size()) {
    const std::size_t size = std::max<std::size_t>(256, 4 * buckets_.size());
    for (const Bucket& bucket : std::exchange(buckets_, std::vector<Bucket>(size))) {
      if (bucket.id != kNoNode) probe(bucket.code, [](NodeId) { return false; }) = bucket;
    }
  }
  const std::uint32_t code = hash(identity(node));
  Bucket& bucket = probe(code, same);
  filled_buckets_ += bucket.id == kNoNode ? 1 : 0;
  bucket.code = code;
  return bucket.id;
}

/// A large graph's table does not fit in the cache. But few nodes are the later operand of more than two others, and
/// that operand is usually recent, so most nodes are found beside it.
inline NodeId& Graph::place_of(const Node& node) {
  if (node.a != kNoNode) {
    for (NodeId& user : first_users_[std::max(node.a, node.b)]) {
      if (user == kNoNode) return user;
      const Node& other = nodes_[user];
      if (other.op == node.op && std::min(other.a, other.b) == std::min(node.a, node.b) &&
          (other.a == node.a || commutes(node.op)))
        return user;
    }
  }
  return place_in_table(Node(node));
}

[[gnu::always_inline]] inline NodeId Graph::append(const Node& node) {
  if (shares_) first_users_.push_back({kNoNode, kNoNode});
  nodes_.push_back({});
  nodes_.back() = node;
  return size() - 1;
}

[[gnu::always_inline]] inline NodeId Graph::insert(const Node& node) {
  if (!shares_) return append(node);
  NodeId& place = place_of(node);
  if (place != kNoNode) return place;
  place = size();
  return append(node);
}

void Graph::stop_sharing() {
  shares_ = false;
  first_users_ = std::vector<std::array<NodeId, 2>>();
  buckets_ = std::vector<Bucket>();
}

Expr Graph::leaf(Space space, std::int32_t index) {
  if (index < 0) throw std::logic_error("a leaf has a negative index");
  std::vector<NodeId>& known = leaves_[static_cast<std::size_t>(space)];
  if (index >= std::ssize(known)) known.resize(2 * index + 1, kNoNode);
  if (known[index] == kNoNode)
    known[index] =
        append({.op = Op::kLeaf, .space = space, .spaces = static_cast<std::uint8_t>(bit(space)), .index = index});
  return {this, known[index]};
}

void Graph::require_own(Expr expr) const {
  if (!expr.is_number() && expr.graph() != this) throw std::logic_error("expressions of two graphs were mixed");
}

NodeId Graph::intern(Expr expr) {
  if (expr.graph() == this) return expr.id();
  require_own(expr);
  return intern_number(expr.number());
}

[[gnu::noinline]] NodeId Graph::intern_number(double number) {
  const auto index = static_cast<std::int32_t>(numbers_.size());
  numbers_.push_back(number);
  const NodeId id = insert({.index = index});
  if (nodes_[id].index != index) numbers_.pop_back();
  return id;
}

Expr Graph::record(Op op, Expr a) {
  const NodeId operand = intern(a);
  return {this, insert({.op = op, .spaces = nodes_[operand].spaces, .a = operand})};
}

Expr Graph::record(Op op, Expr a, Expr b) {
  const NodeId first = intern(a);
  const NodeId second = intern(b);
  const auto spaces = static_cast<std::uint8_t>(nodes_[first].spaces | nodes_[second].spaces);
  return {this, insert({.op = op, .spaces = spaces, .a = first, .b = second})};
}

}  // namespace shoal::symbolic
