// The entry points of tile.cpp, which is compiled once for each instruction set.
#pragma once

#include "kernels/plan.hpp"

namespace shoal::kernels {

/// Instances that the interpreter runs for each instruction that it decodes.
inline constexpr int kCpuGroup = 8;

/// Tiles that run side by side in a wide batch. With a power of two, a lane's cells would share a few cache sets.
inline constexpr int kWideTiles = 12;

/// Where a function's argument and result are, in vectors from the start of the registers.
struct FunctionCall {
  std::int32_t argument = 0;
  std::int32_t result = 0;
};

/// Uniform pairs that are on their way to being normal draws.
struct DrawBlock {
  static constexpr int kSize = 32;
  alignas(64) double first[kSize];
  alignas(64) double second[kSize];
};

/// For an opcode that is_function. No call's argument may be the result of an earlier one.
using RunCalls = void (*)(Opcode function, const FunctionCall* calls, int count, double* registers);

using RunStep = void (*)(const Plan& plan, const Step& step, double* cells, double* registers);

/// Goes on with a factorisation from the column `first`, for a band that takes the loops of its own width.
using FactorFrom = void (*)(const Plan& plan, double* cells, int first);

/// For a tile that fills half a vector. They give the same bits as its own kernels, sooner. All or none are null.
struct HalfTileKernels {
  RunCalls run_calls = nullptr;  ///< on two neighbouring registers at once, so calls count in pairs
  FactorFrom factor = nullptr;
  RunStep invert = nullptr;
};

struct TileKernels {
  int width;  ///< lanes in a tile
  /// Runs any step but a draw, for a tile in which some lane has its guard set. Both buffers are aligned to 64 bytes;
  /// `registers` has kCpuGroup cells per register, and is the band's scratch too. A kFactor also does a kSolve.
  void (*run_step)(const Plan& plan, const Step& step, const HalfTileKernels& borrowed, double* cells,
                   double* registers);
  /// Runs a sweep in every lane of kWideTiles tiles, whatever its guard.
  RunStep run_wide_sweep;
  RunCalls run_calls;
  /// Puts in `first` the normal number that draw_value makes of each pair, to within rounding.
  void (*to_normals)(DrawBlock& block);
  HalfTileKernels offered;   ///< to the instruction set whose vectors are half as long
  HalfTileKernels borrowed;  ///< from the one whose vectors are twice as long, if the processor has it
};

namespace avx512 {
TileKernels tile_kernels();
}
namespace avx2 {
TileKernels tile_kernels();
}
namespace neon {
TileKernels tile_kernels();
}
namespace portable {
TileKernels tile_kernels();
}

}  // namespace shoal::kernels
