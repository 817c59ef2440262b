// The CUDA back end, written on Thrust and on a small `Stream` type, so that the same source also builds for the host.
//
// A Stream belongs to one device and is used by one thread at a time. It throws DeviceError on any failure, and has:
//
//   enter()                                   makes its device the calling thread's
//   free_memory()                             bytes free on the device
//   allocate(bytes), release(memory)          on the device; and allocate_pinned, release_pinned on the host
//   copy(to, from, bytes)                     in either direction, in order with launches
//   launch(shape, kernel)                     see device_kernels.hpp
//   load(source)                              one of kernel_source.hpp, compiled; any thread may call this
//   launch_compiled(shape, loaded, arguments)
//   multiply(shape, arguments, call)          see gemm.hpp; in order with launches
//   policy(), policy(scratch)                 a Thrust execution policy on the stream
//   wait()                                    until all that was started has ended
#pragma once

#include <thrust/sort.h>

#include <algorithm>
#include <cstdint>
#include <future>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "kernels/cuda/device_batch.hpp"
#include "kernels/cuda/gpu_system.hpp"

namespace shoal::kernels {

template <class Stream>
class DeviceBackend final : public Backend {
 public:
  DeviceBackend(std::vector<Gpu> gpus, int threads, typename WorkspacePool<Stream>::OpenStream open_stream)
      : gpus_(std::move(gpus)),
        workers_per_device_(std::clamp(threads / static_cast<int>(gpus_.size()), 2, kMostWorkersPerDevice)),
        pool_(std::move(open_stream), workers_per_device_) {}

  [[nodiscard]] std::string name() const override { return "cuda"; }

  [[nodiscard]] std::string description() const override {
    std::string names;
    for (const Gpu& gpu : gpus_) names += (names.empty() ? "" : ", ") + gpu.name;
    return names;
  }

  [[nodiscard]] std::string caution() const override {
    const std::scoped_lock lock(mutex_);
    return why_interpreted_.empty()
               ? ""
               : "the GPU interpreted programs, which is slower than compiling them: " + why_interpreted_;
  }

  /// The host's optimiser steps cost more than a fast device's kernels, so a device gets several workers. Each has
  /// its own stream, and one's kernels run while the others step. Every device gets one, if there is a tile for it.
  [[nodiscard]] int workers(std::int64_t jobs) const override {
    const std::int64_t devices = std::clamp<std::int64_t>(jobs / kDeviceTile, 1, std::ssize(gpus_));
    return static_cast<int>(std::clamp<std::int64_t>(jobs / kFewestLanes, devices, devices * workers_per_device_));
  }

  [[nodiscard]] std::unique_ptr<Batch> open(const Schedule& schedule, std::int64_t jobs, int worker) const override {
    const Gpu& gpu = gpus_[worker % gpus_.size()];
    std::shared_ptr<const DevicePlan> plan = DevicePlan::of(schedule);
    auto workspace = pool_.borrow(gpu.index);
    const auto tile_bytes = static_cast<std::int64_t>(sizeof(double)) * plan->schedule.cells * kDeviceTile;
    const auto share = static_cast<std::int64_t>(workspace->most_bytes);
    if (tile_bytes > share * workers_per_device_)
      throw DeviceError("the device has too little free memory for this model");
    const auto tiles_in_time =
        static_cast<std::int64_t>(kMostOperationsInLaunch / (kDeviceTile * heaviest_step(schedule) + 1.0));
    const std::int64_t tiles = std::clamp<std::int64_t>(std::min(share / tile_bytes, tiles_in_time), 1, kMostTiles);
    const std::int64_t lanes = std::min((jobs + workers(jobs) - 1) / workers(jobs), tiles * kDeviceTile);
    std::vector<void*> compiled = compiled_kernels(*plan, gpu, *workspace->stream);
    return std::make_unique<DeviceBatch<Stream>>(std::move(workspace), std::move(plan), std::move(compiled),
                                                 static_cast<int>(lanes));
  }

  void sort(std::span<double> values) const override {
    if (values.size() < kFewestToSort) return std::sort(values.begin(), values.end());
    const auto workspace = pool_.borrow(gpus_[0].index);
    Stream& stream = *workspace->stream;
    auto* const first = reinterpret_cast<double*>(workspace->cells.reserve(values.size_bytes(), workspace->most_bytes));
    stream.copy(first, values.data(), values.size_bytes());
    SortScratch scratch{*workspace};
    with_device_errors([&] { thrust::sort(stream.policy(scratch), first, first + values.size()); });
    // Through a copy, so that a fault leaves the values whole for the CPU to sort.
    std::vector<double> sorted(values.size());
    stream.copy(sorted.data(), first, values.size_bytes());
    stream.wait();
    std::ranges::copy(sorted, values.begin());
  }

 private:
  static constexpr int kMostWorkersPerDevice = 16;
  /// A worker's lanes finish at different times, so the last tile of its lists is partly empty. With this many lanes,
  /// that wastes about a tenth.
  static constexpr int kFewestLanes = 768;
  static constexpr int kMostTiles = 128;
  /// Below this, a trip over the bus takes longer than sorting on the host.
  static constexpr std::size_t kFewestToSort = 10'000;
  /// A tenth of a second at the 50 billion double operations a second of a small display GPU.
  static constexpr double kMostOperationsInLaunch = 5e9;

  /// Gives Thrust its temporary storage from a workspace. A request made while that is lent gets memory of its own.
  struct SortScratch {
    using value_type = char;  // NOLINT(readability-identifier-naming): the standard's name.

    char* allocate(std::ptrdiff_t bytes) {
      if (lent != nullptr) return static_cast<char*>(workspace.stream->allocate(bytes));
      workspace.uploaded.reset();
      return lent = reinterpret_cast<char*>(workspace.tables.reserve(bytes, workspace.most_bytes));
    }
    void deallocate(char* memory, std::size_t /*bytes*/) noexcept {
      memory == lent ? static_cast<void>(lent = nullptr) : workspace.stream->release(memory);
    }

    Workspace<Stream>& workspace;
    char* lent = nullptr;
  };

  /// Null if it cannot be compiled.
  void* compiled_kernel(const std::string& source, const Gpu& gpu, Stream& stream) const {
    std::string reason = gpu.why_interpreted;
    try {
      stream.enter();
      if (reason.empty()) return stream.load(source);
    } catch (const DeviceError& error) {
      reason = error.what();
    }
    const std::scoped_lock lock(mutex_);
    why_interpreted_ = reason;
    return nullptr;
  }

  /// Each source is compiled once for a device, and a plan's sources at the same time.
  std::vector<void*> compiled_kernels(const DevicePlan& plan, const Gpu& gpu, Stream& stream) const {
    std::vector<std::shared_future<void*>> pending;
    for (const std::string& source : plan.sources) {
      const std::scoped_lock lock(mutex_);
      std::shared_future<void*>& kernel = loaded_[gpu.index][source];
      if (!kernel.valid())
        kernel = std::async(std::launch::async,
                            [&] { return source.empty() ? nullptr : compiled_kernel(source, gpu, stream); });
      pending.push_back(kernel);
    }
    for (const std::shared_future<void*>& kernel : pending) kernel.wait();  // All, before any can throw.
    std::vector<void*> kernels;
    for (const std::shared_future<void*>& kernel : pending) kernels.push_back(kernel.get());
    return kernels;
  }

  std::vector<Gpu> gpus_;
  int workers_per_device_;
  mutable WorkspacePool<Stream> pool_;
  mutable std::mutex mutex_;
  mutable std::string why_interpreted_;
  mutable std::map<int, std::map<std::string, std::shared_future<void*>>> loaded_;  // By device and source.
};

}  // namespace shoal::kernels
