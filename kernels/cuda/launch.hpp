// What a kernel is told of its launch. NVRTC reads this too, so it holds only plain data.
//
// A launch is a grid of (tile, part) blocks, each of (lane, rank) threads. Most launches run on a *list* of the lanes
// whose guard is set, 32 to a tile. So a tile is full however many lanes have finished, or are at another step.
#pragma once

#include <cstring>

#include "kernels/lane.hpp"

namespace shoal::kernels {

/// Lanes in a tile: one warp, so that its loads of a cell coalesce.
inline constexpr int kDeviceTile = 32;
/// Warps in a block that share a sweep, a wide band, or a list of sums or draws.
inline constexpr int kDeviceTeam = 8;
/// The same for the pieces of a long program, which need few registers. Any more would leave each thread too few.
inline constexpr int kSweepTeam = 24;

using DeviceCells = Cells<double, kDeviceTile>;

/// Memory laid out [tile][cell][lane].
struct Tiles {
  double* base = nullptr;
  std::ptrdiff_t cells = 0;

  /// By a lane's number in the batch.
  [[nodiscard]] SHOAL_KERNEL DeviceCells of(int lane) const {
    return {base + lane / kDeviceTile * cells * kDeviceTile + lane % kDeviceTile};
  }
};

/// Where a thread is in its launch.
struct Place {
  int tile = 0;
  int lane = 0;
  int part = 0;
  int parts = 1;

  [[nodiscard]] SHOAL_KERNEL int position() const { return tile * kDeviceTile + lane; }
};

/// Consecutive instances of a program, for one warp.
struct Chunk {
  Pass pass;
  std::int32_t program = 0;  ///< its number in the launch's compiled kernel
};

struct Sum {
  Cell target = 0;
  bool adds_to_target = false;
  /// In the index table: a staging cell to add, or the complement (~) of one to subtract.
  Range terms;
};

struct KernelArguments {
  Plan plan;
  Tiles tiles;
  const Step* steps = nullptr;
  const Chunk* chunks = nullptr;
  const Sum* sums = nullptr;
  std::int32_t warps = 0;              ///< see Launch
  Range items;                         ///< see Launch
  const std::int32_t* list = nullptr;  ///< its length, and then its lanes

  /// Negative for a thread beyond the end of the list, which must return at once. So must all others of that lane, and
  /// a barrier does not wait for threads that have returned.
  [[nodiscard]] SHOAL_KERNEL int lane_at(const Place& place) const {
    return place.position() < list[0] ? list[1 + place.position()] : -1;
  }
};

/// Shares each level's chunks among the warps. `Programs` is the interpreter, or generated code.
template <class Programs, class Team>
SHOAL_DEVICE void run_sweep_launch(const KernelArguments& given, const Place& place, Team team) {
  const int lane = given.lane_at(place);
  if (lane < 0) return;
  const DeviceCells cells = given.tiles.of(lane);
  const std::int32_t* bounds = given.plan.indices + given.items.first + place.part * given.warps;
  for (int level = 0; level < given.items.count; ++level, bounds += given.warps) {
    if (level > 0) team.sync();
    // A smaller team than was planned shares the same chunks.
    const int end = bounds[(team.rank() + 1) * given.warps / team.size()];
    for (int i = bounds[team.rank() * given.warps / team.size()]; i < end; ++i) {
      const Chunk chunk = given.chunks[i];
      for (int instance = 0; instance < chunk.pass.instances; ++instance)
        Programs::run(given.plan, chunk, instance, cells);
    }
  }
}

/// How generated code writes NaN and infinity.
SHOAL_KERNEL double number_with_bits(std::uint64_t bits) {
  double number = 0.0;
  memcpy(&number, &bits, sizeof(number));
  return number;
}

#ifdef __CUDACC__
/// The warps of a block.
template <int Warps>
struct BlockTeam {
  __device__ static int rank() { return static_cast<int>(threadIdx.y); }
  __device__ static int size() { return Warps; }
  __device__ static void sync() { __syncthreads(); }
};

__device__ inline Place own_place() {
  return {static_cast<int>(blockIdx.x), static_cast<int>(threadIdx.x), static_cast<int>(blockIdx.y),
          static_cast<int>(gridDim.y)};
}
#endif

}  // namespace shoal::kernels
