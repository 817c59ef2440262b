#pragma once

#include <string>

#include "inference/backend_check.hpp"
#include "kernels/cuda/gpu_system.hpp"

namespace shoal::studies {

struct Diagnosis {
  std::string text;
  bool healthy = true;  ///< false if a back end that is present fails or disagrees
};

/// Lists the back ends, and runs every kernel of each against the CPU.
Diagnosis examine_backends(const kernels::GpuSystem& system, const inference::KernelTrial& trial = {});

}  // namespace shoal::studies
