#pragma once

#include <memory>
#include <string>
#include <vector>

#include "kernels/backend.hpp"

namespace shoal::kernels {

struct Gpu {
  int index = 0;
  std::string name;
  std::string problem;          ///< why it cannot be used; empty if it can
  std::string why_interpreted;  ///< why kernels cannot be compiled for it; empty if they can
};

/// Why a driver cannot run a runtime's code; empty if it can. Versions are as CUDA gives them: 13000 for 13.0, and 0
/// for no driver.
inline std::string driver_problem(int driver, int runtime) {
  const auto text = [](int version) {
    return std::to_string(version / 1000) + "." + std::to_string(version % 1000 / 10);
  };
  if (driver == 0 || driver / 1000 >= runtime / 1000) return {};
  const char* const least = runtime / 1000 == 12 ? " (525 or later)" : runtime / 1000 == 13 ? " (580 or later)" : "";
  return "the NVIDIA driver is for CUDA " + text(driver) + ", and this shoal was built with CUDA " + text(runtime) +
         ". Update the driver" + least + ", or build shoal with an older toolkit";
}

/// The GPUs of a machine.
class GpuSystem {
 public:
  GpuSystem() = default;
  GpuSystem(const GpuSystem&) = delete;
  GpuSystem& operator=(const GpuSystem&) = delete;
  virtual ~GpuSystem() = default;

  /// Starts the driver, which can take a second. Throws DeviceError, with the reason, if there is no GPU to list. A
  /// driver that is too old cannot list them, and gives one with that problem.
  [[nodiscard]] virtual std::vector<Gpu> list() const = 0;
  /// A back end on these GPUs, whose optimisers run on up to `threads` host threads. It must not outlive this.
  [[nodiscard]] virtual std::unique_ptr<Backend> make_backend(const std::vector<Gpu>& gpus, int threads) const = 0;
};

/// The real ones. It does not touch the driver until asked, and works without one.
std::unique_ptr<GpuSystem> make_cuda_system();

}  // namespace shoal::kernels
