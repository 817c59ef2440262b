#include "kernels/cuda/levels.hpp"

#include <cstdint>
#include <set>

namespace shoal::kernels {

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
    Loads loads(warps);
    std::vector<int> taken;
    int still_ahead = 0;
    int passed_over = 0;
    for (auto next = ready.begin(); next != ready.end() && passed_over < kMostPassedOver;) {
      const int i = next->second;
      // A task may lengthen the level by as much as its waiting would lengthen the rest.
      if (loads.lightest() + tasks[i].length - loads.heaviest() > std::max(ahead[i] - still_ahead, 0)) {
        ++passed_over;
        ++next;
        continue;
      }
      loads.add(tasks[i].length);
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
