// All that only nvcc sees: the entry point of the kernels, and the calls to the CUDA runtime.
#include <cuda_runtime.h>
#include <thrust/system/cuda/execution_policy.h>
#include <memory>
#include <string>
#include <vector>

#include "kernels/cuda/cublas.hpp"
#include "kernels/cuda/device_backend.hpp"

namespace shoal::kernels {

/// The warps of a block.
template <int Warps>
struct BlockTeam {
  static constexpr int kRows = 1;
  __device__ static int rank() { return static_cast<int>(threadIdx.y); }
  __device__ static int size() { return Warps; }
  __device__ static void sync() { __syncthreads(); }
};

/// Two blocks on a multiprocessor are enough. Left to itself, ptxas spills registers to fit more on some devices.
template <class Kernel>
__global__ void __launch_bounds__(kDeviceTile* Kernel::kWarps, 2) run_kernel(const __grid_constant__ Kernel kernel) {
  extern __shared__ double shared[];
  const Place place{static_cast<int>(blockIdx.x), static_cast<int>(threadIdx.x), static_cast<int>(blockIdx.y),
                    static_cast<int>(gridDim.y), shared};
  // Every warp holds all the tile's lanes, so all vote alike, and none is left alone at a barrier.
  if (__any_sync(0xFFFFFFFFU, kernel.wanted(place.tile, place.lane))) kernel.run(place, BlockTeam<Kernel::kWarps>{});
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

class CudaStream {
 public:
  explicit CudaStream(int device) {
    check(cudaSetDevice(device), "select the device");
    check(cudaStreamCreateWithFlags(&stream_, cudaStreamNonBlocking), "create a stream");
  }
  CudaStream(const CudaStream&) = delete;
  CudaStream& operator=(const CudaStream&) = delete;
  ~CudaStream() {
    cublas_.reset();
    discard(cudaStreamDestroy(stream_));
  }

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
    run_kernel<<<grid, block, shape.shared_doubles * sizeof(double), stream_>>>(kernel);
    check(cudaGetLastError(), "launch a kernel");
  }

  void multiply(const GemmCall& call) {
    if (!cublas_) cublas_ = std::make_unique<Cublas>(stream_);
    cublas_->multiply(call);
  }

  template <class Scratch>
  auto policy(Scratch& scratch) {
    return thrust::cuda::par_nosync(scratch).on(stream_);
  }

  void wait() { check(cudaStreamSynchronize(stream_), "finish its work"); }

 private:
  cudaStream_t stream_ = nullptr;
  std::unique_ptr<Cublas> cublas_;
};

class CudaSystem final : public GpuSystem {
 public:
  [[nodiscard]] std::vector<Gpu> list() const override {
    int driver = 0;
    check(cudaDriverGetVersion(&driver), "ask for the driver's version");
    if (driver == 0) throw DeviceError("no NVIDIA driver is installed");
    int count = 0;
    check(cudaGetDeviceCount(&count), "list the GPUs");
    std::vector<Gpu> gpus;
    for (int index = 0; index < count; ++index) {
      cudaDeviceProp properties{};
      check(cudaGetDeviceProperties(&properties, index), "describe a GPU");
      const bool too_old = 10 * properties.major + properties.minor < 75;
      gpus.push_back({index, properties.name, too_old ? "its compute capability is below 7.5" : ""});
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
