#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>

#include "platform/memory.hpp"

namespace shoal::kernels {

/// Zeroed doubles, aligned for any SIMD vector.
class AlignedBuffer {
 public:
  explicit AlignedBuffer(std::size_t count)
      : memory_(static_cast<double*>(platform::allocate_aligned(count * sizeof(double)))) {
    std::fill_n(memory_.get(), count, 0.0);
  }

  [[nodiscard]] double* data() const { return memory_.get(); }

 private:
  struct Free {
    void operator()(double* memory) const { platform::free_aligned(memory); }
  };
  std::unique_ptr<double, Free> memory_;
};

}  // namespace shoal::kernels
