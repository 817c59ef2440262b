// Puts tasks that depend on each other into levels, which the warps of a block run between barriers.
#pragma once

#include <algorithm>
#include <functional>
#include <queue>
#include <utility>
#include <vector>

namespace shoal::kernels {

struct Task {
  int length = 0;          ///< in instructions
  std::vector<int> needs;  ///< earlier tasks, each once
};

/// The level of each task if it runs as soon as it can.
std::vector<int> earliest_levels(const std::vector<Task>& tasks);

/// A level lasts as long as its busiest warp. So this gives each level the tasks that the longest chain waits for, and
/// fills the other warps' time with those that have less hurry.
std::vector<int> balanced_levels(const std::vector<Task>& tasks, int warps);

/// The work that each warp has been given in one level.
class Loads {
 public:
  explicit Loads(int warps) {
    for (int warp = 0; warp < warps; ++warp) loads_.emplace(0, warp);
  }

  /// Gives it to the warp that has least, and says which.
  int add(int length) {
    const auto [load, warp] = loads_.top();
    loads_.pop();
    loads_.emplace(load + length, warp);
    heaviest_ = std::max(heaviest_, load + length);
    return warp;
  }
  [[nodiscard]] int lightest() const { return loads_.top().first; }
  [[nodiscard]] int heaviest() const { return heaviest_; }

 private:
  std::priority_queue<std::pair<int, int>, std::vector<std::pair<int, int>>, std::greater<>> loads_;
  int heaviest_ = 0;
};

}  // namespace shoal::kernels
