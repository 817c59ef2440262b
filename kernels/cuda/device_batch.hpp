#pragma once

#include <thrust/copy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/system_error.h>

#include <algorithm>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "kernels/backend.hpp"
#include "kernels/cuda/device_kernels.hpp"
#include "kernels/cuda/device_memory.hpp"
#include "kernels/cuda/gemm.hpp"

namespace shoal::kernels {

/// Thrust reports a device's faults in its own way.
template <class Work>
auto with_device_errors(const Work& work) {
  try {
    return work();
  } catch (const thrust::system_error& error) {
    throw DeviceError(error.what());
  }
}

/// Lanes on one device, with a stream of their own.
///
/// A round sends the inbox and brings back the outbox of the lanes that have an outcome, and the report of those
/// that have one. Data, states and matrices stay on the device.
template <class Stream>
class DeviceBatch final : public Batch {
 public:
  DeviceBatch(std::unique_ptr<Stream> stream, DevicePlan plan, int lanes)
      : owned_stream_(std::move(stream)),
        stream_(*owned_stream_),
        plan_(std::move(plan)),
        schedule_(plan_.schedule),
        lanes_(lanes),
        tile_count_((lanes + kDeviceTile - 1) / kDeviceTile),
        memory_(stream_, sizeof(double) * schedule_.cells * kDeviceTile * tile_count_),
        rows_(stream_,
              row_bytes(lanes, std::max({schedule_.inbox.count, schedule_.outbox.count, schedule_.report.count}))),
        chosen_(stream_, sizeof(int) * lanes),
        pool_(stream_),
        inbox_(stream_, static_cast<std::size_t>(lanes) * schedule_.inbox.count),
        outbox_(stream_, lanes, schedule_.outbox, schedule_.plan.newton.outcome),
        report_(stream_, lanes, schedule_.report, schedule_.plan.newton.reporting) {
    arguments_.plan = schedule_.plan;
    arguments_.plan.code = upload(schedule_.code);
    arguments_.plan.passes = upload(schedule_.passes);
    arguments_.plan.draws = upload(schedule_.draws);
    arguments_.plan.indices = upload(schedule_.indices);
    arguments_.plan.numbers = upload(schedule_.numbers);
    arguments_.chunks = upload(plan_.chunks);
    arguments_.sums = upload(plan_.sums);
    arguments_.tiles = {memory_.template as<double>(), schedule_.cells};
  }

  [[nodiscard]] int lanes() const override { return lanes_; }

  void broadcast(Cell first, std::span<const double> values) override {
    with_device_errors([&] {
      DeviceBuffer<Stream> row(stream_, values);
      copy_rows({arguments_.tiles,
                 {first, static_cast<int>(values.size())},
                 nullptr,
                 lanes_,
                 row.template as<double>(),
                 0,
                 true});
      stream_.wait();
    });
  }

  void write(int lane, Cell first, std::span<const double> values) override {
    const Range inbox = schedule_.inbox;
    std::copy(values.begin(), values.end(), inbox_.data() + std::ptrdiff_t{lane} * inbox.count + (first - inbox.first));
  }

  void run_round() override {
    with_device_errors([&] {
      const Range inbox = schedule_.inbox;
      stream_.copy(rows(), inbox_.data(), row_bytes(lanes_, inbox.count));
      copy_rows({arguments_.tiles, inbox, nullptr, lanes_, rows(), inbox.count, true});
      for (const Launch& launch : plan_.launches) start(launch);
      fetch(outbox_);
      fetch(report_);
    });
  }

  void read(int lane, Cell first, std::span<double> values) override {
    for (const Fetched* part : {&outbox_, &report_}) {
      const std::ptrdiff_t offset = first - part->cells.first;
      if (offset < 0 || offset + std::ssize(values) > part->cells.count) continue;
      if (const std::ptrdiff_t row = part->row_of_lane[lane]; row >= 0) {
        std::copy_n(part->rows.data() + row * part->cells.count + offset, values.size(), values.begin());
        return;
      }
      if (part == &outbox_) return std::fill(values.begin(), values.end(), 0.0);  // It has no outcome.
    }
    with_device_errors([&] {
      auto* row = reinterpret_cast<double*>(pool_.allocate(static_cast<std::ptrdiff_t>(values.size_bytes())));
      const Tiles own{arguments_.tiles.of(lane).base, 0};
      copy_rows({own, {first, static_cast<int>(values.size())}, nullptr, 1, row, 0, false});
      stream_.copy(values.data(), row, values.size_bytes());
      stream_.wait();
      pool_.deallocate(reinterpret_cast<char*>(row), 0);
    });
  }

 private:
  /// The host's copy of some cells, from the lanes that have a flag set.
  struct Fetched {
    Fetched(Stream& stream, int lane_count, Range range, Cell flag_cell)
        : cells(range),
          flag(flag_cell),
          rows(stream, static_cast<std::size_t>(lane_count) * range.count),
          lanes(stream, lane_count),
          row_of_lane(lane_count, -1) {}

    Range cells;
    Cell flag;
    PinnedBuffer<double, Stream> rows;
    PinnedBuffer<int, Stream> lanes;
    std::vector<int> row_of_lane;
  };

  static std::size_t row_bytes(int rows, int cells) { return sizeof(double) * rows * cells; }
  double* rows() { return rows_.template as<double>(); }

  template <class Item>
  const Item* upload(const std::vector<Item>& items) {
    tables_.push_back(std::make_unique<DeviceBuffer<Stream>>(stream_, std::span<const Item>(items)));
    return tables_.back()->template as<Item>();
  }

  void copy_rows(const CopyRows& copy) {
    thrust::for_each_n(stream_.policy(pool_), thrust::counting_iterator<std::ptrdiff_t>(0),
                       std::ptrdiff_t{copy.rows} * copy.cells.count, copy);
  }

  void start(const Launch& launch) {
    arguments_.launch = launch;
    const LaunchShape shape{tile_count_, launch.blocks_per_tile,
                            static_cast<std::size_t>(launch.shared_registers) * kSweepWarps * kDeviceTile};
    switch (launch.kind) {
      case LaunchKind::kDraw: return stream_.launch(shape, DrawKernel{arguments_});
      case LaunchKind::kSweep: return stream_.launch(shape, SweepKernel{arguments_});
      case LaunchKind::kSum: return stream_.launch(shape, SumKernel{arguments_});
      case LaunchKind::kProduct:
        return stream_.multiply(gemm_call(schedule_.products[launch.step.items.first], arguments_.plan.numbers,
                                          arguments_.tiles.base, schedule_.cells, tile_count_));
      case LaunchKind::kTeam:
        return visit_team_step(launch.step.kind,
                               [&]<StepKind Kind>() { stream_.launch(shape, TeamKernel<Kind>{arguments_}); });
    }
  }

  void fetch(Fetched& part) {
    std::fill(part.row_of_lane.begin(), part.row_of_lane.end(), -1);
    if (part.cells.count == 0) return stream_.wait();
    int* const chosen = chosen_.template as<int>();
    const thrust::counting_iterator<int> all(0);
    const auto count = static_cast<int>(
        thrust::copy_if(stream_.policy(pool_), all, all + lanes_, chosen, HasFlag{arguments_.tiles, part.flag}) -
        chosen);
    copy_rows({arguments_.tiles, part.cells, chosen, count, rows(), part.cells.count, false});
    stream_.copy(part.rows.data(), rows(), row_bytes(count, part.cells.count));
    stream_.copy(part.lanes.data(), chosen, sizeof(int) * count);
    stream_.wait();
    for (int row = 0; row < count; ++row) part.row_of_lane[part.lanes.data()[row]] = row;
  }

  std::unique_ptr<Stream> owned_stream_;
  Stream& stream_;
  DevicePlan plan_;
  const Schedule& schedule_;
  int lanes_;
  int tile_count_;
  DeviceBuffer<Stream> memory_;
  DeviceBuffer<Stream> rows_;
  DeviceBuffer<Stream> chosen_;
  std::vector<std::unique_ptr<DeviceBuffer<Stream>>> tables_;
  ScratchPool<Stream> pool_;
  PinnedBuffer<double, Stream> inbox_;
  Fetched outbox_;
  Fetched report_;
  KernelArguments arguments_;
};

}  // namespace shoal::kernels
