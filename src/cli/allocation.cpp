#include "cli/allocation.hpp"

#ifdef SHOAL_POOLS_SMALL_OBJECTS

#include <algorithm>
#include <cstdlib>
#include <new>

#include "platform/small_blocks.hpp"

namespace {

// NOLINTBEGIN(cppcoreguidelines-avoid-non-const-global-variables): operator new has nowhere else to look.
constinit shoal::platform::SmallBlocks pool;
constinit thread_local bool owns_pool = false;
// NOLINTEND(cppcoreguidelines-avoid-non-const-global-variables)

}  // namespace

void shoal::cli::pool_small_objects() {
  if (void* const memory = std::malloc(platform::SmallBlocks::kBytes)) pool.adopt(static_cast<std::byte*>(memory));
  owns_pool = true;
}

// The standard's forms for arrays, and those that do not throw, call these.

void* operator new(std::size_t bytes) {
  void* block = owns_pool ? pool.take(bytes) : nullptr;
  if (block == nullptr) block = std::malloc(std::max<std::size_t>(bytes, 1));
  if (block == nullptr) throw std::bad_alloc();
  return block;
}

void operator delete(void* block) noexcept {
  if (!pool.holds(block)) return std::free(block);
  // Another thread leaves the block unused, which can waste no more than the pool.
  if (owns_pool) pool.give_back(block);
}

void operator delete(void* block, std::size_t /*bytes*/) noexcept { operator delete(block); }

#else

void shoal::cli::pool_small_objects() {}

#endif
