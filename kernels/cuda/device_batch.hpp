#pragma once

#include <thrust/fill.h>
#include <thrust/system_error.h>

#include <algorithm>
#include <array>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "kernels/backend.hpp"
#include "kernels/cuda/device_kernels.hpp"
#include "kernels/cuda/gemm.hpp"
#include "kernels/cuda/workspace.hpp"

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
/// A round takes the inbox, and gives back the outbox of the lanes that have an outcome, and the report and states of
/// those that are reporting. Data and matrices stay on the device. The host waits once, at the end.
template <class Stream>
class DeviceBatch final : public Batch {
 public:
  /// `compiled` has the stream's form of each of the plan's kernels, or null where the interpreter must do.
  DeviceBatch(typename WorkspacePool<Stream>::Loan workspace, std::shared_ptr<const DevicePlan> plan,
              std::vector<void*> compiled, int lanes)
      : workspace_(std::move(workspace)),
        stream_(*workspace_->stream),
        plan_(std::move(plan)),
        schedule_(plan_->schedule),
        compiled_(std::move(compiled)),
        lanes_(lanes) {
    upload_tables();
    lay_out_cells();
    lay_out_rows();
  }

  [[nodiscard]] int lanes() const override { return lanes_; }

  void broadcast(Cell first, std::span<const double> values) override {
    if (values.empty()) return;
    std::ranges::copy(values, spare_row_);
    copy({.tiles = given_.tiles, .lanes = lanes_, .to_device = true, .parts = {spare_rows(first, values.size())}}, 1);
    stream_.wait();
  }

  void write(int lane, Cell first, std::span<const double> values) override {
    std::ranges::copy(values, entry(inbox_, lane, first));
  }

  void run_round() override {
    const Cell in_use = schedule_.plan.in_use;
    int busy = 0;
    int reach = 0;
    for (int lane = 0; lane < lanes_; ++lane) {
      if (in_use >= 0 && *entry(inbox_, lane, in_use) == 0.0) continue;
      ++busy;
      reach = lane + 1;
      if (fetched_[0].cells.count > 0)
        std::fill_n(entry(fetched_[0], lane, schedule_.outbox.first), schedule_.outbox.count, 0.0);
    }
    if (busy == 0) return;
    copy({given_.tiles, reach, in_use, true, {inbox_}, lists_, plan_->guards.count}, 1);
    for (const Launch& launch : plan_->launches) start(launch, busy, reach);
    copy({given_.tiles, reach, in_use, false, {fetched_[0], fetched_[1], fetched_[2]}}, CopyKernel::kMostParts);
    stream_.wait();
  }

  void read(int lane, Cell first, std::span<double> values) override {
    if (values.empty()) return;
    for (const HostRows& part : fetched_) {
      const bool holds = first >= part.cells.first && first + std::ssize(values) <= part.cells.first + part.cells.count;
      if (!holds || (&part != fetched_.data() && *entry(fetched_[0], lane, part.flag) == 0.0)) continue;
      std::copy_n(entry(part, lane, first), values.size(), values.begin());
      return;
    }
    copy({.tiles = {given_.tiles.of(lane).base, 0}, .lanes = 1, .parts = {spare_rows(first, values.size())}}, 1);
    stream_.wait();
    std::copy_n(spare_row_, values.size(), values.begin());
  }

 private:
  static int tiles_for(int lanes) { return (lanes + kDeviceTile - 1) / kDeviceTile; }
  static double* entry(const HostRows& rows, int lane, Cell cell) {
    return rows.buffer + lane * rows.stride + (cell - rows.cells.first);
  }
  [[nodiscard]] HostRows spare_rows(Cell first, std::size_t count) const {
    return {{first, static_cast<int>(count)}, spare_row_};
  }

  /// A workspace that last ran this plan has them already.
  void upload_tables() {
    given_.plan = schedule_.plan;
    const auto for_each_table = [&](const auto& visit) {
      visit(schedule_.code, given_.plan.code);
      visit(schedule_.draws, given_.plan.draws);
      visit(schedule_.indices, given_.plan.indices);
      visit(schedule_.numbers, given_.plan.numbers);
      visit(schedule_.steps, given_.steps);
      visit(plan_->chunks, given_.chunks);
      visit(plan_->sums, given_.sums);
    };
    Layout whole;
    for_each_table([&]<class Item>(const std::vector<Item>& items, const Item*) { whole.add<Item>(items.size()); });
    std::byte* const base = workspace_->tables.reserve(whole.bytes(), workspace_->most_bytes);
    const bool is_there = std::exchange(workspace_->uploaded, plan_) == plan_;
    Layout layout;
    for_each_table([&]<class Item>(const std::vector<Item>& items, const Item*& pointer) {
      std::byte* const table = base + layout.add<Item>(items.size());
      if (!is_there) stream_.copy(table, items.data(), items.size() * sizeof(Item));
      pointer = reinterpret_cast<const Item*>(table);
    });
  }

  void lay_out_cells() {
    Layout layout;
    const std::size_t count = std::size_t{kDeviceTile} * tiles_for(lanes_) * schedule_.cells;
    layout.add<double>(count);
    const std::size_t lists = layout.add<std::int32_t>((lanes_ + std::size_t{1}) * plan_->guards.count);
    std::byte* const base = workspace_->cells.reserve(layout.bytes(), workspace_->most_bytes);
    given_.tiles = {reinterpret_cast<double*>(base), schedule_.cells};
    lists_ = {reinterpret_cast<std::int32_t*>(base + lists), lanes_};
    with_device_errors([&] { thrust::fill_n(stream_.policy(), given_.tiles.base, count, 0.0); });
  }

  void lay_out_rows() {
    const NewtonCells& at = schedule_.plan.newton;
    const Range states{at.states, schedule_.outbox.count > 0 ? schedule_.plan.band.order : 0};
    inbox_ = {schedule_.inbox};
    fetched_ = {{{schedule_.outbox, nullptr, 0, at.outcome},
                 {schedule_.report, nullptr, 0, at.reporting},
                 {states, nullptr, 0, at.reporting}}};
    const std::size_t width = schedule_.inbox.count + schedule_.outbox.count + schedule_.report.count + states.count;
    auto* next = reinterpret_cast<double*>(
        workspace_->rows.reserve(sizeof(double) * (width * lanes_ + schedule_.cells), workspace_->most_bytes));
    for (HostRows* rows : {&inbox_, fetched_.data(), &fetched_[1], &fetched_[2]}) {
      rows->stride = rows->cells.count;
      rows->buffer = std::exchange(next, next + rows->stride * lanes_);
    }
    spare_row_ = next;
    std::fill(inbox_.buffer, fetched_[1].buffer, 0.0);
  }

  void copy(const CopyKernel& kernel, int parts) { stream_.launch({tiles_for(kernel.lanes), parts}, kernel); }

  /// No list is longer than `busy`, and no lane from `reach` on is in use.
  void start(const Launch& launch, int busy, int reach) {
    given_.items = launch.items;
    given_.warps = launch.warps;
    given_.list = lists_.of(launch.list);
    const LaunchShape shape{tiles_for(busy), launch.blocks_per_tile, &launch};
    if (launch.kernel >= 0 && compiled_[launch.kernel] != nullptr)
      return stream_.launch_compiled(shape, compiled_[launch.kernel], given_);
    switch (launch.kind) {
      case LaunchKind::kPack:
        return stream_.launch({tiles_for(reach), 1, &launch},
                              PackKernel{given_.tiles, reach, schedule_.plan.in_use,
                                         given_.plan.indices + plan_->guards.first, lists_, launch.items});
      case LaunchKind::kDraw: return stream_.launch(shape, DrawKernel{given_});
      case LaunchKind::kSweep: return stream_.launch(shape, SweepKernel{given_});
      case LaunchKind::kSum: return stream_.launch(shape, SumKernel{given_});
      case LaunchKind::kSteps: return stream_.launch(shape, StepsKernel{given_});
      case LaunchKind::kProduct:
        return stream_.multiply({tiles_for(reach), 1, &launch}, given_,
                                gemm_call(schedule_.products[launch.items.first], given_.plan.numbers,
                                          given_.tiles.base, schedule_.cells, tiles_for(reach)));
    }
  }

  typename WorkspacePool<Stream>::Loan workspace_;
  Stream& stream_;
  std::shared_ptr<const DevicePlan> plan_;
  const Schedule& schedule_;
  std::vector<void*> compiled_;
  int lanes_;
  KernelArguments given_;
  LaneLists lists_;
  HostRows inbox_;
  std::array<HostRows, CopyKernel::kMostParts> fetched_;  // The outbox, the report and the states.
  double* spare_row_ = nullptr;                           // For cells that are read or set between rounds.
};

}  // namespace shoal::kernels
