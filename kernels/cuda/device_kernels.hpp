// The device's kernels, as objects that a platform launches. Each is a few lines round a body that the CPU shares.
// Every thread of a launch calls run(); launch.hpp says how they are laid out.
#pragma once

#include "kernels/cuda/device_plan.hpp"
#include "kernels/cuda/search_launch.hpp"
#include "kernels/cuda/split_program.hpp"
#include "kernels/program.hpp"
#include "kernels/random.hpp"

namespace shoal::kernels {

struct LaunchShape {
  int tiles = 0;
  int parts = 1;
  const Launch* planned = nullptr;  ///< null for the copies that begin and end a round
};

struct DrawKernel : KernelArguments {
  static constexpr int kWarps = kDeviceTeam;

  template <class Team>
  SHOAL_DEVICE void run(const Place& place, Team team) const {
    const int lane = lane_at(place);
    if (lane < 0) return;
    const DeviceCells cells = tiles.of(lane);
    const auto replicate = static_cast<std::uint32_t>(cells[plan.replicate]);
    for (int i = place.part * team.size() + team.rank(); i < items.count; i += place.parts * team.size()) {
      const Draw& draw = plan.draws[items.first + i];
      cells[draw.target] = draw_value(plan.seed, replicate, draw, plan.numbers);
    }
  }
};

/// The interpreter, for a sweep whose programs cannot be compiled.
struct SweepKernel : KernelArguments {
  static constexpr int kWarps = kDeviceTeam;

  struct Interpreter {
    static SHOAL_DEVICE void run(const Plan& plan, const Chunk& chunk, int instance, DeviceCells cells) {
      double registers[kMostPieceRegisters];
      run_instances<1>(plan, chunk.pass, instance, cells, Cells<double, 1>{registers}, true);
    }
  };

  template <class Team>
  SHOAL_DEVICE void run(const Place& place, Team team) const {
    run_sweep_launch<Interpreter>(*this, place, team);
  }
};

struct SumKernel : KernelArguments {
  static constexpr int kWarps = kDeviceTeam;

  template <class Team>
  SHOAL_DEVICE void run(const Place& place, Team team) const {
    const int lane = lane_at(place);
    if (lane < 0) return;
    const DeviceCells cells = tiles.of(lane);
    for (int i = place.part * team.size() + team.rank(); i < items.count; i += place.parts * team.size()) {
      const Sum sum = sums[items.first + i];
      double total = sum.adds_to_target ? cells[sum.target] : 0.0;
      const std::int32_t* terms = plan.indices + sum.terms.first;
      add_terms<kMostTogether>(cells, terms, terms + sum.terms.count, total);
      cells[sum.target] = total;
    }
  }

 private:
  static constexpr int kMostTogether = 16;

  /// In order, but the loads of so many wait for memory together.
  template <int Together>
  static SHOAL_DEVICE void add_terms(DeviceCells cells, const std::int32_t* terms, const std::int32_t* end,
                                     double& total) {
    for (; end - terms >= Together; terms += Together) {
      double values[Together];
      SHOAL_UNROLL
      for (int k = 0; k < Together; ++k) values[k] = cells[terms[k] < 0 ? ~terms[k] : terms[k]];
      SHOAL_UNROLL
      for (int k = 0; k < Together; ++k) total += terms[k] < 0 ? -values[k] : values[k];
    }
    if constexpr (Together > 1) add_terms<Together / 2>(cells, terms, end, total);
  }
};

/// Steps of the search for the mode, by a team of warps.
struct StepsKernel : KernelArguments {
  static constexpr int kWarps = kDeviceTeam;
  static_assert(kWarps <= kMaxTeam);

  template <class Team>
  SHOAL_DEVICE void run(const Place& place, Team team) const {
    run_steps_launch(*this, place, team);
  }
};

/// The lists of a round. Each has its length, and then room for every lane.
struct LaneLists {
  std::int32_t* base = nullptr;
  std::ptrdiff_t lanes = 0;

  [[nodiscard]] SHOAL_KERNEL std::int32_t* of(int list) const { return base + list * (lanes + 1); }
};

/// Adds each lane that is in use to the lists whose guards it has set. A warp's lanes stay together. The order of the
/// warps differs from run to run, but no lane's results depend on its neighbours.
struct PackKernel {
  static constexpr int kWarps = 1;
  Tiles tiles;
  int lanes = 0;
  Cell in_use = -1;
  const Cell* guards = nullptr;
  LaneLists lists;
  Range made;

  template <class Team>
  SHOAL_DEVICE void run(const Place& place, Team /*team*/) const {
    const DeviceCells cells = tiles.of(place.position());
    if (place.position() >= lanes || (in_use >= 0 && !is_set(cells[in_use]))) return;
    for (int i = made.first; i < made.first + made.count; ++i) {
      if (!is_set(cells[guards[i]])) continue;
      std::int32_t* const list = lists.of(i);
#ifdef __CUDA_ARCH__
      list[1 + atomicAdd(list, 1)] = place.position();
#else
      list[1 + list[0]++] = place.position();
#endif
    }
  }
};

/// Some cells of each lane, as the rows of a buffer in pinned memory, which the device reaches directly.
struct HostRows {
  Range cells;
  double* buffer = nullptr;
  std::ptrdiff_t stride = 0;  ///< 0 gives every lane the same row
  Cell flag = -1;             ///< if there is one, only lanes in use that have it set are copied
};

/// Copies rows to or from the first `lanes` lanes. A warp takes a row, so that what crosses the bus is contiguous.
struct CopyKernel {
  static constexpr int kWarps = kDeviceTeam;
  static constexpr int kMostParts = 3;
  Tiles tiles;
  int lanes = 0;
  Cell in_use = -1;
  bool to_device = false;
  HostRows parts[kMostParts];
  LaneLists lists;
  int emptied_lists = 0;

  [[nodiscard]] SHOAL_KERNEL bool copies(const HostRows& part, int lane) const {
    const DeviceCells cells = tiles.of(lane);
    return part.flag < 0 || (cells[part.flag] != 0.0 && (in_use < 0 || is_set(cells[in_use])));
  }

  template <class Team>
  SHOAL_DEVICE void run(const Place& place, Team team) const {
    for (int i = place.lane; place.tile == 0 && team.rank() == 0 && i < emptied_lists; i += kDeviceTile)
      lists.of(i)[0] = 0;
    const HostRows& part = parts[place.part];
    const int first = place.tile * kDeviceTile;
    for (int lane = first + team.rank(); lane < first + kDeviceTile && lane < lanes; lane += team.size()) {
      const DeviceCells cells = tiles.of(lane);
      if (!copies(part, lane)) continue;
      for (int column = place.lane; column < part.cells.count; column += kDeviceTile) {
        double& cell = cells[part.cells.first + column];
        double& entry = part.buffer[lane * part.stride + column];
        (to_device ? cell : entry) = to_device ? entry : cell;
      }
    }
  }
};

}  // namespace shoal::kernels
