#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "kernels/schedule.hpp"

namespace shoal::kernels {

/// One long program's values and cells outgrow the cache, and an interpreter is too many instructions behind for the
/// processor to look ahead by itself. So the program runs in stretches, each after asking for what the next one will
/// touch and none has touched lately.
class Stretches {
 public:
  static bool suit(const Schedule& schedule, const Step& step) {
    constexpr int kLongProgram = 50'000;
    return step.kind == StepKind::kSweep && step.items.count == 1 && schedule.passes[step.items.first].instances == 1 &&
           schedule.passes[step.items.first].code.count > kLongProgram;
  }

  /// A cell or a register is `lanes` doubles.
  Stretches(const Schedule& schedule, const Pass& pass, const double* cells, const double* registers,
            std::ptrdiff_t lanes)
      : whole_(pass) {
    constexpr int kLately = 6000;  // Instructions.
    std::vector<int> last_use(schedule.cells + pass.registers, -kLately);
    for (int i = 0; i < pass.code.count; ++i) {
      if (i % kLength == 0) firsts_.push_back(cold_.size());
      const auto use = [&](int place, const double* address) {
        if (i - std::exchange(last_use[place], i) >= kLately) cold_.push_back(address);
      };
      const Instruction& one = schedule.code[pass.code.first + i];
      const bool writes = one.opcode >= Opcode::kStore;
      for (const int held : {writes ? 0 : one.target, one.opcode > Opcode::kLiteral ? one.a : 0, one.b, one.c})
        use(schedule.cells + held, registers + held * lanes);
      if (!writes && one.opcode != Opcode::kLoad) continue;
      const Cell cell = schedule.indices[pass.slots.first + (writes ? one.target : one.a)];
      use(cell, cells + cell * lanes);
    }
    firsts_.insert(firsts_.end(), 2, cold_.size());
  }

  /// Calls `run` with a plan and a step for each stretch.
  template <class Run>
  void for_each(Plan plan, Step step, const Run& run) const {
    Pass part = whole_;
    plan.passes = &part;
    step.items = {0, 1};
    for (int done = 0; done < whole_.code.count; done += kLength, step.cleared = {}) {
      for (std::size_t i = firsts_[done / kLength + 1]; i < firsts_[done / kLength + 2]; ++i)
        __builtin_prefetch(cold_[i]);
      part.code = {whole_.code.first + done, std::min(kLength, whole_.code.count - done)};
      run(plan, step);
    }
  }

 private:
  static constexpr int kLength = 48;

  Pass whole_;
  std::vector<const double*> cold_;
  std::vector<std::size_t> firsts_;  // In cold_, by stretch.
};

}  // namespace shoal::kernels
