// Compiles generated kernels with NVRTC, and runs them through the driver. Both are loaded when first needed.
#pragma once

#include <string>

#include "kernels/cuda/launch.hpp"

struct CUstream_st;

namespace shoal::kernels {

/// Why kernels cannot be compiled for a compute capability, such as 75. Empty if they can. It needs no GPU.
std::string why_not_compiled(int architecture);

struct CompiledKernel {
  std::string cubin;
  std::string log;  ///< with ptxas's count of registers and spills
};

/// Of a source from kernel_source.hpp. Throws DeviceError, with the compiler's words. It needs no GPU.
CompiledKernel compile_kernel(const std::string& source, int architecture);

/// Compiles the source unless the cache on disk has it, and loads it on the thread's current device for good.
void* load_kernel(const std::string& source, int architecture);

void launch_kernel(void* kernel, int tiles, int parts, int warps, CUstream_st* stream, KernelArguments arguments);

}  // namespace shoal::kernels
