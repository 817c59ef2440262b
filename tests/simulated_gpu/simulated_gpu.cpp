#include "tests/simulated_gpu/simulated_gpu.hpp"

#include <thrust/execution_policy.h>

#include <algorithm>
#include <barrier>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <stdexcept>
#include <thread>
#include <vector>

// This build of Thrust is in a namespace of its own, so that the linker cannot confuse it with nvcc's.
namespace shoal {
namespace thrust = ::shoal_simulated::thrust;
}

#include "kernels/cuda/device_backend.hpp"

static_assert(THRUST_DEVICE_SYSTEM == THRUST_DEVICE_SYSTEM_CPP);

namespace shoal::testing {
namespace {

using kernels::DeviceError;
using kernels::kDeviceTile;

struct ThreadTeam {
  static constexpr int kRows = 1;
  int member = 0;
  int members = 1;
  std::barrier<>* barrier = nullptr;

  [[nodiscard]] int rank() const { return member; }
  [[nodiscard]] int size() const { return members; }
  void sync() const {
    if (barrier != nullptr) barrier->arrive_and_wait();
  }
};

class HostStream {
 public:
  HostStream(SimulatedGpuSettings& settings, int device) : settings_(settings), device_(device) {}

  [[nodiscard]] std::size_t free_memory() const { return settings_.memory; }

  /// Filled with NaNs, as a reminder that device memory starts as anything.
  void* allocate(std::size_t bytes) {
    if (--settings_.allocations_left == 0 || bytes > settings_.memory) throw DeviceError("simulated: out of memory");
    return std::memset(::operator new(bytes), 0xFF, bytes);
  }
  static void release(void* memory) noexcept { ::operator delete(memory); }
  void* allocate_pinned(std::size_t bytes) { return allocate(bytes); }
  static void release_pinned(void* memory) noexcept { release(memory); }

  void copy(void* to, const void* from, std::size_t bytes) {
    settings_.bytes_copied += static_cast<std::int64_t>(bytes);
    if (bytes > 0) std::memcpy(to, from, bytes);
  }

  template <class Kernel>
  void launch(const kernels::LaunchShape& shape, const Kernel& kernel) {
    constexpr std::size_t kSharedBytes = 49'152;
    constexpr int kMostParts = 65'535;
    if (--settings_.launches_left <= 0) throw DeviceError("simulated: launch failure");
    if (shape.tiles < 1 || shape.parts < 1 || shape.parts > kMostParts || shape.shared_doubles * 8 > kSharedBytes) {
      throw std::logic_error("a real device would refuse this launch");
    }
    settings_.devices_used |= 1U << static_cast<unsigned>(device_);
    for (int tile = 0; tile < shape.tiles; ++tile) {
      bool wanted = false;
      for (int lane = 0; lane < kDeviceTile; ++lane) wanted = wanted || kernel.wanted(tile, lane);
      if (wanted) run_blocks(shape, kernel, tile);
      if (wanted && device_ == settings_.faulty_device && kernel.launch.kind == kernels::LaunchKind::kSum) {
        for (int lane = 0; lane < kDeviceTile; ++lane)
          kernel.tiles.of(tile, lane)[kernel.plan.newton.joint] *= 1.0 + 1e-5;
      }
    }
  }

  /// DGEMM as the BLAS standard defines it, with the checks that it makes of its arguments.
  static void multiply(const kernels::GemmCall& call) {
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

  template <class Scratch>
  static auto policy(Scratch& scratch) {
    return thrust::device(scratch);
  }

  static void wait() {}

 private:
  /// A thread stands for a warp, and takes its lanes one after another. With real teams a tile's blocks run at the
  /// same time too, so that a sanitizer sees any cell that two of them share.
  template <class Kernel>
  void run_blocks(const kernels::LaunchShape& shape, const Kernel& kernel, int tile) const {
    struct Block {
      explicit Block(std::size_t doubles) : shared(doubles, std::nan("")) {}
      std::vector<double> shared;
      std::barrier<> barrier{Kernel::kWarps};
    };
    std::vector<std::unique_ptr<Block>> blocks;
    std::vector<std::jthread> warps;
    for (int part = 0; part < shape.parts; ++part) {
      if (settings_.real_teams || blocks.empty()) blocks.push_back(std::make_unique<Block>(shape.shared_doubles));
      Block& block = *blocks.back();
      const auto run_warp = [&kernel, &shape, &block, tile, part](ThreadTeam team) {
        for (int lane = 0; lane < kDeviceTile; ++lane)
          kernel.run({tile, lane, part, shape.parts, block.shared.data()}, team);
      };
      if (!settings_.real_teams) run_warp({});
      for (int rank = 0; settings_.real_teams && rank < Kernel::kWarps; ++rank) {
        warps.emplace_back(run_warp,
                           ThreadTeam{rank, Kernel::kWarps, settings_.skip_barriers ? nullptr : &block.barrier});
      }
    }
  }

  SimulatedGpuSettings& settings_;
  int device_;
};

class SimulatedSystem final : public kernels::GpuSystem {
 public:
  explicit SimulatedSystem(SimulatedGpuSettings& settings) : settings_(settings) {}

  [[nodiscard]] std::vector<kernels::Gpu> list() const override {
    std::vector<kernels::Gpu> gpus(settings_.devices, {0, "simulated GPU", {}});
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

std::unique_ptr<kernels::GpuSystem> make_simulated_gpus(SimulatedGpuSettings& settings) {
  return std::make_unique<SimulatedSystem>(settings);
}

}  // namespace shoal::testing
