// All that only nvcc sees: the entry point of the kernels, and the calls to the CUDA runtime.
#include <cuda_runtime.h>
#include <thrust/system/cuda/execution_policy.h>
#include <memory>
#include <string>
#include <vector>

#include "kernels/cuda/cublas.hpp"
#include "kernels/cuda/device_backend.hpp"
#include "kernels/cuda/nvrtc.hpp"

namespace shoal::kernels {

/// Left to itself, ptxas spills registers to fit more blocks on a multiprocessor.
template <class Kernel>
__global__ void __launch_bounds__(kDeviceTile* Kernel::kWarps, 1) run_kernel(const __grid_constant__ Kernel kernel) {
  kernel.run(own_place(), BlockTeam<Kernel::kWarps>{});
}

namespace {

void check(cudaError_t status, const char* action) {
  if (status == cudaSuccess) return;
  static_cast<void>(cudaGetLastError());  // Clears it, or the next launch would report it again.
  throw DeviceError(std::string("CUDA could not ") + action + ": " + cudaGetErrorString(status));
}

/// For destructors. Freeing fails only after a fault, which the call that met it has thrown already.
void discard(cudaError_t status) noexcept {
  if (status != cudaSuccess) static_cast<void>(cudaGetLastError());
}

int architecture_of(int device) {
  int major = 0;
  int minor = 0;
  check(cudaDeviceGetAttribute(&major, cudaDevAttrComputeCapabilityMajor, device), "describe a GPU");
  check(cudaDeviceGetAttribute(&minor, cudaDevAttrComputeCapabilityMinor, device), "describe a GPU");
  return 10 * major + minor;
}

class CudaStream {
 public:
  explicit CudaStream(int device) : device_(device) {
    enter();
    check(cudaStreamCreateWithFlags(&stream_, cudaStreamNonBlocking), "create a stream");
    const cudaError_t status = cudaEventCreateWithFlags(&ended_, cudaEventBlockingSync | cudaEventDisableTiming);
    if (status != cudaSuccess) discard(cudaStreamDestroy(stream_));
    check(status, "create an event");
  }
  CudaStream(const CudaStream&) = delete;
  CudaStream& operator=(const CudaStream&) = delete;
  ~CudaStream() {
    discard(cudaSetDevice(device_));
    cublas_.reset();
    discard(cudaEventDestroy(ended_));
    discard(cudaStreamDestroy(stream_));
  }

  void enter() const { check(cudaSetDevice(device_), "select the device"); }

  static std::size_t free_memory() {
    std::size_t free = 0;
    std::size_t total = 0;
    check(cudaMemGetInfo(&free, &total), "find the free memory");
    return free;
  }

  static void* allocate(std::size_t bytes) {
    void* memory = nullptr;
    check(cudaMalloc(&memory, bytes), "allocate device memory");
    return memory;
  }
  static void release(void* memory) noexcept { discard(cudaFree(memory)); }

  static void* allocate_pinned(std::size_t bytes) {
    void* memory = nullptr;
    check(cudaMallocHost(&memory, bytes), "allocate pinned memory");
    return memory;
  }
  static void release_pinned(void* memory) noexcept { discard(cudaFreeHost(memory)); }

  void copy(void* to, const void* from, std::size_t bytes) {
    if (bytes > 0) check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDefault, stream_), "copy");
  }

  template <class Kernel>
  void launch(const LaunchShape& shape, const Kernel& kernel) {
    const dim3 grid(shape.tiles, shape.parts);
    const dim3 block(kDeviceTile, Kernel::kWarps);
    run_kernel<<<grid, block, 0, stream_>>>(kernel);
    check(cudaGetLastError(), "launch a kernel");
  }

  [[nodiscard]] void* load(const std::string& source) const { return load_kernel(source, architecture_of(device_)); }

  void launch_compiled(const LaunchShape& shape, void* kernel, const KernelArguments& arguments) {
    launch_kernel(kernel, shape.tiles, shape.parts, shape.planned->warps, stream_, arguments);
  }

  void multiply(const LaunchShape& /*shape*/, const KernelArguments& /*arguments*/, const GemmCall& call) {
    if (!cublas_) cublas_ = std::make_unique<Cublas>(stream_);
    cublas_->multiply(call);
  }

  auto policy() { return thrust::cuda::par_nosync.on(stream_); }
  template <class Scratch>
  auto policy(Scratch& scratch) {
    return thrust::cuda::par_nosync(scratch).on(stream_);
  }

  /// The thread sleeps. Waiting on the stream itself would spin, and take the core from workers that have steps to
  /// make.
  void wait() {
    check(cudaEventRecord(ended_, stream_), "finish its work");
    check(cudaEventSynchronize(ended_), "finish its work");
  }

 private:
  int device_;
  cudaStream_t stream_ = nullptr;
  cudaEvent_t ended_ = nullptr;
  std::unique_ptr<Cublas> cublas_;
};

class CudaSystem final : public GpuSystem {
 public:
  [[nodiscard]] std::vector<Gpu> list() const override {
    int driver = 0;
    check(cudaDriverGetVersion(&driver), "ask for the driver's version");
    if (driver == 0) throw DeviceError("no NVIDIA driver is installed");
    if (std::string problem = driver_problem(driver, CUDART_VERSION); !problem.empty())
      return {{0, "unknown", problem}};
    int count = 0;
    check(cudaGetDeviceCount(&count), "list the GPUs");
    std::vector<Gpu> gpus;
    for (int index = 0; index < count; ++index) {
      cudaDeviceProp properties{};
      check(cudaGetDeviceProperties(&properties, index), "describe a GPU");
      const bool too_old = architecture_of(index) < 75;
      gpus.push_back({index, properties.name, too_old ? "its compute capability is below 7.5" : "",
                      why_not_compiled(architecture_of(index))});
    }
    return gpus;
  }

  [[nodiscard]] std::unique_ptr<Backend> make_backend(const std::vector<Gpu>& gpus, int threads) const override {
    return std::make_unique<DeviceBackend<CudaStream>>(gpus, threads,
                                                       [](int device) { return std::make_unique<CudaStream>(device); });
  }
};

}  // namespace

std::unique_ptr<GpuSystem> make_cuda_system() { return std::make_unique<CudaSystem>(); }

}  // namespace shoal::kernels
