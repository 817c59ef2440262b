// Stands in for cuda_system.cu in a build without nvcc.
#include "kernels/cuda/gpu_system.hpp"
#include "platform/system.hpp"

namespace shoal::kernels {
namespace {

class NoCuda final : public GpuSystem {
 public:
  [[nodiscard]] std::vector<Gpu> list() const override { throw DeviceError(kReason); }
  [[nodiscard]] std::unique_ptr<Backend> make_backend(const std::vector<Gpu>& /*gpus*/,
                                                      int /*threads*/) const override {
    throw DeviceError(kReason);
  }

 private:
  static constexpr const char* kReason = platform::kSystem == platform::System::kWindows
                                             ? "on Windows, a GPU needs WSL2 and shoal's archive for Linux"
                                             : "this shoal was built without CUDA";
};

}  // namespace

std::unique_ptr<GpuSystem> make_cuda_system() { return std::make_unique<NoCuda>(); }

}  // namespace shoal::kernels
