#include "studies/doctor.hpp"

#include <fmt/core.h>

#include "io/table.hpp"
#include "kernels/cpu/cpu_backend.hpp"

namespace shoal::studies {
namespace {

void examine(const kernels::Backend& reference, const kernels::Backend& candidate, const inference::KernelTrial& trial,
             const std::string& reference_name, Diagnosis& diagnosis) {
  std::vector<std::vector<std::string>> rows{{"kernel", "largest difference", "speed ratio", ""}};
  for (const inference::KernelComparison& kernel : inference::compare_kernels(reference, candidate, trial)) {
    const bool agrees = kernel.difference <= inference::kBackendTolerance;
    diagnosis.healthy = diagnosis.healthy && agrees;
    rows.push_back({kernel.name, fmt::format("{:.1e}", kernel.difference),
                    trial.timed ? fmt::format("{:.1f}", kernel.reference_seconds / kernel.candidate_seconds) : "NA",
                    agrees ? "agrees" : "DISAGREES"});
  }
  diagnosis.text += fmt::format("  Against {}:\n{}", reference_name, io::align_columns(rows));
}

/// Only one model needs cuBLAS, so a machine without it is still healthy.
void examine_blas(const kernels::Backend& reference, const kernels::Backend& candidate, Diagnosis& diagnosis) {
  try {
    const double difference = inference::product_difference(reference, candidate);
    const bool agrees = difference <= inference::kBackendTolerance;
    diagnosis.healthy = diagnosis.healthy && agrees;
    diagnosis.text += fmt::format("  cuBLAS: a batched product differs by {:.1e}, and {}\n", difference,
                                  agrees ? "agrees" : "DISAGREES");
  } catch (const kernels::DeviceError& error) {
    diagnosis.text += fmt::format("  cuBLAS: {}\n  The catch-at-length model will stay on the CPU.\n", error.what());
  }
}

}  // namespace

Diagnosis examine_backends(const kernels::GpuSystem& system, const inference::KernelTrial& trial) {
  const std::unique_ptr<kernels::Backend> cpu = kernels::make_cpu_backend(1);
  Diagnosis diagnosis{"cpu: " + kernels::make_cpu_backend()->description() + "\n"};
  examine(*kernels::make_cpu_backend(1, "portable"), *cpu, trial, "the portable kernels, one core each", diagnosis);
  std::vector<kernels::Gpu> gpus;
  std::string reason = "no GPU was found";
  try {
    gpus = system.list();
  } catch (const kernels::DeviceError& error) {
    reason = error.what();
  }
  if (gpus.empty()) diagnosis.text += "\ncuda: not available: " + reason + "\n";
  for (const kernels::Gpu& gpu : gpus) {
    diagnosis.text += fmt::format("\ncuda, device {}: {}\n", gpu.index, gpu.name);
    if (!gpu.problem.empty()) {
      diagnosis.text += "  Cannot be used: " + gpu.problem + "\n";
      continue;
    }
    diagnosis.text += gpu.why_interpreted.empty()
                          ? "  Kernels are compiled by NVRTC.\n"
                          : "  Kernels are interpreted, which is slower: " + gpu.why_interpreted + "\n";
    try {
      const std::unique_ptr<kernels::Backend> device = system.make_backend({gpu}, 1);
      examine(*cpu, *device, trial, "one CPU core", diagnosis);
      examine_blas(*cpu, *device, diagnosis);
    } catch (const kernels::DeviceError& error) {
      diagnosis.text += fmt::format("  FAILED: {}\n", error.what());
      diagnosis.healthy = false;
    }
  }
  return diagnosis;
}

}  // namespace shoal::studies
