#pragma once

#include <filesystem>
#include <optional>

namespace shoal::platform {

/// The cores that this process may use. A job scheduler or a container may allow fewer than the machine has, either by
/// naming them or by a quota of time.
int available_cores();

/// The least quota of this process's control groups and of those above them, in cores, rounded up. It reads cgroup
/// versions 1 and 2, from /proc and /sys under `root`.
std::optional<int> cgroup_cores(const std::filesystem::path& root = "/");

}  // namespace shoal::platform
