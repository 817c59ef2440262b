// The interpreter of straight-line programs.
#pragma once

#include "kernels/lane.hpp"

namespace shoal::kernels {

/// Runs instances [first, first + Group) of a pass. Decoding an instruction once for several instances is what
/// makes interpretation cheap on a CPU. `registers` has pass.registers * Group cells that no other thread uses.
/// With `Wide`, the group is not of instances but of tiles, which are side by side in each cell.
template <int Group, bool Wide = false, class Memory, class Registers, class Mask>
SHOAL_KERNEL void run_instances(const Plan& plan, const Pass& pass, int first, Memory cells, Registers registers,
                                Mask guard) {
  using Lane = typename Memory::Lane;
  const std::ptrdiff_t slot_count = pass.slots.count;
  const std::ptrdiff_t number_count = pass.numbers.count;
  const Cell* const slots = plan.indices + pass.slots.first + first * slot_count;
  const double* const literals = plan.numbers;
  const double* const numbers = literals + pass.numbers.first + first * number_count;
  const Instruction* const end = plan.code + pass.code.first + pass.code.count;

// A lambda would not be inlined into code for another instruction set or for the device.
#define SHOAL_CELL(slot) cells[Wide ? std::ptrdiff_t{slots[slot]} * Group + k : slots[k * slot_count + (slot)]]
#define SHOAL_EACH(statement)                           \
  SHOAL_UNROLL                                          \
  for (int k = 0; k < Group; ++k) statement; /*NOLINT*/ \
  break

  for (const Instruction* next = plan.code + pass.code.first; next != end; ++next) {
    const std::ptrdiff_t target = next->target;
    const std::ptrdiff_t source = next->a;
    const Registers out = registers.from(target * Group);
    const Registers a = registers.from(source * Group);
    const Registers b = registers.from(std::ptrdiff_t{next->b} * Group);
    const Registers c = registers.from(std::ptrdiff_t{next->c} * Group);
    switch (next->opcode) {
      case Opcode::kLoad: SHOAL_EACH(out[k] = SHOAL_CELL(source));
      case Opcode::kNumber: SHOAL_EACH(out[k] = Lane(numbers[(Wide ? 0 : k * number_count) + source]));
      case Opcode::kLiteral: SHOAL_EACH(out[k] = Lane(literals[source]));
      case Opcode::kAdd: SHOAL_EACH(out[k] = a[k] + b[k]);
      case Opcode::kSubtract: SHOAL_EACH(out[k] = a[k] - b[k]);
      case Opcode::kMultiply: SHOAL_EACH(out[k] = a[k] * b[k]);
      case Opcode::kMulAdd: SHOAL_EACH(out[k] = mul_add(a[k], b[k], c[k]));
      case Opcode::kMulSub: SHOAL_EACH(out[k] = mul_sub(a[k], b[k], c[k]));
      case Opcode::kNegMulAdd: SHOAL_EACH(out[k] = neg_mul_add(a[k], b[k], c[k]));
      case Opcode::kNegate: SHOAL_EACH(out[k] = -a[k]);
      case Opcode::kReciprocal: SHOAL_EACH(out[k] = Lane(1.0) / a[k]);
      case Opcode::kSqrt: SHOAL_EACH(out[k] = lane_sqrt(a[k]));
      case Opcode::kExp: SHOAL_EACH(out[k] = lane_exp(a[k]));
      case Opcode::kExpm1: SHOAL_EACH(out[k] = lane_expm1(a[k]));
      case Opcode::kLog: SHOAL_EACH(out[k] = lane_log(a[k]));
      case Opcode::kLog1p: SHOAL_EACH(out[k] = lane_log1p(a[k]));
      case Opcode::kLogPhi: SHOAL_EACH(out[k] = lane_log_phi(a[k]));
      case Opcode::kSign: SHOAL_EACH(out[k] = lane_sign(a[k]));
      case Opcode::kMax: SHOAL_EACH(out[k] = lane_max(a[k], b[k]));
      case Opcode::kMin: SHOAL_EACH(out[k] = lane_min(a[k], b[k]));
      case Opcode::kStore: SHOAL_EACH(store_where(guard, SHOAL_CELL(target), a[k]));
      case Opcode::kAccumulate: SHOAL_EACH(SHOAL_CELL(target) += a[k]);
      case Opcode::kDeduct: SHOAL_EACH(SHOAL_CELL(target) -= a[k]);
      case Opcode::kAccumulateProduct: SHOAL_EACH(SHOAL_CELL(target) = mul_add(a[k], b[k], SHOAL_CELL(target)));
      case Opcode::kDeductProduct: SHOAL_EACH(SHOAL_CELL(target) = neg_mul_add(a[k], b[k], SHOAL_CELL(target)));
    }
  }
#undef SHOAL_EACH
#undef SHOAL_CELL
}

}  // namespace shoal::kernels
