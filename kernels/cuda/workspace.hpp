// Streams and memory that outlast a batch, since making them stalls every stream of a device. `Stream` is a
// platform's: see device_backend.hpp.
#pragma once

#include <algorithm>
#include <cstddef>
#include <exception>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include "kernels/cuda/device_plan.hpp"

namespace shoal::kernels {

/// Places arrays one after another in a block of memory that is yet to be found.
class Layout {
 public:
  /// Gives the array's offset in bytes.
  template <class Item>
  std::size_t add(std::size_t count) {
    constexpr std::size_t kAlignment = 256;
    return std::exchange(bytes_, bytes_ + (count * sizeof(Item) / kAlignment + 1) * kAlignment);
  }
  [[nodiscard]] std::size_t bytes() const { return bytes_; }

 private:
  std::size_t bytes_ = 0;
};

/// Memory on a device, or pinned beside it, that only grows. What it holds is lost when it does.
template <class Stream, bool Pinned>
class GrowingMemory {
 public:
  explicit GrowingMemory(Stream& stream) : stream_(stream) {}
  GrowingMemory(const GrowingMemory&) = delete;
  GrowingMemory& operator=(const GrowingMemory&) = delete;
  ~GrowingMemory() { release(); }

  /// Takes twice what is asked, up to `roomiest`, so that a model that grows by the year need not ask again.
  std::byte* reserve(std::size_t bytes, std::size_t roomiest) {
    constexpr std::size_t kFewestBytes = std::size_t{4} << 20U;
    if (bytes <= size_) return base_;
    stream_.wait();
    release();
    const std::size_t size = std::max(bytes, std::min(std::max(2 * bytes, kFewestBytes), roomiest));
    base_ = static_cast<std::byte*>(Pinned ? stream_.allocate_pinned(size) : stream_.allocate(size));
    size_ = size;
    return base_;
  }

 private:
  void release() noexcept {
    if (std::exchange(size_, 0) > 0) Pinned ? stream_.release_pinned(base_) : stream_.release(base_);
  }

  Stream& stream_;
  std::byte* base_ = nullptr;
  std::size_t size_ = 0;
};

/// All that one batch at a time needs of a device.
template <class Stream>
struct Workspace {
  Workspace(std::unique_ptr<Stream> opened, std::size_t share) : stream(std::move(opened)), most_bytes(share) {}

  std::unique_ptr<Stream> stream;
  std::size_t most_bytes;  ///< its share of the device's memory
  GrowingMemory<Stream, false> tables{*stream};
  GrowingMemory<Stream, false> cells{*stream};
  GrowingMemory<Stream, true> rows{*stream};
  std::shared_ptr<const DevicePlan> uploaded;  ///< whose tables are there
};

/// The workspaces that are not in use, by device. Several threads may use it at once.
template <class Stream>
class WorkspacePool {
 public:
  using OpenStream = std::function<std::unique_ptr<Stream>(int device)>;
  /// It goes back when the borrower is done, unless that is because of an error.
  using Loan = std::unique_ptr<Workspace<Stream>, std::function<void(Workspace<Stream>*)>>;

  /// Each workspace may take a `sharers`th of three quarters of the memory that was free at first.
  WorkspacePool(OpenStream open_stream, int sharers) : open_stream_(std::move(open_stream)), sharers_(sharers) {}

  Loan borrow(int device) {
    const std::scoped_lock lock(mutex_);
    auto& idle = idle_[device];
    if (idle.empty()) {
      std::unique_ptr<Stream> stream = open_stream_(device);
      if (!shares_.contains(device)) shares_[device] = stream->free_memory() / 4 * 3 / sharers_;
      idle.push_back(std::make_unique<Workspace<Stream>>(std::move(stream), shares_[device]));
    }
    idle.back()->stream->enter();
    Loan loan(idle.back().release(), [this, &idle](Workspace<Stream>* lent) {
      std::unique_ptr<Workspace<Stream>> returned(lent);
      const std::scoped_lock again(mutex_);
      if (std::uncaught_exceptions() == 0) idle.push_back(std::move(returned));
    });
    idle.pop_back();
    return loan;
  }

 private:
  OpenStream open_stream_;
  int sharers_;
  std::mutex mutex_;
  std::map<int, std::size_t> shares_;
  std::map<int, std::vector<std::unique_ptr<Workspace<Stream>>>> idle_;
};

}  // namespace shoal::kernels
