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

}  // namespace

// A single fit would otherwise take its pages from the kernel one by one, and some of them again and again.
void prepare_heap() {
#ifdef __GLIBC__
  constexpr int kStep = 8 << 20;
  mallopt(M_TOP_PAD, kStep);         // NOLINT(concurrency-mt-unsafe): there are no threads yet.
  mallopt(M_MMAP_THRESHOLD, kStep);  // NOLINT(concurrency-mt-unsafe)
  // This block is never touched. Cut to length, it leaves the heap's free end at the start of a huge page.
  static void* block = std::malloc(kHugePage);  // NOLINT(cppcoreguidelines-no-malloc)
  const std::size_t gap = kHugePage - reinterpret_cast<std::uintptr_t>(block) % kHugePage;
  if (block == nullptr) return;
  ask_for_huge_pages(static_cast<char*>(block) + gap, kStep);
  if (void* const shorter = std::realloc(block, gap)) block = shorter;  // NOLINT(cppcoreguidelines-no-malloc)
#endif
}

void* allocate_aligned(std::size_t bytes) {
  const std::size_t alignment = bytes > kHugePage / 4 ? kHugePage : kCacheLine;
  const std::size_t rounded = (bytes / alignment + 1) * alignment;
  void* const memory = or_bad_alloc(std::aligned_alloc(alignment, rounded));
  if (alignment == kHugePage) ask_for_huge_pages(memory, rounded);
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
