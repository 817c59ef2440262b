// Compiled once for each instruction set. It must instantiate nothing that other files share (no standard
// containers or algorithms), or the linker could hand its AVX-512 copy to a processor that lacks it.
#include "kernels/cpu/tile.hpp"

#include "kernels/cpu/matrix_product.hpp"
#include "kernels/cpu/paired_band.hpp"
#include "kernels/cpu/paired_inverse.hpp"
#include "kernels/cpu/simd_functions.hpp"
#include "kernels/program.hpp"
#include "kernels/team_step.hpp"
#if HWY_TARGET <= HWY_AVX3
#include "kernels/cpu/half_tile_factor.hpp"
#include "kernels/cpu/two_rows.hpp"
#endif

namespace shoal::kernels::SHOAL_INSTRUCTION_SET {
namespace {

using Tile = Cells<SimdLane, 1>;

template <int Group>
[[gnu::noinline]] void run_groups(const Plan& plan, const Pass pass, int first, Tile cells, Tile registers,
                                  Cell guard_cell) {
  const SimdMask guard = is_set(cells[guard_cell]);
  for (; first + Group <= pass.instances; first += Group) {
    run_instances<Group>(plan, pass, first, cells, registers, guard);
  }
  if constexpr (Group > 1) {
    if (first < pass.instances) run_groups<1>(plan, pass, first, cells, registers, guard_cell);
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

template <Opcode Function, int Together = 4>
SHOAL_KERNEL void call_each(const FunctionCall* calls, int count, SimdLane* registers) {
  for (; count >= Together; count -= Together, calls += Together) {
    SimdLane values[Together];
    SHOAL_UNROLL
    for (int i = 0; i < Together; ++i) values[i] = registers[calls[i].argument];
    functions::apply<Function, Together>(values, values);
    SHOAL_UNROLL
    for (int i = 0; i < Together; ++i) registers[calls[i].result] = values[i];
  }
  if constexpr (Together > 1) call_each<Function, Together / 2>(calls, count, registers);
}

void run_calls(Opcode function, const FunctionCall* calls, int count, double* registers) {
  auto* const lanes = reinterpret_cast<SimdLane*>(registers);
  if (function == Opcode::kExp) return call_each<Opcode::kExp>(calls, count, lanes);
  if (function == Opcode::kLog) return call_each<Opcode::kLog>(calls, count, lanes);
  if (function == Opcode::kExpm1) return call_each<Opcode::kExpm1>(calls, count, lanes);
  if (function == Opcode::kLog1p) return call_each<Opcode::kLog1p>(calls, count, lanes);
  for (int i = 0; i < count; ++i) lanes[calls[i].result] = lane_log_phi(lanes[calls[i].argument]);
}

void to_normals(DrawBlock& block) {
  constexpr int kTogether = 4;
  for (int i = 0; i < DrawBlock::kSize; i += kTogether * SimdLane::kWidth)
    functions::to_normals<kTogether>(reinterpret_cast<SimdLane*>(&block.first[i]),
                                     reinterpret_cast<SimdLane*>(&block.second[i]));
}

[[gnu::noinline]] void run_product(const Product product, const double* numbers, Tile cells) {
  multiply(product, numbers, cells);
}

/// Judged from a few columns, since only speed depends on it.
bool is_nearly_full(const Plan& plan) {
  constexpr int kSamples = 16;
  int reaches = 0;
  for (std::ptrdiff_t i = 1; i <= kSamples; ++i)
    reaches += detail::reach_below<SoloTeam>(plan, static_cast<int>(i * plan.band.order / (kSamples + 2)));
  return 10 * reaches >= 9 * kSamples * plan.band.width;
}

/// Loops that are written out for one width take a quarter less time, with four lanes. With eight they wait on the
/// cache either way, and a wider band's code would be too long.
constexpr int kWidestFitted = 20;

[[maybe_unused]] bool takes_fitted_loops(const Plan& plan) {
  const int width = plan.band.width;
  return width >= paired::detail::kSolveRows && width <= kWidestFitted && plan.band.order > width &&
         is_nearly_full(plan);
}

/// Gives `work<Width>()` for a band that takes fitted loops.
template <int Width = kWidestFitted, class Work>
SHOAL_KERNEL auto with_width(const Plan& plan, const Work& work) {
  if constexpr (Width > paired::detail::kSolveRows) {
    if (plan.band.width < Width) return with_width<Width - 1>(plan, work);
  }
  return work.template operator()<Width>();
}

template <class Memory>
paired::Loops<Memory> loops_for(const Plan& plan, const HalfTileKernels& borrowed) {
  if constexpr (Memory::Lane::kWidth == 4) {
    if (takes_fitted_loops(plan)) {
      auto loops = with_width(plan, []<int Width>() { return paired::kLoops<FittedSolo<Width>, Memory>; });
      loops.borrowed_factor = borrowed.factor;
      return loops;
    }
  }
  return paired::kLoops<SoloTeam, Memory>;
}

/// Takes its own copy of the plan: vector stores may alias anything that the compiler cannot see is local.
template <StepKind Kind>
[[gnu::noinline]] void run_solo(const Plan& shared, const Step& step, const HalfTileKernels& borrowed, Tile cells,
                                Tile scratch) {
  const Plan plan = shared;
  if constexpr (Kind == StepKind::kFactor) {
    paired::factor_and_solve(plan, loops_for<Tile>(plan, borrowed), cells, scratch);
  } else if constexpr (Kind == StepKind::kSolve) {
    paired::solve(plan, loops_for<Tile>(plan, borrowed), cells);
  } else if constexpr (Kind == StepKind::kInvert) {
    paired::invert<paired::OneRow<SimdLane>>(plan, cells, scratch, plan.indices + step.items.first);
  } else {
    run_team_step<Kind>(plan, step, SoloTeam{}, cells);
  }
}

void run_step(const Plan& plan, const Step& step, const HalfTileKernels& borrowed, double* cells, double* registers) {
  if (step.kind == StepKind::kInvert && borrowed.invert != nullptr)
    return borrowed.invert(plan, step, cells, registers);
  const Tile tile{reinterpret_cast<SimdLane*>(cells)};
  const Tile scratch{reinterpret_cast<SimdLane*>(registers)};
  if (step.kind == StepKind::kSweep) run_sweep(plan, step, tile, scratch);
  if (step.kind == StepKind::kProduct) run_product(plan.products[step.items.first], plan.numbers, tile);
  visit_team_step(step.kind, [&]<StepKind Kind>() { run_solo<Kind>(plan, step, borrowed, tile, scratch); });
}

#if HWY_TARGET <= HWY_AVX3
void invert_half_tile(const Plan& shared, const Step& step, double* cells, double* scratch) {
  const Plan plan = shared;
  paired::invert<TwoRows>(plan, TwoRows::Memory{reinterpret_cast<HalfLane*>(cells)},
                          TwoRows::Memory{reinterpret_cast<HalfLane*>(scratch)}, plan.indices + step.items.first);
}

void factor_half_tile(const Plan& plan, double* cells, int first) {
  const TwoRows::Memory tile{reinterpret_cast<HalfLane*>(cells)};
  with_width(plan, [&]<int Width>() { factor_half_pairs<Width>(plan, tile, first); });
}

constexpr HalfTileKernels kForHalfTiles{run_calls, factor_half_tile, invert_half_tile};
#else
constexpr HalfTileKernels kForHalfTiles;
#endif

}  // namespace

TileKernels tile_kernels() {
  return {SimdLane::kWidth, run_step, run_wide_sweep, run_calls, to_normals, kForHalfTiles};
}

}  // namespace shoal::kernels::SHOAL_INSTRUCTION_SET
