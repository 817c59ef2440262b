#pragma once

#include <sys/mman.h>

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <new>

namespace shoal::kernels {

/// Zeroed doubles, aligned for any SIMD vector.
///
/// A large buffer asks for huge pages. A tile about fills a core's second-level cache, and scattered small pages
/// would collide in it.
class AlignedBuffer {
 public:
  explicit AlignedBuffer(std::size_t count) {
    constexpr std::size_t kCacheLine = 64;
    constexpr std::size_t kHugePage = std::size_t{2} << 20U;
    const std::size_t bytes = count * sizeof(double);
    const std::size_t alignment = bytes > kHugePage / 4 ? kHugePage : kCacheLine;
    const std::size_t rounded = (bytes / alignment + 1) * alignment;
    memory_.reset(static_cast<double*>(std::aligned_alloc(alignment, rounded)));
    if (!memory_) throw std::bad_alloc();
    if (alignment == kHugePage) madvise(memory_.get(), rounded, MADV_HUGEPAGE);  // Only advice: failure is harmless.
    std::fill_n(memory_.get(), count, 0.0);
  }

  [[nodiscard]] double* data() const { return memory_.get(); }

 private:
  struct Free {
    void operator()(double* memory) const { std::free(memory); }
  };
  std::unique_ptr<double, Free> memory_;
};

}  // namespace shoal::kernels
