#include "kernels/cuda/nvrtc.hpp"

#include <algorithm>
#include <array>
#include <memory>
#include <utility>
#include <vector>

#include <cuda.h>
#include <fmt/format.h>
#include <nvrtc.h>

#include "kernels/backend.hpp"
#include "kernels/cuda/code_cache.hpp"
#include "kernels/cuda/shared_library.hpp"

namespace shoal::kernels {
namespace {

struct Header {
  const char* name;
  const char* text;
};

/// The project's own headers, as they were when it was built. NVRTC has no standard library, and needs little of one.
constexpr Header kHeaders[] = {
#include "kernel_headers.inc"
    {"cmath", ""},
    {"cstring", ""},
    {"cstddef", "namespace std { using ptrdiff_t = long long; }"},
    {"cstdint",
     "namespace std { using uint8_t = unsigned char; using int32_t = int; using uint32_t = unsigned; "
     "using uint64_t = unsigned long long; }"}};

const SharedLibrary& nvrtc_library() {
  static const SharedLibrary library("libnvrtc.so." + std::to_string(CUDA_VERSION / 1000));
  return library;
}

const SharedLibrary& driver_library() {
  static const SharedLibrary library("libcuda.so.1");
  return library;
}

#define SHOAL_NVRTC(name) SHOAL_IN_LIBRARY(nvrtc_library(), name)
#define SHOAL_DRIVER(name) SHOAL_IN_LIBRARY(driver_library(), name)

void check_nvrtc(nvrtcResult status, const std::string& log = {}) {
  if (status != NVRTC_SUCCESS)
    throw DeviceError(
        fmt::format("NVRTC could not compile a kernel: {} {}", SHOAL_NVRTC(nvrtcGetErrorString)(status), log));
}

void check_driver(CUresult status, const char* action) {
  if (status == CUDA_SUCCESS) return;
  const char* reason = nullptr;
  SHOAL_DRIVER(cuGetErrorString)(status, &reason);
  throw DeviceError(fmt::format("CUDA could not {}: {}", action, reason != nullptr ? reason : "unknown error"));
}

std::string nvrtc_version() {
  int major = 0;
  int minor = 0;
  check_nvrtc(SHOAL_NVRTC(nvrtcVersion)(&major, &minor));
  return fmt::format("{}.{}", major, minor);
}

/// Products are fused only where a program says so, as on the CPU.
std::array<std::string, 5> options_for(int architecture) {
  return {fmt::format("--gpu-architecture=sm_{}", architecture), "--std=c++20", "--device-as-default-execution-space",
          "--fmad=false", "--ptxas-options=-v"};
}

}  // namespace

std::string why_not_compiled(int architecture) {
  try {
    int count = 0;
    check_nvrtc(SHOAL_NVRTC(nvrtcGetNumSupportedArchs)(&count));
    std::vector<int> known(count);
    check_nvrtc(SHOAL_NVRTC(nvrtcGetSupportedArchs)(known.data()));
    if (std::ranges::count(known, architecture) == 0)
      return fmt::format("NVRTC {} does not know sm_{}", nvrtc_version(), architecture);
    // NVRTC loads a second library only when it first compiles.
    [[maybe_unused]] static const CompiledKernel trial = compile_kernel("__global__ void trial() {}", architecture);
    return {};
  } catch (const DeviceError& error) {
    return error.what();
  }
}

CompiledKernel compile_kernel(const std::string& source, int architecture) {
  std::vector<const char*> names;
  std::vector<const char*> texts;
  for (const Header& header : kHeaders) {
    names.push_back(header.name);
    texts.push_back(header.text);
  }
  nvrtcProgram program = nullptr;
  check_nvrtc(SHOAL_NVRTC(nvrtcCreateProgram)(&program, source.c_str(), "generated.cu", static_cast<int>(names.size()),
                                              texts.data(), names.data()));
  const std::unique_ptr<nvrtcProgram, decltype(nvrtcDestroyProgram)*> owner(&program, SHOAL_NVRTC(nvrtcDestroyProgram));
  const std::array options = options_for(architecture);
  std::array<const char*, options.size()> words{};
  std::ranges::transform(options, words.begin(), &std::string::c_str);
  const nvrtcResult status = SHOAL_NVRTC(nvrtcCompileProgram)(program, words.size(), words.data());

  const auto fetch = [&](auto* get_size, auto* get) {
    std::size_t size = 0;
    check_nvrtc(get_size(program, &size));
    std::string bytes(size, '\0');
    check_nvrtc(get(program, bytes.data()));
    return bytes;
  };
  std::string log = fetch(SHOAL_NVRTC(nvrtcGetProgramLogSize), SHOAL_NVRTC(nvrtcGetProgramLog));
  std::erase(log, '\0');
  check_nvrtc(status, log);
  return {fetch(SHOAL_NVRTC(nvrtcGetCUBINSize), SHOAL_NVRTC(nvrtcGetCUBIN)), std::move(log)};
}

void* load_kernel(const std::string& source, int architecture) {
  std::string key = fmt::format("NVRTC {} {}\n", nvrtc_version(), fmt::join(options_for(architecture), " "));
  for (const Header& header : kHeaders) key += header.text;
  const std::string cubin =
      cached_code(default_code_cache(), key + source, [&] { return compile_kernel(source, architecture).cubin; });
  CUmodule module = nullptr;
  CUfunction function = nullptr;
  check_driver(SHOAL_DRIVER(cuModuleLoadData)(&module, cubin.data()), "load a compiled kernel");
  check_driver(SHOAL_DRIVER(cuModuleGetFunction)(&function, module, "generated"), "find a compiled kernel");
  return function;
}

void launch_kernel(void* kernel, int tiles, int parts, int warps, CUstream_st* stream, KernelArguments arguments) {
  static auto* const launch = SHOAL_DRIVER(cuLaunchKernel);
  void* parameter = &arguments;
  check_driver(
      launch(static_cast<CUfunction>(kernel), tiles, parts, 1, kDeviceTile, warps, 1, 0, stream, &parameter, nullptr),
      "launch a compiled kernel");
}

}  // namespace shoal::kernels
