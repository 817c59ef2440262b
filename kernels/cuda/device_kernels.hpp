// The device's kernels, as objects that a platform launches. Each is a few lines round a body that the CPU shares.
//
// A launch is a grid of (tile, part) blocks, each of (lane, rank) threads. A block runs only if wanted() is true for
// some lane of its tile, and then every thread calls run().
#pragma once

#include "kernels/cuda/device_plan.hpp"
#include "kernels/program.hpp"
#include "kernels/random.hpp"
#include "kernels/team_step.hpp"

namespace shoal::kernels {

using DeviceCells = Cells<double, kDeviceTile>;

/// Memory laid out [tile][cell][lane].
struct Tiles {
  double* base = nullptr;
  std::ptrdiff_t cells = 0;

  [[nodiscard]] SHOAL_KERNEL DeviceCells of(int tile, int lane) const {
    return {base + tile * cells * kDeviceTile + lane};
  }
  /// By a lane's number in the batch.
  [[nodiscard]] SHOAL_KERNEL DeviceCells of(int lane) const { return of(lane / kDeviceTile, lane % kDeviceTile); }
};

/// Where a thread is in its launch.
struct Place {
  int tile = 0;
  int lane = 0;
  int part = 0;
  int parts = 1;
  double* shared = nullptr;
};

struct LaunchShape {
  int tiles = 0;
  int parts = 1;
  std::size_t shared_doubles = 0;
};

struct KernelArguments {
  Plan plan;
  Launch launch;
  Tiles tiles;
  const Chunk* chunks = nullptr;
  const Sum* sums = nullptr;

  [[nodiscard]] SHOAL_KERNEL bool wanted(int tile, int lane) const {
    return is_set(tiles.of(tile, lane)[launch.step.guard]);
  }
};

struct DrawKernel : KernelArguments {
  static constexpr int kWarps = kDeviceTeam;

  template <class Team>
  SHOAL_DEVICE void run(const Place& place, Team team) const {
    if (!wanted(place.tile, place.lane)) return;
    const DeviceCells cells = tiles.of(place.tile, place.lane);
    const auto replicate = static_cast<std::uint32_t>(cells[plan.replicate]);
    for (int i = place.part * team.size() + team.rank(); i < launch.items.count; i += place.parts * team.size()) {
      const Draw& draw = plan.draws[launch.items.first + i];
      cells[draw.target] = draw_value(plan.seed, replicate, draw, plan.numbers);
    }
  }
};

struct SweepKernel : KernelArguments {
  static constexpr int kWarps = kSweepWarps;

  template <class Team>
  SHOAL_DEVICE void run(const Place& place, Team team) const {
    const bool guard = wanted(place.tile, place.lane);
    const DeviceCells cells = tiles.of(place.tile, place.lane);
    const std::int32_t* bounds = plan.indices + launch.items.first;
    for (int level = 0; level < launch.items.count; ++level) {
      if (level > 0) team.sync();
      const int first = bounds[level] + place.part * team.size() + team.rank();
      for (int i = first; guard && i < bounds[level + 1]; i += place.parts * team.size()) {
        const Chunk chunk = chunks[i];
        const Pass pass = plan.passes[chunk.pass];
        const DeviceCells registers =
            chunk.registers < 0 ? DeviceCells{place.shared + place.lane}.from(team.rank() * launch.shared_registers)
                                : cells.from(chunk.registers);
        for (int k = 0; k < chunk.instances.count; ++k) {
          run_instances<1>(plan, pass, chunk.instances.first + k, cells, registers, true);
        }
      }
    }
  }
};

struct SumKernel : KernelArguments {
  static constexpr int kWarps = kDeviceTeam;

  template <class Team>
  SHOAL_DEVICE void run(const Place& place, Team team) const {
    if (!wanted(place.tile, place.lane)) return;
    const DeviceCells cells = tiles.of(place.tile, place.lane);
    for (int i = place.part * team.size() + team.rank(); i < launch.items.count; i += place.parts * team.size()) {
      const Sum sum = sums[launch.items.first + i];
      double total = sum.adds_to_target ? cells[sum.target] : 0.0;
      for (int k = 0; k < sum.terms.count; ++k) {
        const std::int32_t term = plan.indices[sum.terms.first + k];
        total += term < 0 ? -cells[~term] : cells[term];
      }
      cells[sum.target] = total;
    }
  }
};

template <StepKind Kind>
struct TeamKernel : KernelArguments {
  static constexpr int kWarps = kDeviceTeam;
  static_assert(kWarps <= kMaxTeam);

  template <class Team>
  SHOAL_DEVICE void run(const Place& place, Team team) const {
    run_team_step<Kind>(plan, launch.step, team, tiles.of(place.tile, place.lane));
  }
};

// What follows is for Thrust's algorithms.

/// Whether a cell of a lane is non-zero.
struct HasFlag {
  Tiles tiles;
  Cell cell;
  SHOAL_KERNEL bool operator()(int lane) const { return tiles.of(lane)[cell] != 0.0; }
};

/// Copies between a range of cells and a buffer with a row for each lane, which is what the host reads fastest.
/// Element i is one cell of one row. Rows are the lanes in `lanes`, or all lanes in order if that is null.
struct CopyRows {
  Tiles tiles;
  Range cells;
  const int* lanes;
  int rows;
  double* buffer;
  /// Between rows of the buffer; 0 gives every lane the same row.
  std::ptrdiff_t stride;
  bool to_cells;

  SHOAL_KERNEL void operator()(std::ptrdiff_t i) const {
    const auto row = static_cast<int>(i % rows);
    const std::ptrdiff_t column = i / rows;
    double& cell = tiles.of(lanes == nullptr ? row : lanes[row])[cells.first + column];
    double& entry = buffer[row * stride + column];
    (to_cells ? cell : entry) = to_cells ? entry : cell;
  }
};

}  // namespace shoal::kernels
