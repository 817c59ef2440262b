#include "platform/memory.hpp"

#include <cstdint>
#include <cstdlib>
#include <new>

#ifdef _WIN32
#include <malloc.h>
#include <windows.h>
#else
#include <sys/mman.h>
#endif
#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace shoal::platform {
namespace {

constexpr std::size_t kCacheLine = 64;

void* or_bad_alloc(void* memory) {
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

}  // namespace

#ifdef _WIN32

void prepare_heap() {}
void keep_heap_small() {}

// Huge pages need a privilege that users lack.
void* allocate_aligned(std::size_t bytes) { return or_bad_alloc(_aligned_malloc(bytes + 1, kCacheLine)); }

void free_aligned(void* memory) { _aligned_free(memory); }

CodeMemory::CodeMemory(std::size_t size)
    : size_(size), start_(or_bad_alloc(VirtualAlloc(nullptr, size, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE))) {}

CodeMemory::~CodeMemory() { VirtualFree(start_, 0, MEM_RELEASE); }

bool CodeMemory::seal() const {
  DWORD before = 0;
  return VirtualProtect(start_, size_, PAGE_EXECUTE_READ, &before) != 0 &&
         FlushInstructionCache(GetCurrentProcess(), start_, size_) != 0;
}

#else

namespace {

constexpr std::size_t kHugePage = std::size_t{2} << 20U;

/// Only advice: failure is harmless.
void ask_for_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  madvise(start, bytes, MADV_HUGEPAGE);
#endif
}

constexpr int kHugeHeapBytes = 20 << 20;

/// Where the heap's huge pages begin, if it has any.
std::uintptr_t& huge_heap() {
  static std::uintptr_t start = 0;
  return start;
}

bool is_in_huge_heap(const void* memory, std::size_t bytes) {
  const auto start = reinterpret_cast<std::uintptr_t>(memory);
  return huge_heap() != 0 && start >= huge_heap() && start + bytes <= huge_heap() + kHugeHeapBytes;
}

void* allocate_multiple(std::size_t alignment, std::size_t bytes) {
  return or_bad_alloc(std::aligned_alloc(alignment, (bytes / alignment + 1) * alignment));
}

}  // namespace

// A single fit would otherwise take its pages from the kernel one by one, and some of them again and again.
void prepare_heap() {
#ifdef __GLIBC__
  constexpr std::size_t kMoreThanAtStart = 256 << 10;
  constexpr int kStep = kHugeHeapBytes + 2 * static_cast<int>(kHugePage);
  mallopt(M_TOP_PAD, kStep);           // NOLINT(concurrency-mt-unsafe): there are no threads yet.
  mallopt(M_MMAP_THRESHOLD, 8 << 20);  // NOLINT(concurrency-mt-unsafe)
  // This block is never touched. It makes the heap grow, and is then stretched to the start of a huge page. The advice
  // must come in between, since malloc writes just past a block, and a page that has been written stays small.
  static void* block = std::malloc(kMoreThanAtStart);  // NOLINT(cppcoreguidelines-no-malloc)
  if (block == nullptr) return;
  const auto start = reinterpret_cast<std::uintptr_t>(block);
  huge_heap() = ((start + kMoreThanAtStart + kCacheLine) / kHugePage + 1) * kHugePage;
  const std::size_t gap = huge_heap() - start;
  ask_for_huge_pages(static_cast<char*>(block) + gap, kHugeHeapBytes);
  if (void* const longer = std::realloc(block, gap)) block = longer;  // NOLINT(cppcoreguidelines-no-malloc)
#endif
}

void keep_heap_small() {
#ifdef __GLIBC__
  if (huge_heap() == 0) return;
  mallopt(M_TOP_PAD, 1 << 20);         // NOLINT(concurrency-mt-unsafe): either value does for another thread.
  mallopt(M_MMAP_THRESHOLD, 1 << 20);  // NOLINT(concurrency-mt-unsafe)
  malloc_trim(0);
#endif
}

void* allocate_aligned(std::size_t bytes) {
  void* memory = allocate_multiple(kCacheLine, bytes);
  if (bytes <= kHugePage / 4 || is_in_huge_heap(memory, bytes)) return memory;
  std::free(memory);
  memory = allocate_multiple(kHugePage, bytes);
  ask_for_huge_pages(memory, (bytes / kHugePage + 1) * kHugePage);
  return memory;
}

void free_aligned(void* memory) { std::free(memory); }

CodeMemory::CodeMemory(std::size_t size)
    : size_(size),
      start_(mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0)) {
  if (start_ == MAP_FAILED) throw std::bad_alloc();
  if (size > 2 * kHugePage) ask_for_huge_pages(start_, size);
}

CodeMemory::~CodeMemory() { munmap(start_, size_); }

bool CodeMemory::seal() const { return mprotect(start_, size_, PROT_READ | PROT_EXEC) == 0; }

#endif

}  // namespace shoal::platform
