// Storage on a device and beside it. `Stream` is a platform's: see device_backend.hpp.
#pragma once

#include <thrust/device_malloc_allocator.h>
#include <thrust/device_vector.h>

#include <algorithm>
#include <span>
#include <vector>

namespace shoal::kernels {

/// Allocates through the platform, so that a failure is a DeviceError and freeing never throws.
template <class Item, class Stream>
struct DeviceAllocator : thrust::device_malloc_allocator<Item> {
  template <class Other>
  struct rebind {                                  // NOLINT(readability-identifier-naming): the standard's name.
    using other = DeviceAllocator<Other, Stream>;  // NOLINT(readability-identifier-naming)
  };

  explicit DeviceAllocator(Stream& owner) : stream(&owner) {}

  thrust::device_ptr<Item> allocate(std::size_t count) {
    return thrust::device_ptr<Item>(static_cast<Item*>(stream->allocate(count * sizeof(Item))));
  }
  void deallocate(thrust::device_ptr<Item> items, std::size_t /*count*/) noexcept { stream->release(items.get()); }

  Stream* stream;
};

/// Zeroed device memory. Tables of any plain type are kept as these words, so that Thrust is instantiated once.
template <class Stream>
class DeviceBuffer {
 public:
  DeviceBuffer(Stream& stream, std::size_t bytes)
      : words_(bytes / sizeof(double) + 1, 0.0, DeviceAllocator<double, Stream>(stream)) {}

  template <class Item>
  DeviceBuffer(Stream& stream, std::span<const Item> items) : DeviceBuffer(stream, items.size_bytes()) {
    stream.copy(as<Item>(), items.data(), items.size_bytes());
    stream.wait();
  }

  template <class Item>
  Item* as() {
    return reinterpret_cast<Item*>(thrust::raw_pointer_cast(words_.data()));
  }
  [[nodiscard]] std::size_t bytes() const { return words_.size() * sizeof(double); }

 private:
  thrust::device_vector<double, DeviceAllocator<double, Stream>> words_;
};

/// Zeroed host memory that a device can copy to and from while the host does other work.
template <class Item, class Stream>
class PinnedBuffer {
 public:
  PinnedBuffer(Stream& stream, std::size_t count)
      : stream_(stream), items_(static_cast<Item*>(stream.allocate_pinned((count + 1) * sizeof(Item)))) {
    std::fill_n(items_, count, Item{});
  }
  PinnedBuffer(const PinnedBuffer&) = delete;
  PinnedBuffer& operator=(const PinnedBuffer&) = delete;
  ~PinnedBuffer() { stream_.release_pinned(items_); }

  [[nodiscard]] Item* data() const { return items_; }

 private:
  Stream& stream_;
  Item* items_;
};

/// Temporary storage for Thrust's algorithms, kept from call to call: allocating on a device stalls all its streams.
template <class Stream>
class ScratchPool {
 public:
  using value_type = char;  // NOLINT(readability-identifier-naming): the standard's name.

  explicit ScratchPool(Stream& stream) : stream_(stream) {}

  char* allocate(std::ptrdiff_t bytes) {
    auto block = std::find_if(blocks_.begin(), blocks_.end(), [&](const Block& one) {
      return !one.lent && one.memory->bytes() >= static_cast<std::size_t>(bytes);
    });
    if (block == blocks_.end()) block = blocks_.insert(block, {std::make_unique<DeviceBuffer<Stream>>(stream_, bytes)});
    block->lent = true;
    return block->memory->template as<char>();
  }

  void deallocate(const char* memory, std::size_t /*bytes*/) noexcept {
    for (Block& block : blocks_) block.lent = block.lent && block.memory->template as<char>() != memory;
  }

 private:
  struct Block {
    std::unique_ptr<DeviceBuffer<Stream>> memory;
    bool lent = false;
  };

  Stream& stream_;
  std::vector<Block> blocks_;
};

}  // namespace shoal::kernels
