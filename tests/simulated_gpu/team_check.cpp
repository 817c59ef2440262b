// Runs every kernel at the device's team shape, with real threads and barriers, and compares it with the CPU.
// It is built with sanitizers, which fail it on any race or stray access.
#include <fmt/core.h>

#include <string_view>

#include "inference/backend_check.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "tests/simulated_gpu/simulated_gpu.hpp"

int main(int argc, char** argv) try {
  shoal::testing::SimulatedGpuSettings settings;
  settings.real_teams = true;
  settings.skip_barriers = argc > 1 && std::string_view(argv[1]) == "--skip-barriers";
  const auto system = shoal::testing::make_simulated_gpus(settings);
  // The band is wider than a team, so that members take several rows, and the tile is partly filled.
  const shoal::inference::KernelTrial trial{.years = 4, .series = 10, .lanes = 3, .timed = false};
  bool agrees = true;
  for (const auto& kernel :
       compare_kernels(*shoal::kernels::make_cpu_backend(1), *system->make_backend(system->list(), 1), trial)) {
    fmt::print("{}: {:.1e}\n", kernel.name, kernel.difference);
    agrees = agrees && kernel.difference < 1e-11;
  }
  return agrees ? 0 : 1;
} catch (const std::exception& error) {
  static_cast<void>(std::fputs(error.what(), stderr));
  return 1;
}
