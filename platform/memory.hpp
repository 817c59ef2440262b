#pragma once

#include <cstddef>

namespace shoal::platform {

/// Aligned for any SIMD vector. Throws std::bad_alloc.
///
/// A large block asks for huge pages. A tile about fills a core's second-level cache, and scattered small pages would
/// collide in it.
void* allocate_aligned(std::size_t bytes);
void free_aligned(void* memory);

/// For a program's start, before it has threads. It only saves time, and only with the GNU C library.
void prepare_heap();

/// For when memory matters more than page faults. It undoes prepare_heap, if that was called: the heap's gaps go back
/// to the system, and large blocks stay out of it from now on, so that they leave no more.
void keep_heap_small();

/// Writable until it is sealed, and executable only after. Pages that are not written take no memory.
class CodeMemory {
 public:
  explicit CodeMemory(std::size_t size);
  CodeMemory(const CodeMemory&) = delete;
  CodeMemory& operator=(const CodeMemory&) = delete;
  ~CodeMemory();

  [[nodiscard]] void* start() const { return start_; }
  [[nodiscard]] std::size_t size() const { return size_; }
  /// False where the system forbids generated code.
  [[nodiscard]] bool seal() const;

 private:
  std::size_t size_;
  void* start_;
};

}  // namespace shoal::platform
