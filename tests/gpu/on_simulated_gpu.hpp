#pragma once

#include <functional>
#include <string>

#include "studies/selftest/selftest.hpp"
#include "tests/backends.hpp"

namespace shoal::testing {

/// run() is a self-test of 4X5Y cod.
class SimulatedGpu : public ::testing::Test {
 protected:
  /// Enough work for `auto` to choose a GPU.
  static constexpr int kLarge = 800;

  Result run(int replicates, const RunOptions& options = {}) {
    studies::Processors processors(options, make_simulated_gpus(gpu), stopwatch);
    return Result(run_selftest(cod_study().loaded(), {.replicates = replicates}, processors));
  }

  static void expect_nothing_lost(const Result& result, int replicates) {
    const Result expected = selftest(cod_study(), {.replicates = replicates}, {.backend = Backend::kCpu});
    EXPECT_TRUE(
        all_near(rows_of(result, "replicates").numbers("nll"), rows_of(expected, "replicates").numbers("nll"), 1e-6));
  }

  static std::string device_error(const std::function<void()>& action) {
    try {
      action();
    } catch (const kernels::DeviceError& error) {
      return error.what();
    }
    return "(no error)";
  }

  SimulatedGpuSettings gpu;
  studies::Stopwatch stopwatch = stopwatch_giving(1.0, 0.1);
};

}  // namespace shoal::testing
