#pragma once

#include <memory>
#include <string>
#include <vector>

#include "kernels/backend.hpp"

namespace shoal::kernels {

struct Gpu {
  int index = 0;
  std::string name;
  std::string problem;  ///< why it cannot be used; empty if it can
};

/// The GPUs of a machine.
class GpuSystem {
 public:
  GpuSystem() = default;
  GpuSystem(const GpuSystem&) = delete;
  GpuSystem& operator=(const GpuSystem&) = delete;
  virtual ~GpuSystem() = default;

  /// Starts the driver, which can take a second. Throws DeviceError, with the reason, if there is no GPU to list.
  [[nodiscard]] virtual std::vector<Gpu> list() const = 0;
  /// A back end on these GPUs, whose optimisers run on up to `threads` host threads. It must not outlive this.
  [[nodiscard]] virtual std::unique_ptr<Backend> make_backend(const std::vector<Gpu>& gpus, int threads) const = 0;
};

/// The real ones. It does not touch the driver until asked, and works without one.
std::unique_ptr<GpuSystem> make_cuda_system();

}  // namespace shoal::kernels
