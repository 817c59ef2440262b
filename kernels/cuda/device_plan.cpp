#include "kernels/cuda/device_plan.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace shoal::kernels {
namespace {

constexpr int kInstructionsPerChunk = 400;
/// Limits the memory that a large program's registers take.
constexpr int kMostChunksInMemory = 16;
constexpr int kItemsPerWarp = 8;
constexpr int kMostBlocksPerTile = 1024;

int ceiling(int count, int each) { return (count + each - 1) / each; }
int blocks_for(int items, int per_block) { return std::clamp(ceiling(items, per_block), 1, kMostBlocksPerTile); }

template <class Item>
int size_of(const std::vector<Item>& items) {
  return static_cast<int>(items.size());
}

/// Turns one sweep into launches. Sweeps run one after another, so all use the same scratch cells.
class SweepLowering {
 public:
  SweepLowering(DevicePlan& plan, const Step& step, Cell scratch)
      : plan_(plan), schedule_(plan.schedule), step_(step), next_cell_(scratch) {}

  void lower() {
    for (int i = 0; i < step_.cleared.count; ++i) terms_[step_.cleared.first + i];
    std::vector<int> bounds;
    int shared_registers = 0;
    for (int i = 0; i < step_.items.count; ++i) {
      const Pass original = schedule_.passes[step_.items.first + i];
      if (i == 0 || original.level != schedule_.passes.back().level) bounds.push_back(size_of(plan_.chunks));
      const Pass pass = staged(original);
      add_chunks(pass);
      if (pass.registers <= kMostSharedRegisters) shared_registers = std::max(shared_registers, pass.registers);
    }
    bounds.push_back(size_of(plan_.chunks));

    // Early levels are narrow and share one launch. The last holds most of the work, and gets a grid.
    const int levels = size_of(bounds) - 1;
    const int first = size_of(schedule_.indices);
    schedule_.indices.insert(schedule_.indices.end(), bounds.begin(), bounds.end());
    if (levels > 1) plan_.launches.push_back({LaunchKind::kSweep, step_, {first, levels - 1}, 1, shared_registers});
    if (levels > 0) {
      const int blocks = blocks_for(bounds[levels] - bounds[levels - 1], kSweepWarps);
      plan_.launches.push_back({LaunchKind::kSweep, step_, {first + levels - 1, 1}, blocks, shared_registers});
    }
    add_sums();
    schedule_.cells = std::max(schedule_.cells, next_cell_);
  }

 private:
  /// A copy of the pass, with its own code and slots, that stores where the original accumulates.
  Pass staged(const Pass& original) {
    Pass pass = original;
    pass.code.first = size_of(schedule_.code);
    pass.slots.first = size_of(schedule_.indices);
    for (int i = 0; i < original.instances * original.slots.count; ++i) {
      schedule_.indices.push_back(Cell{schedule_.indices[original.slots.first + i]});
    }
    for (int i = 0; i < original.code.count; ++i) {
      Instruction instruction = schedule_.code[original.code.first + i];
      const Opcode opcode = instruction.opcode;
      const bool product = opcode == Opcode::kAccumulateProduct || opcode == Opcode::kDeductProduct;
      if (product) {
        pass.registers = original.registers + 1;
        schedule_.code.push_back({Opcode::kMultiply, original.registers, instruction.a, instruction.b, 0});
        instruction.a = original.registers;
      }
      if (product || opcode == Opcode::kAccumulate || opcode == Opcode::kDeduct) {
        stage_slot(pass, instruction.target, opcode == Opcode::kDeduct || opcode == Opcode::kDeductProduct);
        instruction.opcode = Opcode::kStore;
      }
      schedule_.code.push_back(instruction);
    }
    pass.code.count = size_of(schedule_.code) - pass.code.first;
    return pass;
  }

  void stage_slot(const Pass& pass, int slot, bool subtracts) {
    for (int instance = 0; instance < pass.instances; ++instance, ++next_cell_) {
      Cell& target = schedule_.indices[pass.slots.first + instance * pass.slots.count + slot];
      terms_[target].push_back(subtracts ? ~next_cell_ : next_cell_);
      target = next_cell_;
    }
  }

  void add_chunks(const Pass& pass) {
    const bool in_memory = pass.registers > kMostSharedRegisters;
    const int each = std::max(ceiling(kInstructionsPerChunk, std::max(1, pass.code.count)),
                              in_memory ? ceiling(pass.instances, kMostChunksInMemory) : 1);
    for (int first = 0; first < pass.instances; first += each) {
      plan_.chunks.push_back(
          {size_of(schedule_.passes), {first, std::min(each, pass.instances - first)}, in_memory ? next_cell_ : -1});
      if (in_memory) next_cell_ += pass.registers;
    }
    schedule_.passes.push_back(pass);
  }

  void add_sums() {
    if (terms_.empty()) return;
    const Range sums{size_of(plan_.sums), static_cast<int>(terms_.size())};
    for (const auto& [target, terms] : terms_) {
      const bool cleared = target >= step_.cleared.first && target < step_.cleared.first + step_.cleared.count;
      plan_.sums.push_back({target, !cleared, {size_of(schedule_.indices), size_of(terms)}});
      schedule_.indices.insert(schedule_.indices.end(), terms.begin(), terms.end());
    }
    plan_.launches.push_back({LaunchKind::kSum, step_, sums, blocks_for(sums.count, kDeviceTeam * kItemsPerWarp), 0});
  }

  DevicePlan& plan_;
  Schedule& schedule_;
  Step step_;
  Cell next_cell_;
  std::map<Cell, std::vector<std::int32_t>> terms_;
};

}  // namespace

DevicePlan::DevicePlan(Schedule original) : schedule(std::move(original)) {
  const Cell scratch = schedule.cells;
  for (const Step& step : schedule.steps) {
    if (step.kind == StepKind::kSweep) {
      SweepLowering(*this, step, scratch).lower();
    } else if (step.kind == StepKind::kDraw) {
      launches.push_back(
          {LaunchKind::kDraw, step, step.items, blocks_for(step.items.count, kDeviceTeam * kItemsPerWarp), 0});
    } else {
      launches.push_back({step.kind == StepKind::kProduct ? LaunchKind::kProduct : LaunchKind::kTeam, step, {}, 1, 0});
    }
  }
}

}  // namespace shoal::kernels
