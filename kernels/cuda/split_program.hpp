// Long programs, cut into pieces that warps can share.
//
// A model of fixed effects, or a projection, is one program of up to a million instructions, which only one warp could
// run. A term with many states has more live values than a thread has registers. Their loops over years, ages and
// lengths were unrolled, so most pieces have the same few shapes. Each shape is then one short program with many
// instances, which also keeps the code small enough to compile.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "kernels/schedule.hpp"

namespace shoal::kernels {

/// A pass with its own copy of its tables.
struct LoosePass {
  LoosePass() = default;
  LoosePass(const Schedule& schedule, const Pass& pass);

  [[nodiscard]] int slot_count() const { return static_cast<int>(slots.size()) / instances; }
  [[nodiscard]] int number_count() const { return static_cast<int>(numbers.size()) / instances; }

  std::vector<Instruction> code;  ///< a literal is still a position in the schedule's numbers
  std::vector<Cell> slots;        ///< [instance][slot]
  std::vector<double> numbers;    ///< [instance][number]
  int registers = 0;
  int instances = 0;
  int level = 0;
};

/// Whether its target is a slot, and not a register.
inline bool writes_cell(Opcode opcode) { return opcode >= Opcode::kStore; }

/// Bytes that are equal for two programs only if they do the same. `literals` is the schedule's table of numbers.
std::string shape_of(const std::vector<Instruction>& code, const std::vector<double>& literals);

/// No piece needs more registers than this.
inline constexpr int kMostPieceRegisters = 128;

/// Splits a pass that accumulates no products. The results are in order of level, from 0. Values pass
/// between them in cells from `next_cell` on, which is advanced past those. Long sums are added in another order, so
/// results may differ by rounding.
std::vector<LoosePass> split_program(const LoosePass& whole, const std::vector<double>& literals, Cell& next_cell);

}  // namespace shoal::kernels
