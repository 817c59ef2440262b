#include "kernels/cuda/levels.hpp"

#include <cstdint>
#include <set>

namespace shoal::kernels {
namespace {

/// The tasks of one level, as the warps would share them.
class Level {
 public:
  explicit Level(int warps) : warps_(warps), loads_(warps) {}

  /// Adds a task, unless the level would then last more than `allowance` longer.
  bool try_add(int length, int allowance) {
    const int limit = loads_.heaviest() + allowance;
    if (length > limit || total_ + length > std::int64_t{limit} * warps_) return false;
    const auto place = lengths_.insert(length);
    if (loads_.lightest() + length <= limit) {
      loads_.add(length);
    } else if (Loads again = longest_first(); again.heaviest() <= limit) {
      loads_ = std::move(again);
    } else {
      lengths_.erase(place);
      return false;
    }
    total_ += length;
    return true;
  }

 private:
  [[nodiscard]] Loads longest_first() const {
    Loads loads(warps_);
    for (const int length : lengths_) loads.add(length);
    return loads;
  }

  int warps_;
  Loads loads_;
  std::multiset<int, std::greater<>> lengths_;
  std::int64_t total_ = 0;
};

}  // namespace

std::vector<int> earliest_levels(const std::vector<Task>& tasks) {
  std::vector<int> levels;
  for (const Task& task : tasks) {
    int level = 0;
    for (const int needed : task.needs) level = std::max(level, levels[needed] + 1);
    levels.push_back(level);
  }
  return levels;
}

std::vector<int> balanced_levels(const std::vector<Task>& tasks, int warps) {
  constexpr int kMostPassedOver = 64;
  constexpr int kBarrier = 8;  // Its cost, in instructions.
  const auto count = static_cast<int>(tasks.size());
  std::vector<std::vector<int>> users(count);
  std::vector<int> waits(count);
  std::vector<int> ahead(count, 0);  // The longest chain from the start of each task to the end.
  std::int64_t work = 0;
  for (int i = count - 1; i >= 0; --i) {
    ahead[i] += tasks[i].length + kBarrier;
    work += tasks[i].length;
    waits[i] = static_cast<int>(tasks[i].needs.size());
    for (const int needed : tasks[i].needs) {
      ahead[needed] = std::max(ahead[needed], ahead[i]);
      users[needed].push_back(i);
    }
  }
  // With this much work for its depth, a program is better spread over whole grids.
  if (work > std::int64_t{2} * warps * std::ranges::max(ahead)) return earliest_levels(tasks);

  std::set<std::pair<int, int>> ready;  // The most urgent first.
  for (int i = 0; i < count; ++i) {
    if (waits[i] == 0) ready.emplace(-ahead[i], i);
  }
  std::vector<int> levels(count);
  for (int level = 0; !ready.empty(); ++level) {
    Level filled(warps);
    std::vector<int> taken;
    int still_ahead = 0;
    int passed_over = 0;
    for (auto next = ready.begin(); next != ready.end() && passed_over < kMostPassedOver;) {
      const int i = next->second;
      // A task may lengthen the level by as much as its waiting would lengthen the rest.
      if (!filled.try_add(tasks[i].length, std::max(ahead[i] - still_ahead, 0))) {
        ++passed_over;
        ++next;
        continue;
      }
      still_ahead = std::max(still_ahead, ahead[i] - tasks[i].length - kBarrier);
      levels[i] = level;
      taken.push_back(i);
      next = ready.erase(next);
    }
    for (const int i : taken) {
      for (const int user : users[i]) {
        if (--waits[user] == 0) ready.emplace(-ahead[user], user);
      }
    }
  }
  return levels;
}

}  // namespace shoal::kernels
