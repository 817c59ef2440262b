// Symbolic scalars. Arithmetic on an Expr records a node in a graph instead of computing a number:
//
//   Graph graph;
//   const Expr x = graph.leaf(Space::kState, 0);
//   const Expr y = exp(2.0 * x);   // A node. Asking for it again gives the same node.
//
// Equal subexpressions are shared, numbers are folded, and zeros and ones are dropped as the graph is built.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <vector>

namespace shoal::symbolic {

using NodeId = std::int32_t;
inline constexpr NodeId kNoNode = -1;

/// The kinds of variable that a leaf can be.
enum class Space : std::uint8_t { kState, kParameter, kDatum, kCell, kSwitch };
inline constexpr std::size_t kSpaceCount = 5;

constexpr unsigned bit(Space space) { return 1U << static_cast<unsigned>(space); }

enum class Op : std::uint8_t {
  kNumber,
  kLeaf,
  kAdd,
  kSubtract,
  kMultiply,
  kNegate,
  kReciprocal,
  kSqrt,
  kExp,
  kExpm1,
  kLog,
  kLog1p,
  kLogPhi,
  kSign,
  kMax,
  kMin,
  kHeld,
  // Each is the derivative of the one before. See log_gamma.hpp.
  kLogGamma,
  kDigamma,
  kTrigamma,
  kTetragamma,
};

/// Operands always have lower ids than the nodes that use them.
struct Node {
  Op op = Op::kNumber;
  Space space = Space::kState;  ///< of a leaf
  std::uint8_t spaces = 0;      ///< the bit() of every space that the value depends on
  std::int32_t index = 0;       ///< of a leaf within its space, or of a number within its graph's table
  NodeId a = kNoNode;
  NodeId b = kNoNode;
};

class Graph;

/// A plain number, or a node of a graph that must outlive it. Using it with another graph's nodes throws
/// std::logic_error.
class Expr {
 public:
  // NOLINTNEXTLINE(google-explicit-constructor): numbers are expressions.
  Expr(double number = 0.0) : content_(std::bit_cast<std::int64_t>(number)) {}

  [[nodiscard]] bool is_number() const { return graph_ == nullptr; }
  [[nodiscard]] bool is(double number) const { return is_number() && this->number() == number; }
  /// 0 for a node.
  [[nodiscard]] double number() const { return is_number() ? std::bit_cast<double>(content_) : 0.0; }
  [[nodiscard]] Graph* graph() const { return graph_; }
  /// kNoNode for a plain number.
  [[nodiscard]] NodeId id() const { return is_number() ? kNoNode : static_cast<NodeId>(content_); }
  [[nodiscard]] Node node() const;
  [[nodiscard]] bool depends_on(Space space) const { return (node().spaces & bit(space)) != 0; }

 private:
  friend class Graph;
  Expr(Graph* graph, NodeId id) : graph_(graph), content_(id) {}

  Graph* graph_ = nullptr;
  std::int64_t content_ = 0;  // A node's id or a number's bits, so that the whole is passed in two registers.
};

class Graph {
 public:
  Graph() = default;
  Graph(const Graph&) = delete;
  Graph& operator=(const Graph&) = delete;
  ~Graph() = default;

  /// A space's indices count up from 0, without large gaps.
  Expr leaf(Space space, std::int32_t index);
  /// Records an operation as it stands. Use apply() or the operators, which simplify first.
  Expr record(Op op, Expr a);
  Expr record(Op op, Expr a, Expr b);
  /// The node of an expression; a plain number is given one.
  NodeId intern(Expr expr);
  /// Throws std::logic_error for a node of another graph, whose id would mean something else here.
  void require_own(Expr expr) const;

  /// Frees the index by which equal nodes are shared, which is about half of the memory. Later operations are all new.
  void stop_sharing();

  [[nodiscard]] Expr expr(NodeId id) { return nodes_[id].op == Op::kNumber ? Expr(number(id)) : Expr(this, id); }
  /// The value of a kNumber node.
  [[nodiscard]] double number(NodeId id) const { return numbers_[nodes_[id].index]; }
  [[nodiscard]] const Node& operator[](NodeId id) const { return nodes_[id]; }
  [[nodiscard]] NodeId size() const { return static_cast<NodeId>(nodes_.size()); }

 private:
  struct Bucket {
    std::uint32_t code = 0;
    NodeId id = kNoNode;
  };

  /// Two words that are equal for two nodes only if they are the same.
  [[nodiscard]] std::array<std::uint64_t, 2> identity(const Node& node) const;
  NodeId append(const Node& node);
  NodeId insert(const Node& node);
  NodeId intern_number(double number);
  /// Where the id of an equal node is kept, or would be.
  NodeId& place_of(const Node& node);
  NodeId& place_in_table(const Node& node);

  std::vector<Node> nodes_;
  std::vector<double> numbers_;
  std::vector<std::array<NodeId, 2>> first_users_;
  std::array<std::vector<NodeId>, kSpaceCount> leaves_;  // By space and index.
  std::vector<Bucket> buckets_;
  std::size_t filled_buckets_ = 0;
  bool shares_ = true;
};

inline Node Expr::node() const { return is_number() ? Node{} : (*graph_)[id()]; }

Expr operator+(Expr a, Expr b);
Expr operator-(Expr a, Expr b);
Expr operator*(Expr a, Expr b);
Expr operator/(Expr a, Expr b);
Expr operator-(Expr a);
inline Expr& operator+=(Expr& a, Expr b) { return a = a + b; }
inline Expr& operator-=(Expr& a, Expr b) { return a = a - b; }
inline Expr& operator*=(Expr& a, Expr b) { return a = a * b; }

Expr reciprocal(Expr a);
Expr sqrt(Expr a);
Expr exp(Expr a);
Expr expm1(Expr a);
Expr log(Expr a);
Expr log1p(Expr a);
/// Log of the gamma function, for a > 0, to about 1e-14 plus rounding. It has the three derivatives that the Laplace
/// approximation needs.
Expr lgamma(Expr a);
/// Log of the standard normal distribution function.
Expr log_phi(Expr a);
/// -1 below 0, and otherwise 1. So sign(a) * a is a branch between a and -a, with the derivatives of one of them at 0.
Expr sign(Expr a);
Expr max(Expr a, Expr b);
Expr min(Expr a, Expr b);
/// The same value, with no derivative. One Newton step from a held root has the root's exact first derivatives.
Expr held(Expr a);
/// 0 below 0, and otherwise 1.
inline Expr step(Expr x) { return 0.5 + 0.5 * sign(x); }
inline Expr square(Expr a) { return a * a; }
inline Expr logistic(Expr a) { return 1.0 / (1.0 + exp(-a)); }
inline Expr tanh(Expr a) { return 1.0 - 2.0 / (1.0 + exp(2.0 * a)); }

/// The operation `op`, which is neither a number nor a leaf. A unary one ignores `b`.
Expr apply(Op op, Expr a, Expr b);

}  // namespace shoal::symbolic
