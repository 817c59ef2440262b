// A schedule rearranged for a device, where the instances of a sweep run at the same time.
//
// Instances that add to one cell would race. So each stores its terms in staging cells of its own, and a second
// launch sums them for each target in a fixed order. That gives the same bits on every run.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "kernels/cuda/launch.hpp"
#include "kernels/schedule.hpp"
#include "kernels/workload.hpp"

namespace shoal::kernels {

/// The comments say what a launch's `items` are.
enum class LaunchKind : std::uint8_t {
  kPack,     ///< lists to make
  kDraw,     ///< draws
  kSweep,    ///< in the index table, the first chunk of each warp in each level, and the end of the last
  kSum,      ///< sums
  kSteps,    ///< steps of the search, to run one after another
  kProduct,  ///< the product, which runs in all lanes
};

struct Launch {
  LaunchKind kind = LaunchKind::kSteps;
  Range items;
  int list = 0;
  /// A sweep of several levels has one, so that a barrier can separate them.
  int blocks_per_tile = 1;
  int kernel = -1;          ///< among the plan's sources, if one can do this launch
  int warps = kDeviceTeam;  ///< in a block of that kernel

  // Its cost, where kernels can be compiled.
  Workload work;  ///< in one lane
  /// The arithmetic that must come in series: that of the busiest warp, from each barrier to the next.
  double chain = 0.0;
  double chain_with_moves = 0.0;  ///< with a sweep's loads and stores too
  int barriers = 0;
};

struct DevicePlan {
  explicit DevicePlan(const Schedule& original);

  /// Made once for each schedule.
  static std::shared_ptr<const DevicePlan> of(const Schedule& schedule);

  /// With more cells, each distinct program once, and no passes.
  Schedule schedule;
  std::vector<Chunk> chunks;
  std::vector<Sum> sums;
  std::vector<Launch> launches;
  Range guards;  ///< in the index table: the flag of each list
  /// Of each kernel that can be compiled; empty for one without programs.
  std::vector<std::string> sources;
};

}  // namespace shoal::kernels
