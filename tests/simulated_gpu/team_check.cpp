// Runs every kernel at the device's team shape, with real threads and barriers, and compares it with the CPU.
// It is built with sanitizers, which fail it on any race or stray access.
#include <fmt/core.h>

#include <numeric>
#include <string_view>
#include <vector>

#include "inference/backend_check.hpp"
#include "inference/lane_program.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "tests/simulated_gpu/simulated_gpu.hpp"

namespace {

/// A small population over some years, as one program that is long enough to be split. Its pieces share cells.
double long_program_difference(const shoal::kernels::Backend& cpu, const shoal::kernels::Backend& device) {
  using shoal::symbolic::Expr;
  shoal::inference::Generator generator(1, shoal::inference::Generator::Layout::kWhole);
  std::vector<Expr> numbers(12, generator.input());
  for (int year = 0; year < 6; ++year) {
    const Expr total = std::accumulate(numbers.begin(), numbers.end(), Expr());
    for (int age = 0; age < std::ssize(numbers); ++age)
      numbers[age] *= exp(0.1 * generator.noise({0, year, age}, 0.0) - (1.0 + age) / total);
  }
  const shoal::inference::LaneProgram program(generator, numbers);
  return largest_difference(cpu, device, program.objective, {}, {.starts = {{}}, .switches = {50.0}});
}

}  // namespace

int main(int argc, char** argv) try {
  shoal::testing::SimulatedGpuSettings settings;
  settings.real_teams = true;
  settings.skip_barriers = argc > 1 && std::string_view(argv[1]) == "--skip-barriers";
  const auto system = shoal::testing::make_simulated_gpus(settings);
  // The band is wider than a team, so that members take several rows, and the tile is partly filled.
  const shoal::inference::KernelTrial trial{.years = 4, .series = 10, .lanes = 3, .timed = false};
  const auto cpu = shoal::kernels::make_cpu_backend(1);
  const auto device = system->make_backend(system->list(), 1);
  bool agrees = long_program_difference(*cpu, *device) < 1e-11;
  for (const auto& kernel : compare_kernels(*cpu, *device, trial)) {
    fmt::print("{}: {:.1e}\n", kernel.name, kernel.difference);
    agrees = agrees && kernel.difference < 1e-11;
  }
  return agrees ? 0 : 1;
} catch (const std::exception& error) {
  static_cast<void>(std::fputs(error.what(), stderr));
  return 1;
}
