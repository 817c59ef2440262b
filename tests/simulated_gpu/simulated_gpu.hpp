// The CUDA back end's own source, built on Thrust's host system and run on the CPU.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>

#include "kernels/cuda/gpu_system.hpp"

namespace shoal::testing {

/// How simulated GPUs behave. A test may change it between runs.
struct SimulatedGpuSettings {
  int devices = 1;
  std::size_t memory = std::size_t{1} << 30U;
  /// Run each block's warps as threads with a real barrier. Otherwise a team has one member, which is much faster.
  bool real_teams = false;
  /// The allocation or launch that brings its count to 0 fails, and after a failed launch so does every later one.
  std::atomic<std::int64_t> allocations_left = INT64_MAX;
  std::atomic<std::int64_t> launches_left = INT64_MAX;
  /// This device gets sums slightly wrong.
  int faulty_device = -1;
  /// With real teams, every barrier is skipped.
  bool skip_barriers = false;

  // What happened.
  std::atomic<std::int64_t> bytes_copied = 0;
  std::atomic<unsigned> devices_used = 0;  ///< a bit for each
};

/// `settings` must outlive the result.
std::unique_ptr<kernels::GpuSystem> make_simulated_gpus(SimulatedGpuSettings& settings);

}  // namespace shoal::testing
