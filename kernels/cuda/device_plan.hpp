// A schedule rearranged for a device, where the instances of a sweep run at the same time.
//
// Instances that add to one cell would race. So each stores its terms in staging cells of its own, and a second
// launch sums them for each target in a fixed order. That needs no atomics, and gives the same bits on every run.
#pragma once

#include <cstdint>
#include <vector>

#include "kernels/schedule.hpp"

namespace shoal::kernels {

/// Lanes in a tile: one warp, so that its loads of a cell coalesce.
inline constexpr int kDeviceTile = 32;
/// Warps in a block that share a band, or a list of sums or draws.
inline constexpr int kDeviceTeam = 8;
/// Warps in a block of a sweep, and the most registers that each keeps in shared memory: 48 KB in all.
inline constexpr int kSweepWarps = 2;
inline constexpr int kMostSharedRegisters = 96;

/// Consecutive instances of a pass, for one warp.
struct Chunk {
  std::int32_t pass = 0;
  Range instances;
  /// Cells for the registers of a program that is too large for shared memory; otherwise negative.
  Cell registers = -1;
};

struct Sum {
  Cell target = 0;
  bool adds_to_target = false;
  /// In the index table: a staging cell to add, or the complement (~) of one to subtract.
  Range terms;
};

enum class LaunchKind : std::uint8_t { kDraw, kSweep, kSum, kTeam, kProduct };

struct Launch {
  LaunchKind kind = LaunchKind::kTeam;
  Step step;
  /// For sums, those to do. For a sweep, in the index table, the first chunk of each level and the end of the last;
  /// with several levels it takes one block for each tile, so that a barrier can separate them.
  Range items;
  int blocks_per_tile = 1;
  int shared_registers = 0;
};

struct DevicePlan {
  explicit DevicePlan(Schedule original);

  Schedule schedule;  ///< with more cells, and with stores in place of accumulation
  std::vector<Chunk> chunks;
  std::vector<Sum> sums;
  std::vector<Launch> launches;
};

}  // namespace shoal::kernels
