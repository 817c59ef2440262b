// Compiled once for each instruction set. It must instantiate nothing that other files share (no standard
// containers or algorithms), or the linker could hand its AVX-512 copy to a processor that lacks it.
#include "kernels/cpu/tile.hpp"

#include "kernels/cpu/matrix_product.hpp"
#include "kernels/cpu/simd_lane.hpp"
#include "kernels/program.hpp"
#include "kernels/team_step.hpp"

namespace shoal::kernels::SHOAL_INSTRUCTION_SET {
namespace {

using Tile = Cells<SimdLane, 1>;

// AVX-512 has 32 registers, and the others 16.
constexpr int kRowsInRegisters = SimdLane::kWidth == 8 ? 16 : 8;

template <int Group>
[[gnu::noinline]] void run_groups(const Plan& plan, const Pass pass, int first, Tile cells, Tile registers,
                                  Cell guard_cell) {
  const SimdMask guard = is_set(cells[guard_cell]);
  for (; first + Group <= pass.instances; first += Group) {
    run_instances<Group>(plan, pass, first, cells, registers, guard);
  }
  if constexpr (Group > 1) {
    if (first < pass.instances) run_groups<Group / 2>(plan, pass, first, cells, registers, guard_cell);
  }
}

void run_sweep(const Plan& plan, const Step step, Tile cells, Tile registers) {
  for (int i = 0; i < step.cleared.count; ++i) cells[step.cleared.first + i] = SimdLane(0.0);
  for (int i = 0; i < step.items.count; ++i) {
    run_groups<kCpuGroup>(plan, plan.passes[step.items.first + i], 0, cells, registers, step.guard);
  }
}

void run_wide_sweep(const Plan& plan, const Step& step, double* cells, double* registers) {
  const Tile tiles{reinterpret_cast<SimdLane*>(cells)};
  const SimdMask all = is_set(SimdLane(1.0));
  for (int i = 0; i < step.cleared.count * kWideTiles; ++i) tiles[step.cleared.first * kWideTiles + i] = SimdLane(0.0);
  for (int i = 0; i < step.items.count; ++i) {
    const Pass pass = plan.passes[step.items.first + i];
    for (int instance = 0; instance < pass.instances; ++instance) {
      run_instances<kWideTiles, true>(plan, pass, instance, tiles, Tile{reinterpret_cast<SimdLane*>(registers)}, all);
    }
  }
}

void run_function(Opcode opcode, const double* arguments, double* results, int count) {
  const auto* const in = reinterpret_cast<const SimdLane*>(arguments);
  auto* const out = reinterpret_cast<SimdLane*>(results);
  for (int i = 0; i < count && opcode == Opcode::kExp; ++i) out[i] = lane_exp(in[i]);
  for (int i = 0; i < count && opcode == Opcode::kExpm1; ++i) out[i] = lane_expm1(in[i]);
  for (int i = 0; i < count && opcode == Opcode::kLog; ++i) out[i] = lane_log(in[i]);
  for (int i = 0; i < count && opcode == Opcode::kLog1p; ++i) out[i] = lane_log1p(in[i]);
  for (int i = 0; i < count && opcode == Opcode::kLogPhi; ++i) out[i] = lane_log_phi(in[i]);
  for (int i = 0; i < count && opcode == Opcode::kSign; ++i) out[i] = lane_sign(in[i]);
}

[[gnu::noinline]] void run_product(const Product product, const double* numbers, Tile cells) {
  multiply(product, numbers, cells);
}

/// Takes its own copy of the plan: vector stores may alias anything that the compiler cannot see is local.
template <StepKind Kind>
[[gnu::noinline]] void run_solo(const Plan& shared, const Step& step, Tile cells) {
  const Plan plan = shared;
  run_team_step<Kind>(plan, step, SoloTeam<kRowsInRegisters>{}, cells);
}

void run_step(const Plan& plan, const Step& step, double* cells, double* registers) {
  const Tile tile{reinterpret_cast<SimdLane*>(cells)};
  if (step.kind == StepKind::kSweep) run_sweep(plan, step, tile, {reinterpret_cast<SimdLane*>(registers)});
  if (step.kind == StepKind::kProduct) run_product(plan.products[step.items.first], plan.numbers, tile);
  visit_team_step(step.kind, [&]<StepKind Kind>() { run_solo<Kind>(plan, step, tile); });
}

}  // namespace

TileKernels tile_kernels() { return {SimdLane::kWidth, run_step, run_wide_sweep, run_function}; }

}  // namespace shoal::kernels::SHOAL_INSTRUCTION_SET
