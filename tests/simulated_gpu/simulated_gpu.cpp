#include "tests/simulated_gpu/simulated_gpu.hpp"

#include <thrust/execution_policy.h>

#include <algorithm>
#include <barrier>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <stdexcept>
#include <thread>
#include <type_traits>
#include <vector>

// This build of Thrust is in a namespace of its own, so that the linker cannot confuse it with nvcc's.
namespace shoal {
namespace thrust = ::shoal_simulated::thrust;
}

#include "kernels/cuda/device_backend.hpp"
#include "tests/simulated_gpu/host_compiler.hpp"

static_assert(THRUST_DEVICE_SYSTEM == THRUST_DEVICE_SYSTEM_CPP);

namespace shoal::testing {
namespace {

using kernels::DeviceError;
using kernels::kDeviceTile;

/// Counts a launch on a list of lanes, in which `tiles` warps run.
void count_launch(const kernels::Launch& launch, const std::int32_t* list, int tiles, GpuCounts& counts) {
  constexpr int kLanesInSector = 4;
  int sectors = 0;
  for (int i = 0; i < list[0]; ++i)
    sectors += i % kDeviceTile == 0 || list[1 + i] / kLanesInSector != list[i] / kLanesInSector ? 1 : 0;
  if (launch.kind == kernels::LaunchKind::kProduct) sectors = tiles * kDeviceTile / kLanesInSector;
  counts.useful += {launch.work.operations * list[0], launch.work.bytes * list[0]};
  counts.spent += {launch.work.operations * tiles * kDeviceTile, launch.work.bytes * sectors * kLanesInSector};
  counts.chain += tiles > 0 ? launch.chain : 0.0;
  counts.barriers += tiles > 0 ? launch.barriers : 0;
}

double bus_bytes(const kernels::CopyKernel& kernel) {
  double cells = 0.0;
  for (const kernels::HostRows& part : kernel.parts) {
    for (int lane = 0; lane < kernel.lanes; ++lane) cells += kernel.copies(part, lane) ? part.cells.count : 0;
  }
  return sizeof(double) * cells;
}

class HostStream {
 public:
  HostStream(SimulatedGpuSettings& settings, int device) : settings_(settings), device_(device) {
    const std::scoped_lock lock(settings.mutex);
    counts_ = &settings.streams.emplace_back();
  }

  static void enter() {}
  [[nodiscard]] std::size_t free_memory() const { return settings_.memory; }

  /// Filled with NaNs, as a reminder that device memory starts as anything.
  void* allocate(std::size_t bytes) {
    if (--settings_.allocations_left == 0 || bytes > settings_.memory) throw DeviceError("simulated: out of memory");
    ++counts_->allocations;
    return std::memset(::operator new(bytes), 0xFF, bytes);
  }
  static void release(void* memory) noexcept { ::operator delete(memory); }
  void* allocate_pinned(std::size_t bytes) { return allocate(bytes); }
  static void release_pinned(void* memory) noexcept { release(memory); }

  void copy(void* to, const void* from, std::size_t bytes) {
    counts_->bus_bytes += static_cast<double>(bytes);
    if (bytes > 0) std::memcpy(to, from, bytes);
  }

  template <class Kernel>
  void launch(const kernels::LaunchShape& shape, const Kernel& kernel) {
    int tiles = shape.tiles;
    if constexpr (std::is_base_of_v<kernels::KernelArguments, Kernel>) tiles = tiles_listed(shape, kernel);
    if constexpr (std::is_same_v<kernels::CopyKernel, Kernel>) counts_->bus_bytes += bus_bytes(kernel);
    run_grid(shape, tiles, Kernel::kWarps,
             [&](const kernels::Place& place, CallingTeam team) { kernel.run(place, team); });
    if constexpr (std::is_same_v<kernels::SumKernel, Kernel>) {
      for (int i = 0; device_ == settings_.faulty_device && i < kernel.list[0]; ++i)
        kernel.tiles.of(kernel.list[1 + i])[kernel.plan.newton.joint] *= 1.0 + 1e-5;
    }
  }

  [[nodiscard]] void* load(const std::string& source) const {
    if (!settings_.compiler_error.empty()) throw DeviceError(settings_.compiler_error);
    void* const kernel = reinterpret_cast<void*>(compile_for_host(source));
    const std::scoped_lock lock(settings_.mutex);
    settings_.sources.insert(source);
    return kernel;
  }

  void launch_compiled(const kernels::LaunchShape& shape, void* kernel, const kernels::KernelArguments& arguments) {
    run_grid(shape, tiles_listed(shape, arguments), shape.planned->warps,
             [&](const kernels::Place& place, CallingTeam team) {
               reinterpret_cast<HostKernel*>(kernel)(arguments, place, team);
             });
  }

  /// DGEMM as the BLAS standard defines it, with the checks that it makes of its arguments.
  void multiply(const kernels::LaunchShape& shape, const kernels::KernelArguments& arguments,
                const kernels::GemmCall& call) {
    if (!settings_.blas_error.empty()) throw DeviceError(settings_.blas_error);
    ++counts_->launches;
    count_launch(*shape.planned, arguments.list, call.batch, *counts_);
    if (call.lda < call.m || call.ldc < call.m || call.ldb < (call.transpose_b ? call.n : call.k)) {
      throw std::logic_error("BLAS would refuse these leading dimensions");
    }
    for (std::int64_t first = 0; first < call.batch * call.stride; first += call.stride) {
      for (std::int64_t j = 0; j < call.n; ++j) {
        double* const column = call.c + first + j * call.ldc;
        std::fill_n(column, call.m, 0.0);
        for (std::int64_t l = 0; l < call.k; ++l) {
          const double b = call.transpose_b ? call.b[j + l * call.ldb] : call.b[l + j * call.ldb];
          for (int i = 0; i < call.m; ++i) column[i] += call.a[first + i + l * call.lda] * b;
        }
      }
    }
  }

  static auto policy() { return thrust::device; }
  template <class Scratch>
  static auto policy(Scratch& scratch) {
    return thrust::device(scratch);
  }

  void wait() { ++counts_->waits; }

 private:
  int tiles_listed(const kernels::LaunchShape& shape, const kernels::KernelArguments& arguments) {
    const int tiles = (arguments.list[0] + kDeviceTile - 1) / kDeviceTile;
    if (tiles > shape.tiles) throw std::logic_error("the grid is too small for its list");
    count_launch(*shape.planned, arguments.list, tiles, *counts_);
    return tiles;
  }

  /// A thread stands for a warp, and takes its lanes one after another. With real teams a tile's blocks run at the
  /// same time too, so that a sanitizer sees any cell that two of them share. Tiles run from the last, since a device
  /// keeps no order.
  template <class Run>
  void run_grid(const kernels::LaunchShape& shape, int tiles, int warps, const Run& run) {
    constexpr int kMostParts = 65'535;
    if (--settings_.launches_left <= 0) throw DeviceError("simulated: launch failure");
    if (shape.tiles < 1 || shape.parts < 1 || shape.parts > kMostParts)
      throw std::logic_error("a real device would refuse this launch");
    settings_.devices_used |= 1U << static_cast<unsigned>(device_);
    ++counts_->launches;
    for (int tile = tiles - 1; tile >= 0; --tile) {
      std::deque<std::barrier<>> barriers;
      std::vector<std::jthread> threads;
      for (int part = 0; part < shape.parts; ++part) {
        const auto run_warp = [&, part](CallingTeam team) {
          for (int lane = 0; lane < kDeviceTile; ++lane) run({tile, lane, part, shape.parts}, team);
        };
        if (!settings_.real_teams) {
          run_warp({});
          continue;
        }
        void* const barrier = settings_.skip_barriers ? nullptr : &barriers.emplace_back(warps);
        const auto wait = [](void* own) { static_cast<std::barrier<>*>(own)->arrive_and_wait(); };
        for (int rank = 0; rank < warps; ++rank)
          threads.emplace_back(run_warp, CallingTeam{rank, warps, barrier, wait});
      }
    }
  }

  GpuCounts* counts_ = nullptr;
  SimulatedGpuSettings& settings_;
  int device_;
};

class SimulatedSystem final : public kernels::GpuSystem {
 public:
  explicit SimulatedSystem(SimulatedGpuSettings& settings) : settings_(settings) {}

  [[nodiscard]] std::vector<kernels::Gpu> list() const override {
    std::vector<kernels::Gpu> gpus(
        settings_.devices, {0, "simulated GPU", settings_.problem, settings_.compiles ? "" : "it is simulated"});
    for (int index = 0; index < settings_.devices; ++index) gpus[index].index = index;
    return gpus;
  }

  [[nodiscard]] std::unique_ptr<kernels::Backend> make_backend(const std::vector<kernels::Gpu>& gpus,
                                                               int threads) const override {
    return std::make_unique<kernels::DeviceBackend<HostStream>>(
        gpus, threads, [&settings = settings_](int device) { return std::make_unique<HostStream>(settings, device); });
  }

 private:
  SimulatedGpuSettings& settings_;
};

}  // namespace

GpuCounts SimulatedGpuSettings::total() const {
  GpuCounts sum;
  for (const GpuCounts& one : streams) {
    for (const auto member : {&GpuCounts::allocations, &GpuCounts::waits, &GpuCounts::bus_bytes, &GpuCounts::launches,
                              &GpuCounts::chain, &GpuCounts::barriers})
      sum.*member += one.*member;
    sum.useful += one.useful;
    sum.spent += one.spent;
  }
  return sum;
}

std::unique_ptr<kernels::GpuSystem> make_simulated_gpus(SimulatedGpuSettings& settings) {
  return std::make_unique<SimulatedSystem>(settings);
}

}  // namespace shoal::testing
