#include "symbolic/operation.hpp"

#include <algorithm>
#include <utility>

#include "symbolic/node_table.hpp"

namespace shoal::symbolic {
namespace {

class Gatherer {
 public:
  Gatherer(const std::vector<Operation>& operations, const Graph& graph)
      : operations_(operations), unread_(graph, kNone), is_late_(graph) {
    constexpr std::size_t kMostWaiting = 300;
    constexpr std::size_t kEnough = 16;
    ordered_.reserve(operations.size());
    held_.reserve(kEnough);
    for (std::vector<const Operation*>* list : {&waiting_, &retried_}) list->reserve(kMostWaiting + 1);
    for (const Operation& operation : operations) {
      if (operation.opcode <= kernels::Opcode::kLiteral) {
        unread_[operation.result] = static_cast<int>(&operation - operations.data());
        continue;
      }
      take(operation);
      while (held_.size() >= kEnough || waiting_.size() > kMostWaiting) release();
    }
    while (!held_.empty()) release();
  }

  std::vector<Operation> ordered() && { return std::move(ordered_); }

 private:
  static constexpr int kNone = -1;

  void take(const Operation& operation) {
    const auto [a, b, c] = operation.operands;
    const bool waits = is_late_[a] || is_late_[b] || is_late_[c];
    const bool is_late = waits || is_function(operation.opcode);
    if (operation.result != kNoNode) is_late_[operation.result] = is_late;
    if (is_late) return (waits ? waiting_ : held_).push_back(&operation);
    read_for(operation);
    ordered_.push_back(operation);
  }

  /// A read stays just before its first use.
  void read_for(const Operation& operation) {
    for (const NodeId id : operation.operands) {
      if (unread_[id] != kNone) ordered_.push_back(operations_[std::exchange(unread_[id], kNone)]);
    }
  }

  void release() {
    std::ranges::stable_sort(held_, {}, &Operation::opcode);
    for (const Operation* function : held_) read_for(*function);
    for (const Operation* function : held_) {
      ordered_.push_back(*function);
      is_late_[function->result] = false;
    }
    held_.clear();
    std::swap(waiting_, retried_);
    waiting_.clear();
    for (const Operation* operation : retried_) take(*operation);
  }

  const std::vector<Operation>& operations_;
  NodeTable<int> unread_;  // By node, the position of a read that is still to come.
  NodeTable<bool> is_late_;
  std::vector<const Operation*> held_;     // Functions that could run now.
  std::vector<const Operation*> waiting_;  // For those.
  std::vector<const Operation*> retried_;
  std::vector<Operation> ordered_;
};

}  // namespace

std::vector<Operation> with_functions_gathered(const std::vector<Operation>& operations, const Graph& graph) {
  return Gatherer(operations, graph).ordered();
}

}  // namespace shoal::symbolic
