// The CUDA back end, written on Thrust and on a small `Stream` type, so that the same source also builds for the host.
//
// A Stream belongs to one device and is used by one thread. It throws DeviceError on any failure, and has:
//
//   free_memory()                             bytes free on the device
//   allocate(bytes), release(memory)          on the device; and allocate_pinned, release_pinned on the host
//   copy(to, from, bytes)                     in either direction, in order with launches
//   launch(shape, kernel)                     see device_kernels.hpp
//   multiply(call)                            see gemm.hpp; in order with launches
//   policy(scratch)                           a Thrust execution policy on the stream
//   wait()                                    until all that was started has ended
#pragma once

#include <thrust/sort.h>

#include <algorithm>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "kernels/cuda/device_batch.hpp"
#include "kernels/cuda/gpu_system.hpp"
#include "kernels/workload.hpp"

namespace shoal::kernels {

template <class Stream>
class DeviceBackend final : public Backend {
 public:
  using OpenStream = std::function<std::unique_ptr<Stream>(int device)>;

  DeviceBackend(std::vector<Gpu> gpus, int threads, OpenStream open_stream)
      : gpus_(std::move(gpus)), threads_(threads), open_stream_(std::move(open_stream)) {}

  [[nodiscard]] std::string name() const override { return "cuda"; }

  [[nodiscard]] std::string description() const override {
    std::string names;
    for (const Gpu& gpu : gpus_) names += (names.empty() ? "" : ", ") + gpu.name;
    return names;
  }

  /// The host's optimiser steps cost more than a fast device's kernels, so a device gets several workers. Each has
  /// its own stream, and one's kernels run while the others step.
  [[nodiscard]] int workers(std::int64_t jobs) const override {
    const auto devices = static_cast<int>(gpus_.size());
    const int most = devices * std::clamp(threads_ / devices, 2, kMostWorkersPerDevice);
    return static_cast<int>(std::clamp<std::int64_t>(jobs / kFewestLanes, 1, most));
  }

  [[nodiscard]] std::unique_ptr<Batch> open(const Schedule& schedule, std::int64_t jobs, int worker) const override {
    const auto devices = static_cast<int>(gpus_.size());
    const int device = gpus_[worker % devices].index;
    std::unique_ptr<Stream> stream = open_stream_(device);
    DevicePlan plan(schedule);

    const int all = workers(jobs);
    const int sharing = (all + devices - 1) / devices;
    const std::int64_t lane_bytes =
        std::int64_t{sizeof(double)} * (plan.schedule.cells + schedule.inbox.count + schedule.report.count);
    const std::int64_t tiles_in_memory = usable_memory(device, *stream) / sharing / (lane_bytes * kDeviceTile);
    if (tiles_in_memory < 1) throw DeviceError("the device has too little free memory for this model");
    const auto tiles_in_time =
        static_cast<std::int64_t>(kMostOperationsInLaunch / (kDeviceTile * heaviest_step(schedule) + 1.0));
    const std::int64_t lanes =
        std::min({(jobs + all - 1) / all, std::int64_t{kMostLanes}, tiles_in_memory * kDeviceTile,
                  std::max<std::int64_t>(tiles_in_time, 1) * kDeviceTile});
    return with_device_errors([&] {
      return std::make_unique<DeviceBatch<Stream>>(std::move(stream), std::move(plan), static_cast<int>(lanes));
    });
  }

  void sort(std::span<double> values) const override {
    if (values.size() < kFewestToSort) return std::sort(values.begin(), values.end());
    with_device_errors([&] {
      const std::unique_ptr<Stream> stream = open_stream_(gpus_[0].index);
      ScratchPool<Stream> pool(*stream);
      DeviceBuffer<Stream> buffer(*stream, std::span<const double>(values));
      auto* const first = buffer.template as<double>();
      thrust::sort(stream->policy(pool), first, first + values.size());
      // Through a copy, so that a fault leaves the values whole for the CPU to sort.
      std::vector<double> sorted(values.size());
      stream->copy(sorted.data(), first, values.size_bytes());
      stream->wait();
      std::copy(sorted.begin(), sorted.end(), values.begin());
    });
  }

 private:
  static constexpr int kMostWorkersPerDevice = 16;
  static constexpr int kFewestLanes = 128;
  static constexpr int kMostLanes = 4096;
  /// Below this, a trip over the bus takes longer than sorting on the host.
  static constexpr std::size_t kFewestToSort = 10'000;
  /// A tenth of a second at the 50 billion double operations a second of a small display GPU.
  static constexpr double kMostOperationsInLaunch = 5e9;

  /// Three quarters of what was free before any worker took its share.
  std::int64_t usable_memory(int device, Stream& stream) const {
    const std::scoped_lock lock(mutex_);
    if (!usable_.contains(device)) usable_[device] = static_cast<std::int64_t>(stream.free_memory() / 4 * 3);
    return usable_[device];
  }

  std::vector<Gpu> gpus_;
  int threads_;
  OpenStream open_stream_;
  mutable std::mutex mutex_;
  mutable std::map<int, std::int64_t> usable_;
};

}  // namespace shoal::kernels
