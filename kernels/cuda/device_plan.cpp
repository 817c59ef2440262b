#include "kernels/cuda/device_plan.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <map>
#include <mutex>
#include <span>
#include <string>
#include <unordered_map>
#include <utility>

#include "kernels/cuda/fitted_band.hpp"
#include "kernels/cuda/kernel_source.hpp"
#include "kernels/cuda/levels.hpp"
#include "kernels/cuda/split_program.hpp"

namespace shoal::kernels {
namespace {

/// About what a warp does in the time of a launch. A level with more for each gets a grid of its own.
constexpr int kInstructionsPerWarp = 400;
/// A long program has nothing else to run meanwhile, so such a grid gives each warp only this many. That goes for the
/// loops between the long programs of a model without a band, too.
constexpr int kInstructionsOfPiecesPerWarp = 80;
constexpr int kShortestSplit = 200;
/// A pass of many instances has work for every warp. It is split only if it would spill registers, or compile slowly.
constexpr int kMostRegistersUnsplit = 91;
constexpr int kLongestUnsplit = 2500;
static_assert(kMostRegistersUnsplit <= kMostPieceRegisters);
constexpr int kItemsPerWarp = 8;
constexpr int kMostBlocksPerTile = 1024;
/// A band no wider than this is worked by one warp, on the chip.
constexpr int kWidestSoloBand = fitted::kWidestHeld;
/// Up to this width, one warp of the team still does the solves, in its registers.
constexpr int kWidestInRegisters = 48;
/// All split programs share a kernel, since their pieces have shapes in common.
constexpr int kKernelOfPieces = 0;

int warps_of(int kernel) { return kernel == kKernelOfPieces ? kSweepTeam : kDeviceTeam; }
int ceiling(int count, int each) { return (count + each - 1) / each; }
int blocks_for(int items, int per_block) { return std::clamp(ceiling(items, per_block), 1, kMostBlocksPerTile); }

template <class Items>
int size_of(const Items& items) {
  return static_cast<int>(items.size());
}

template <class Item>
Range append(std::vector<Item>& table, const std::vector<Item>& items) {
  table.insert(table.end(), items.begin(), items.end());
  return {size_of(table) - size_of(items), size_of(items)};
}

bool contains(Range range, Cell cell) { return cell >= range.first && cell < range.first + range.count; }
int length_of(const Pass& pass) { return pass.code.count * pass.instances; }

/// Each distinct program of a plan.
class ProgramTable {
 public:
  explicit ProgramTable(DevicePlan& plan) : plan_(plan) {}

  /// Enters the program in a kernel, and gives its code.
  Range add(const std::vector<Instruction>& code, int kernel) {
    const auto [found, is_new] = code_of_.try_emplace(shape_of(code, plan_.schedule.numbers));
    if (is_new) found->second = append(plan_.schedule.code, code);
    shapes_.resize(std::max(size_of(shapes_), kernel + 1));
    shapes_[kernel].try_emplace(found->first, found->second);
    return found->second;
  }
  [[nodiscard]] int next_kernel() const { return std::max(size_of(shapes_), kKernelOfPieces + 1); }

  /// Numbers each kernel's programs in order of their shapes, so that its source does not depend on the order of the
  /// data. Until now, a chunk's `program` was its kernel.
  void finish() {
    std::map<std::pair<int, int>, int> numbers;
    for (const auto& shapes : shapes_) {
      std::vector<Range> programs;
      for (const auto& [shape, code] : shapes) {
        numbers[{size_of(plan_.sources), code.first}] = size_of(programs);
        programs.push_back(code);
      }
      plan_.sources.push_back(
          programs.empty() ? "" : sweep_source(plan_.schedule, programs, warps_of(size_of(plan_.sources))));
    }
    for (Chunk& chunk : plan_.chunks) chunk.program = numbers.at({chunk.program, chunk.pass.code.first});
  }

 private:
  DevicePlan& plan_;
  std::unordered_map<std::string, Range> code_of_;
  std::vector<std::map<std::string, Range>> shapes_;  // By kernel.
};

/// Turns one sweep into launches. Sweeps run one after another, so all use the same scratch cells.
class SweepLowering {
 public:
  SweepLowering(DevicePlan& plan, ProgramTable& programs, const Schedule& original, const Step& step)
      : plan_(plan),
        schedule_(plan.schedule),
        programs_(programs),
        cleared_(step.cleared),
        next_cell_(original.cells),
        kernel_(programs.next_kernel()) {
    std::vector<LoosePass> passes;
    for (const Pass& pass : std::span(original.passes).subspan(step.items.first, step.items.count)) {
      if (pass.code.count > 0) passes.emplace_back(original, pass);
    }
    for (int i = 0; i < cleared_.count; ++i) terms_[cleared_.first + i];
    for (const LoosePass& pass : passes) count_writes(pass);
    for (LoosePass& pass : passes) stage(pass);
    for (const std::vector<LoosePass>& level : in_levels(std::move(passes))) add_level(level);
    end_launch();
    add_sums();
    schedule_.cells = std::max(schedule_.cells, next_cell_);
  }

  std::vector<Launch> launches;

 private:
  void count_writes(const LoosePass& pass) {
    for (const Instruction& one : pass.code) {
      for (int i = 0; writes_cell(one.opcode) && i < pass.instances; ++i)
        ++writes_[pass.slots[i * pass.slot_count() + one.target]];
    }
  }

  /// Makes the pass store where it accumulated, unless it is alone in adding to what is there.
  void stage(LoosePass& pass) {
    const int product = pass.registers++;
    for (Instruction one : std::exchange(pass.code, {})) {
      if (one.opcode == Opcode::kAccumulateProduct || one.opcode == Opcode::kDeductProduct) {
        pass.code.push_back({Opcode::kMultiply, product, one.a, one.b});
        one = {one.opcode == Opcode::kDeductProduct ? Opcode::kDeduct : Opcode::kAccumulate, one.target, product};
      }
      const auto target = [&](int instance) -> Cell& { return pass.slots[instance * pass.slot_count() + one.target]; };
      bool is_shared = false;
      for (int i = 0; (one.opcode == Opcode::kAccumulate || one.opcode == Opcode::kDeduct) && i < pass.instances; ++i)
        is_shared = is_shared || writes_[target(i)] > 1 || contains(cleared_, target(i));
      for (int i = 0; is_shared && i < pass.instances; ++i, ++next_cell_)
        terms_[std::exchange(target(i), next_cell_)].push_back(one.opcode == Opcode::kDeduct ? ~next_cell_
                                                                                             : next_cell_);
      if (is_shared) one.opcode = Opcode::kStore;
      pass.code.push_back(one);
    }
  }

  /// The pieces of a long pass take levels of their own, from that of the pass on.
  std::vector<std::vector<LoosePass>> in_levels(std::vector<LoosePass> passes) {
    std::vector<std::vector<LoosePass>> levels;
    int first = 0;
    int level = -1;
    for (LoosePass& pass : passes) {
      if (std::exchange(level, pass.level) != pass.level) first = size_of(levels);
      pass.level = 0;
      const bool is_long = pass.registers > kMostRegistersUnsplit ||
                           size_of(pass.code) > (pass.instances == 1 ? kShortestSplit : kLongestUnsplit);
      if (is_long && passes.size() == 1 && pass.instances == 1) kernel_ = kKernelOfPieces;
      for (LoosePass& piece : is_long ? split_program(pass, schedule_.numbers, next_cell_) : std::vector{pass}) {
        levels.resize(std::max(size_of(levels), first + piece.level + 1));
        levels[first + piece.level].push_back(std::move(piece));
      }
    }
    return levels;
  }

  void add_chunks(const LoosePass& loose, int chunk_length, std::vector<Chunk>& chunks) {
    Pass pass{programs_.add(loose.code, kernel_),
              loose.registers,
              0,
              {append(schedule_.indices, loose.slots).first, loose.slot_count()},
              {append(schedule_.numbers, loose.numbers).first, loose.number_count()}};
    const int each = std::max(1, chunk_length / pass.code.count);
    for (int first = 0; first < loose.instances; first += each) {
      pass.instances = std::min(each, loose.instances - first);
      chunks.push_back({pass, kernel_});
      pass.slots.first += each * pass.slots.count;
      pass.numbers.first += each * pass.numbers.count;
    }
  }

  /// Narrow levels share a launch. A wide one gets a grid.
  void add_level(const std::vector<LoosePass>& passes) {
    const int warps = warps_of(kernel_);
    int length = 0;
    for (const LoosePass& pass : passes) length += size_of(pass.code) * pass.instances;
    int blocks = blocks_for(length, warps * kInstructionsPerWarp);
    if (blocks > 1 && (kernel_ == kKernelOfPieces || schedule_.plan.band.order == 0))
      blocks = blocks_for(length, warps * kInstructionsOfPiecesPerWarp);
    std::vector<Chunk> chunks;
    for (const LoosePass& pass : passes) add_chunks(pass, length / (2 * blocks * warps), chunks);

    if (launches.empty() || launches.back().blocks_per_tile > 1 || blocks > 1) {
      end_launch();
      launches.push_back({.kind = LaunchKind::kSweep, .blocks_per_tile = blocks, .kernel = kernel_, .warps = warps});
    }
    Launch& launch = launches.back();
    launch.barriers = launch.items.count++;
    std::ranges::stable_sort(chunks, std::greater(), [](const Chunk& chunk) { return length_of(chunk.pass); });
    Loads loads(blocks * warps);
    std::vector<std::vector<Chunk>> of_warps(blocks * warps);
    for (const Chunk& chunk : chunks) {
      of_warps[loads.add(length_of(chunk.pass))].push_back(chunk);
      launch.work += workload_of(schedule_, chunk.pass);
    }
    int most_arithmetic = 0;
    for (const std::vector<Chunk>& own : of_warps) {
      bounds_.push_back(append(plan_.chunks, own).first);
      int arithmetic = 0;
      for (const Chunk& chunk : own) arithmetic += arithmetic_in(schedule_, chunk.pass);
      most_arithmetic = std::max(most_arithmetic, arithmetic);
    }
    launch.chain += most_arithmetic;
    launch.chain_with_moves += loads.heaviest();
  }

  void end_launch() {
    if (bounds_.empty()) return;
    bounds_.push_back(size_of(plan_.chunks));
    launches.back().items.first = append(schedule_.indices, std::exchange(bounds_, {})).first;
  }

  void add_sums() {
    if (terms_.empty()) return;
    Launch& launch =
        launches.emplace_back(Launch{.kind = LaunchKind::kSum,
                                     .items = {size_of(plan_.sums), size_of(terms_)},
                                     .blocks_per_tile = blocks_for(size_of(terms_), kDeviceTeam * kItemsPerWarp)});
    std::vector<int> of_warps(launch.blocks_per_tile * kDeviceTeam, 0);
    for (const auto& [target, terms] : terms_) {
      of_warps[(plan_.sums.size() - launch.items.first) % of_warps.size()] += size_of(terms) + 1;
      plan_.sums.push_back({target, !contains(cleared_, target), append(schedule_.indices, terms)});
      launch.work += {1.0 * size_of(terms), sizeof(double) * (size_of(terms) + 1.0)};
    }
    launch.chain = std::ranges::max(of_warps);
  }

  DevicePlan& plan_;
  Schedule& schedule_;
  ProgramTable& programs_;
  Range cleared_;
  Cell next_cell_;
  int kernel_;
  std::unordered_map<Cell, int> writes_;
  std::map<Cell, std::vector<std::int32_t>> terms_;
  std::vector<std::int32_t> bounds_;  // Of the last launch's levels.
};

/// Those that a team of warps meets in one step of the search, with the one that ends it.
int team_barriers(const Band& band, StepKind kind) {
  if (kind == StepKind::kFactor) return band.order + 1;
  return kind == StepKind::kSolve || kind == StepKind::kInvert ? 2 * band.order + 2 : 5;
}

bool changes_guards(StepKind kind) {
  return kind == StepKind::kBegin || kind == StepKind::kChordUpdate || kind == StepKind::kNewtonUpdate ||
         kind == StepKind::kFinish;
}

/// Puts the launches of a round in order, each after the making of its list.
class RoundLowering {
 public:
  RoundLowering(DevicePlan& plan, const Schedule& original) : plan_(plan), original_(original), programs_(plan) {}

  void lower() {
    for (int i = 0; i < size_of(original_.steps); ++i) add(i);
    for (Launch& launch : plan_.launches) launch.chain_with_moves = std::max(launch.chain_with_moves, launch.chain);
    plan_.guards = append(plan_.schedule.indices, guards_);
    programs_.finish();
    if (original_.plan.band.width > kWidestInRegisters ||
        std::ranges::count(plan_.launches, LaunchKind::kSteps, &Launch::kind) == 0)
      return;
    for (Launch& launch : plan_.launches) {
      if (launch.kind == LaunchKind::kSteps && launch.warps == search_warps()) launch.kernel = size_of(plan_.sources);
    }
    plan_.sources.push_back(search_source(original_.plan.band.width, search_warps()));
  }

 private:
  [[nodiscard]] int search_warps() const { return original_.plan.band.width <= kWidestSoloBand ? 1 : kDeviceTeam; }

  void add(int position) {
    const Step& step = original_.steps[position];
    const Workload work = workload_of(original_, step);
    if (step.kind == StepKind::kSweep) {
      const auto [found, is_new] =
          sweeps_.try_emplace({step.items.first, step.items.count, step.cleared.first, step.cleared.count});
      if (is_new) found->second = SweepLowering(plan_, programs_, original_, step).launches;
      for (const Launch& launch : found->second) add_on_list(launch, step.guard);
    } else if (step.kind == StepKind::kProduct) {
      add_on_list({.kind = LaunchKind::kProduct,
                   .items = step.items,
                   .work = work,
                   .chain = 1.0 * original_.products[step.items.first].inner},
                  step.guard);
    } else if (step.kind != StepKind::kDraw) {
      add_search_step(position, work);
    } else if (step.items.count > 0) {
      const int blocks = blocks_for(step.items.count, kDeviceTeam * kItemsPerWarp);
      add_on_list({.kind = LaunchKind::kDraw,
                   .items = step.items,
                   .blocks_per_tile = blocks,
                   .work = work,
                   .chain = work.operations / blocks / kDeviceTeam},
                  step.guard);
    }
  }

  /// An inverse's exports as the table that fitted::invert takes, since registers cannot be picked by a variable.
  Range add_targets(const Step& step) {
    const Band& band = original_.plan.band;
    const std::vector<std::int32_t>& indices = original_.indices;
    std::vector<Cell> targets(std::size_t{1} * band.order * (band.width + 1), -1);
    for (int column = 0; column < band.order; ++column) {
      for (int pair = indices[step.items.first + column]; pair < indices[step.items.first + column + 1]; pair += 2)
        targets[column * (band.width + 1) + indices[pair]] = indices[pair + 1];
    }
    return append(plan_.schedule.indices, targets);
  }

  /// Steps on the same lanes share a launch.
  void add_search_step(int position, Workload work) {
    const Step& step = original_.steps[position];
    // A loop over the states waits on memory at each turn, so it is always shared by a team.
    const bool is_of_band =
        step.kind == StepKind::kFactor || step.kind == StepKind::kSolve || step.kind == StepKind::kInvert;
    const int warps = is_of_band ? search_warps() : kDeviceTeam;
    if (step.kind == StepKind::kInvert && warps == 1) plan_.schedule.steps[position].targets = add_targets(step);
    const Launch* last = plan_.launches.empty() ? nullptr : &plan_.launches.back();
    if (last == nullptr || last->kind != LaunchKind::kSteps || last->items.first + last->items.count != position ||
        last->warps != warps || !lists_.contains(step.guard) || lists_[step.guard] != last->list)
      add_on_list({.kind = LaunchKind::kSteps, .items = {position, 0}, .warps = warps}, step.guard);
    Launch& launch = plan_.launches.back();
    ++launch.items.count;
    launch.work += work;
    const Band& band = original_.plan.band;
    const bool is_alone = launch.warps == 1 || (step.kind == StepKind::kSolve && band.width <= kWidestInRegisters);
    launch.chain += work.operations / (is_alone ? 1 : launch.warps);
    if (launch.warps > 1) launch.barriers += is_alone ? 1 : team_barriers(band, step.kind);
    if (!changes_guards(step.kind)) return;
    std::erase_if(lists_, [&](const auto& list) { return !contains(original_.inbox, list.first); });
    packing_ = -1;
  }

  /// One launch makes all the lists that are needed until guards next change.
  void add_on_list(Launch launch, Cell guard) {
    if (lists_.try_emplace(guard, size_of(guards_)).second) {
      if (packing_ < 0) {
        packing_ = size_of(plan_.launches);
        plan_.launches.push_back({.kind = LaunchKind::kPack, .items = {size_of(guards_), 0}});
      }
      ++plan_.launches[packing_].items.count;
      guards_.push_back(guard);
    }
    launch.list = lists_[guard];
    plan_.launches.push_back(launch);
  }

  DevicePlan& plan_;
  const Schedule& original_;
  ProgramTable programs_;
  std::map<std::array<int, 4>, std::vector<Launch>> sweeps_;  // A round may have the same one twice.
  std::vector<Cell> guards_;                                  // By list.
  std::map<Cell, int> lists_;                                 // Those that still hold, by guard.
  int packing_ = -1;                                          // The launch that can make more of them.
};

}  // namespace

DevicePlan::DevicePlan(const Schedule& original) : schedule(original) {
  schedule.code = {};
  schedule.passes = {};
  RoundLowering(*this, original).lower();
  schedule.code.shrink_to_fit();
}

std::shared_ptr<const DevicePlan> DevicePlan::of(const Schedule& schedule) {
  struct Kept {
    std::once_flag made;
    std::shared_ptr<const DevicePlan> plan;
  };
  Kept& kept = schedule.cache.get<Kept>();
  std::call_once(kept.made, [&] { kept.plan = std::make_shared<const DevicePlan>(schedule); });
  return kept.plan;
}

}  // namespace shoal::kernels
