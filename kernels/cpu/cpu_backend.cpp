#include "kernels/cpu/cpu_backend.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <mutex>
#include <optional>
#include <span>
#include <stdexcept>
#include <utility>

#include <boost/sort/pdqsort/pdqsort.hpp>
#ifdef __x86_64__
#include <xbyak/xbyak_util.h>
#endif

#include "kernels/cpu/aligned_buffer.hpp"
#include "kernels/cpu/native_sweep.hpp"
#include "kernels/cpu/paired_band.hpp"
#include "kernels/cpu/tile.hpp"
#include "kernels/lane.hpp"
#include "kernels/random.hpp"
#include "platform/cores.hpp"

namespace shoal::kernels {
namespace {

struct InstructionSet {
  std::string name;
  TileKernels kernels;
};

std::vector<InstructionSet> usable_instruction_sets() {
  std::vector<InstructionSet> sets;
#ifdef __x86_64__
  // Not __builtin_cpu_supports, which finds nothing with the compiler that builds for Windows.
  using Xbyak::util::Cpu;
  static const Cpu cpu;
  const bool has_avx2 = cpu.has(Cpu::tAVX2) && cpu.has(Cpu::tFMA) && cpu.has(Cpu::tBMI2) && cpu.has(Cpu::tAESNI);
  if (has_avx2 && cpu.has(Cpu::tAVX512F) && cpu.has(Cpu::tAVX512VL) && cpu.has(Cpu::tAVX512DQ) &&
      cpu.has(Cpu::tAVX512BW)) {
    sets.push_back({"avx512", avx512::tile_kernels()});
  }
  if (has_avx2) sets.push_back({"avx2", avx2::tile_kernels()});
#elif defined(__aarch64__)
  sets.push_back({"neon", neon::tile_kernels()});
#endif
  sets.push_back({"portable", portable::tile_kernels()});
  return sets;
}

/// A schedule of long programs has no instances to share the cost of decoding, so several tiles share it instead, if
/// there are jobs for them and their registers fit in the cache.
bool suits_wide_batch(const Schedule& schedule, std::int64_t jobs_per_lane) {
  constexpr int kMostRegisters = 800;
  return jobs_per_lane >= 2 * kWideTiles && schedule.most_registers() <= kMostRegisters &&
         std::all_of(schedule.steps.begin(), schedule.steps.end(),
                     [](const Step& step) { return step.kind == StepKind::kDraw || step.kind == StepKind::kSweep; });
}

/// If so, the interpreter and the machine code add in different orders, and round differently.
bool sums_instances(const Schedule& schedule, const Pass& pass) {
  return pass.instances > 1 && std::ranges::any_of(std::span(schedule.code).subspan(pass.code.first, pass.code.count),
                                                   [](const Instruction& one) { return one.opcode > Opcode::kStore; });
}

/// The sweeps of one schedule as machine code.
class MachineCode {
 public:
  /// Writing a long program's code costs several runs of it, so the first few calls for one give nothing. After that,
  /// null means that the sweep is always to be interpreted.
  std::optional<const NativeSweep*> find(const Schedule& schedule, const Step& step, TileKernels kernels, int tiles) {
    constexpr int kInterpretedRuns = 3;
    const std::span passes = std::span(schedule.passes).subspan(step.items.first, step.items.count);
    const std::scoped_lock lock(mutex_);
    auto& [runs, sweep] = sweeps_[{step.items.first, kernels.width, tiles}];
    if (runs > kInterpretedRuns) return sweep.get();
    const bool same_bits =
        std::ranges::none_of(passes, [&](const Pass& pass) { return sums_instances(schedule, pass); });
    runs += same_bits ? 1 : kInterpretedRuns + 1;
    if (runs <= kInterpretedRuns) return std::nullopt;
    if (tiles == 1 || std::ranges::all_of(passes, [](const Pass& pass) { return pass.instances == 1; }))
      sweep = NativeSweep::make(schedule, step, kernels, tiles);
    return sweep.get();
  }

 private:
  std::mutex mutex_;
  std::map<std::array<int, 3>, std::pair<int, std::unique_ptr<NativeSweep>>> sweeps_;
};

/// Few enough lanes that their memory stays in a core's own cache.
class CpuBatch final : public Batch {
 public:
  CpuBatch(const Schedule& schedule, TileKernels kernels, std::int64_t jobs_per_lane)
      : schedule_(schedule),
        plan_(schedule.host_plan()),
        kernels_(kernels),
        lanes_(kernels.width * (suits_wide_batch(schedule, jobs_per_lane) ? kWideTiles : 1)),
        has_queue_(jobs_per_lane > kFewJobs),
        cells_(static_cast<std::size_t>(schedule.cells) * lanes_),
        registers_(
            std::max({std::size_t{1} * schedule.most_registers() * (lanes_ > kernels.width ? kWideTiles : kCpuGroup),
                      NativeSweep::registers_needed(schedule), paired::scratch_cells(plan_.band.width)}) *
            kernels.width) {}

  [[nodiscard]] int lanes() const override { return lanes_; }

  void broadcast(Cell first, std::span<const double> values) override {
    for (const double value : values) std::fill_n(&at(first++, 0), lanes(), value);
  }

  void write(int lane, Cell first, std::span<const double> values) override {
    for (const double value : values) at(first++, lane) = value;
  }

  void read(int lane, Cell first, std::span<double> values) override {
    for (double& value : values) value = at(first++, lane);
  }

  void run_round() override {
    const Range second_try = schedule_.second_try;
    for (int i = 0; i < std::ssize(schedule_.steps); ++i) {
      if (has_queue_ && i == second_try.first && second_try.count > 0 && is_second_try_wasteful())
        i += second_try.count;
      const Step& step = schedule_.steps[i];
      if (std::ranges::any_of(flags(step.guard), is_set<double>)) run_step(step);
      if (step.kind == StepKind::kFactor) ++i;  // Its solve is done.
    }
  }

 private:
  static constexpr int kFewJobs = 4;

  double& at(Cell cell, int lane) { return cells_.data()[static_cast<std::ptrdiff_t>(cell) * lanes_ + lane]; }

  std::span<const double> flags(Cell cell) { return std::span(&at(cell, 0), lanes_); }
  std::ptrdiff_t lanes_with(Cell flag) { return std::ranges::count_if(flags(flag), is_set<double>); }

  /// It costs about a third of a round, and saves a round for each lane that is searching.
  bool is_second_try_wasteful() { return 3 * lanes_with(plan_.newton.searching) <= lanes_with(plan_.newton.arrived); }

  void run_step(const Step& step) {
    if (step.kind == StepKind::kDraw) return draw(step);
    if (const NativeSweep* sweep = native(step)) return sweep->run(step, cells_.data(), registers_.data());
    if (lanes_ > kernels_.width) return kernels_.run_wide_sweep(plan_, step, cells_.data(), registers_.data());
    kernels_.run_step(plan_, step, kernels_.borrowed, cells_.data(), registers_.data());
  }

  const NativeSweep* native(const Step& step) {
    if (step.kind != StepKind::kSweep || step.items.count == 0) return nullptr;
    std::optional<const NativeSweep*>& sweep = sweeps_[step.items.first];
    if (!sweep) sweep = schedule_.cache.get<MachineCode>().find(schedule_, step, kernels_, lanes_ / kernels_.width);
    return sweep.value_or(nullptr);
  }

  /// Lanes are refilled one at a time, so a vector holds several draws of one lane.
  void draw(const Step& step) {
    const std::span draws(plan_.draws + step.items.first, step.items.count);
    for (int lane = 0; lane < lanes(); ++lane) {
      for (std::size_t first = 0; first < draws.size() && at(step.guard, lane) != 0.0; first += DrawBlock::kSize)
        draw_block(draws.subspan(first, std::min<std::size_t>(DrawBlock::kSize, draws.size() - first)), lane);
    }
  }

  void draw_block(std::span<const Draw> draws, int lane) {
    const auto replicate = static_cast<std::uint32_t>(at(plan_.replicate, lane));
    DrawBlock block;
    for (std::size_t i = 0; i < DrawBlock::kSize; ++i) {
      const bool is_normal = i < draws.size() && draws[i].kind == DrawKind::kNormal;
      const UniformPair pair = is_normal ? uniform_pair(plan_.seed, replicate, draws[i], 0) : UniformPair{0.5, 0.5};
      block.first[i] = pair.first;
      block.second[i] = pair.second;
    }
    kernels_.to_normals(block);
    for (std::size_t i = 0; i < draws.size(); ++i) {
      const Draw& one = draws[i];
      at(one.target, lane) =
          one.kind == DrawKind::kNormal ? block.first[i] : draw_value(plan_.seed, replicate, one, plan_.numbers);
    }
  }

  const Schedule& schedule_;
  Plan plan_;
  TileKernels kernels_;
  int lanes_;
  bool has_queue_;  // Otherwise the slowest lane sets the time, and none is put off.
  AlignedBuffer cells_;
  AlignedBuffer registers_;
  std::vector<std::optional<const NativeSweep*>> sweeps_{schedule_.passes.size()};  // By first pass.
};

class CpuBackend final : public Backend {
 public:
  CpuBackend(int threads, InstructionSet set) : threads_(threads), set_(std::move(set)) {}

  [[nodiscard]] std::string name() const override { return "cpu"; }

  [[nodiscard]] std::string description() const override {
    return set_.name + ", " + std::to_string(set_.kernels.width) + " lanes x " + std::to_string(threads_) +
           (threads_ == 1 ? " thread" : " threads");
  }

  [[nodiscard]] int workers(std::int64_t jobs) const override {
    const std::int64_t tiles = (jobs + set_.kernels.width - 1) / set_.kernels.width;
    return static_cast<int>(std::clamp<std::int64_t>(tiles, 1, threads_));
  }

  [[nodiscard]] std::unique_ptr<Batch> open(const Schedule& schedule, std::int64_t jobs,
                                            int /*worker*/) const override {
    return std::make_unique<CpuBatch>(schedule, set_.kernels, jobs / set_.kernels.width / workers(jobs));
  }

  [[nodiscard]] std::unique_ptr<Backend> narrowed_to(int lanes) const override {
    std::unique_ptr<Backend> narrowest;
    for (InstructionSet set : usable_instruction_sets()) {
      if (set.kernels.width < lanes || set.kernels.width >= set_.kernels.width) continue;
      if (2 * set.kernels.width == set_.kernels.width) set.kernels.borrowed = set_.kernels.offered;
      narrowest = std::make_unique<CpuBackend>(threads_, std::move(set));
    }
    return narrowest;
  }

  void sort(std::span<double> values) const override { boost::sort::pdqsort_branchless(values.begin(), values.end()); }

 private:
  int threads_;
  InstructionSet set_;
};

}  // namespace

std::vector<std::string> supported_instruction_sets() {
  std::vector<std::string> names;
  for (const InstructionSet& set : usable_instruction_sets()) names.push_back(set.name);
  return names;
}

std::unique_ptr<Backend> make_cpu_backend(int threads, const std::string& instruction_set) {
  for (const InstructionSet& set : usable_instruction_sets()) {
    if (instruction_set.empty() || set.name == instruction_set) {
      return std::make_unique<CpuBackend>(threads > 0 ? threads : platform::available_cores(), set);
    }
  }
  throw std::invalid_argument("this processor does not run the instruction set '" + instruction_set + "'");
}

}  // namespace shoal::kernels
