#include "kernels/cuda/pieces.hpp"

#include <algorithm>
#include <functional>
#include <numeric>

namespace shoal::kernels {
namespace {

class PieceFinder {
 public:
  PieceFinder(std::span<const Value> values, PieceSizes limits) : values_(values), limits_(limits) {}

  Pieces find() && {
    for (int id = count_ - 1; id >= 0; --id) note_uses(id);
    for (int id = 0; id < count_; ++id) grow_tree(id);
    for (int id = count_ - 1; id >= 0; --id) place(id);
    return {std::move(roots_), std::move(heights_)};
  }

 private:
  [[nodiscard]] bool is_needed(int id) const { return !users_[id].empty() || !values_[id].writes.empty(); }

  [[nodiscard]] bool stands_apart(int id) const {
    return limits_.keeps_products_apart && values_[id].opcode == Opcode::kMultiply &&
           std::ranges::all_of(values_[id].inputs(), [&](int input) { return values_[input].is_read(); });
  }

  void note_uses(int user) {
    if (!is_needed(user)) return;
    for (const int input : values_[user].inputs()) {
      if (values_[input].is_read()) continue;
      users_[input].push_back(user);
      if (heights_[user] >= heights_[input]) heirs_[input] = user;
      heights_[input] = std::max(heights_[input], heights_[user] + 1);
    }
  }

  /// A value is a branch of its heir's tree, unless another user is nearly as urgent or the tree grows too large.
  void grow_tree(int id) {
    constexpr int kClearLead = 8;
    const int heir = heirs_[id];
    is_branch_[id] = heir != kNoValue && !stands_apart(id) && std::ranges::all_of(users_[id], [&](int user) {
                       return user == heir || heights_[user] + kClearLead < heights_[heir];
                     });
    const std::span<const int> inputs = values_[id].inputs();
    const auto size_below = [&](int input) { return is_branch_[input] && heirs_[input] == id ? sizes_[input] : 0; };
    const auto size = [&] { return std::transform_reduce(inputs.begin(), inputs.end(), 1, std::plus(), size_below); };
    if (size() > limits_.tree) {
      for (const int input : inputs) is_branch_[input] = is_branch_[input] && size_below(input) <= limits_.twig;
    }
    sizes_[id] = size();
  }

  /// Its users have been placed. The top of a tree that several use joins its heir's piece too, if that has room.
  void place(int id) {
    if (is_needed(id)) roots_[id] = id;
    if (users_[id].empty() || stands_apart(id)) return;
    const int root = roots_[heirs_[id]];
    const auto can_wait = [&](int user) { return roots_[user] == root || heights_[user] < heights_[root]; };
    if (!std::ranges::all_of(users_[id], can_wait)) return;
    if (!is_branch_[id]) {
      if (users_[id].size() == 1 || sizes_[root] + sizes_[id] > limits_.whole) return;
      sizes_[root] += sizes_[id];
    }
    roots_[id] = root;
  }

  std::span<const Value> values_;
  PieceSizes limits_;
  int count_ = static_cast<int>(values_.size());
  // By value.
  std::vector<std::vector<int>> users_{values_.size()};
  std::vector<int> heirs_ = std::vector(count_, kNoValue);
  std::vector<int> heights_ = std::vector(count_, 0);
  std::vector<bool> is_branch_ = std::vector(count_, false);
  std::vector<int> sizes_ = std::vector(count_, 0);  // Of the tree that it is the top of.
  std::vector<int> roots_ = std::vector(count_, kNoValue);
};

}  // namespace

Pieces find_pieces(std::span<const Value> values, PieceSizes sizes) { return PieceFinder(values, sizes).find(); }

}  // namespace shoal::kernels
