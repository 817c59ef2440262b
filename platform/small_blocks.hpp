#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <new>
#include <utility>

namespace shoal::platform {

/// Hands out small blocks from one fixed stretch of memory, for one thread. Each page holds blocks of one size, and a
/// block that is given back is the next of its size to be taken.
class SmallBlocks {
 public:
  static constexpr std::size_t kBytes = std::size_t{1} << 20U;
  static constexpr std::size_t kLargest = 512;

  /// `memory` has kBytes, is aligned as malloc's is, and is never given back.
  void adopt(std::byte* memory) {
    memory_ = memory;
    page_count_ = kBytes / kPage;
  }

  /// Null if that is too much, or if there is no more room.
  [[nodiscard]] void* take(std::size_t bytes) {
    if (bytes > kLargest) return nullptr;
    const std::size_t kind = bytes == 0 ? 0 : (bytes - 1) / kGrain;
    if (spare_[kind] == nullptr) add_page(kind);
    return spare_[kind] == nullptr ? nullptr : std::exchange(spare_[kind], spare_[kind]->next);
  }

  /// Any thread may ask this.
  [[nodiscard]] bool holds(const void* block) const { return offset_of(block) < page_count_ * kPage; }

  void give_back(void* block) {
    Spare*& first = spare_[kinds_[offset_of(block) / kPage]];
    first = new (block) Spare{first};
  }

 private:
  static constexpr std::size_t kGrain = 16;
  static constexpr std::size_t kPage = 2048;

  struct Spare {
    Spare* next;
  };

  [[nodiscard]] std::uintptr_t offset_of(const void* block) const {
    return reinterpret_cast<std::uintptr_t>(block) - reinterpret_cast<std::uintptr_t>(memory_);
  }

  [[gnu::noinline]] void add_page(std::size_t kind) {
    if (pages_used_ == page_count_) return;
    const std::size_t size = (kind + 1) * kGrain;
    kinds_[pages_used_] = static_cast<std::uint8_t>(kind);
    std::byte* const page = memory_ + pages_used_++ * kPage;
    for (std::size_t end = kPage / size * size; end > 0; end -= size) give_back(page + end - size);
  }

  std::byte* memory_ = nullptr;
  std::size_t page_count_ = 0;
  // Other threads read the members above, so those that change are on other lines of the cache.
  alignas(64) std::size_t pages_used_ = 0;
  std::array<Spare*, kLargest / kGrain> spare_{};     // By kind, which is the size in grains less one.
  std::array<std::uint8_t, kBytes / kPage> kinds_{};  // By page.
};

}  // namespace shoal::platform
