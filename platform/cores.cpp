#include "platform/cores.hpp"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <string>
#include <thread>

#ifdef __linux__
#include <sched.h>
#endif

namespace shoal::platform {
namespace {

/// Infinite for a group without a quota, or that is not there.
double quota_of(const std::filesystem::path& group) {
  double quota = 0.0;
  double period = 0.0;
  if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
    std::ifstream(group / "cpu.cfs_quota_us") >> quota;
    std::ifstream(group / "cpu.cfs_period_us") >> period;
  }
  return quota > 0.0 && period > 0.0 ? quota / period : HUGE_VAL;
}

}  // namespace

std::optional<int> cgroup_cores(const std::filesystem::path& root) {
  double least = HUGE_VAL;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string number, controllers, path;
       std::getline(groups, number, ':') && std::getline(groups, controllers, ':') && std::getline(groups, path);) {
    if (!controllers.empty() && ("," + controllers + ",").find(",cpu,") == std::string::npos) continue;
    // In a container the top is its own group, and the path may lead nowhere.
    std::filesystem::path group = root / "sys/fs/cgroup" / (controllers.empty() ? "" : "cpu");
    least = std::min(least, quota_of(group));
    for (const std::filesystem::path& name : std::filesystem::path(path).relative_path())
      least = std::min(least, quota_of(group /= name));
  }
  return std::isfinite(least) ? std::optional(static_cast<int>(std::ceil(std::min(least, 1e6)))) : std::nullopt;
}

int available_cores() {
  static const std::optional<int> quota = cgroup_cores();
  int named = std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
#ifdef __linux__
  if (cpu_set_t allowed; sched_getaffinity(0, sizeof(allowed), &allowed) == 0) named = CPU_COUNT(&allowed);
#endif
  return std::min(named, quota.value_or(named));
}

}  // namespace shoal::platform
