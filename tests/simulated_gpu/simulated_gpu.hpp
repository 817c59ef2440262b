// The CUDA back end's own source, built on Thrust's host system and run on the CPU.
#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <set>
#include <string>

#include "kernels/cuda/gpu_system.hpp"
#include "kernels/workload.hpp"

namespace shoal::testing {

/// What was asked of a stream.
struct GpuCounts {
  double allocations = 0.0;
  double waits = 0.0;
  double bus_bytes = 0.0;
  /// Of the lanes that needed each launch.
  kernels::Workload useful;
  /// Of the whole warps that ran it, and of the whole 32-byte sectors of memory that those lanes lie in.
  kernels::Workload spent;
  // These come one after another. A launch for which no lane was listed has no chain or barriers.
  double launches = 0.0;
  double chain = 0.0;
  double barriers = 0.0;

  /// The share of the tiles' arithmetic that some lane needed.
  [[nodiscard]] double useful_share() const { return useful.operations / spent.operations; }
};

/// How simulated GPUs behave. A test may change it between runs.
struct SimulatedGpuSettings {
  int devices = 1;
  std::size_t memory = std::size_t{1} << 30U;
  /// Run each block's warps as threads with a real barrier. Otherwise a team has one member, which is much faster.
  bool real_teams = false;
  /// Run sweeps as the generated source, compiled for the host, and not by the interpreter.
  bool compiles = false;
  /// The allocation or launch that brings its count to 0 fails, and after a failed launch so does every later one.
  std::atomic<std::int64_t> allocations_left = INT64_MAX;
  std::atomic<std::int64_t> launches_left = INT64_MAX;
  /// This device gets sums slightly wrong.
  int faulty_device = -1;
  /// With real teams, every barrier is skipped.
  bool skip_barriers = false;
  /// If not empty, the reasons that products and compiling fail, and the problem that each device has.
  std::string blas_error, compiler_error, problem;

  // What happened.
  std::atomic<unsigned> devices_used = 0;  ///< a bit for each
  std::deque<GpuCounts> streams;
  std::set<std::string> sources;  ///< that were compiled
  std::mutex mutex;

  [[nodiscard]] GpuCounts total() const;
};

/// `settings` must outlive the result.
std::unique_ptr<kernels::GpuSystem> make_simulated_gpus(SimulatedGpuSettings& settings);

/// In place of a clock, for `--backend auto`: the seconds for each evaluation on the CPU and on a GPU.
inline auto stopwatch_giving(double on_cpu, double on_gpu) {
  return [=](const kernels::Backend& backend, const auto& /*work*/, std::int64_t /*jobs*/) {
    return backend.name() == "cpu" ? on_cpu : on_gpu;
  };
}

}  // namespace shoal::testing
