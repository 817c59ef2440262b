// Plain descriptions of the work that kernels do. All lanes share them, and they copy to a device bit for bit.
#pragma once

#include <cstdint>

namespace shoal::kernels {

/// The address of one number in each lane's memory.
using Cell = std::int32_t;

/// Consecutive cells, or consecutive entries of a table.
struct Range {
  std::int32_t first = 0;
  std::int32_t count = 0;
};

/// In the comments, a, b and c are registers, except that a slot or table position is written [a].
enum class Opcode : std::uint8_t {
  kLoad,        ///< the cell in the instance's slot [a]
  kNumber,      ///< the instance's number [a]
  kLiteral,     ///< entry [a] of the number table
  kAdd,         ///< a + b
  kSubtract,    ///< a - b
  kMultiply,    ///< a * b
  kMulAdd,      ///< a * b + c
  kMulSub,      ///< a * b - c
  kNegMulAdd,   ///< c - a * b
  kNegate,      ///< -a
  kReciprocal,  ///< 1 / a
  kSqrt,
  kExp,
  kExpm1,
  kLog,
  kLog1p,
  kLogPhi,             ///< log of the standard normal distribution function
  kSign,               ///< -1 below 0, and otherwise 1
  kMax,                ///< a if either is NaN
  kMin,                ///< likewise
  kStore,              ///< the cell in slot [target] = a, in guarded lanes
  kAccumulate,         ///< the cell in slot [target] += a
  kDeduct,             ///< the cell in slot [target] -= a
  kAccumulateProduct,  ///< the cell in slot [target] += a * b
  kDeductProduct,      ///< the cell in slot [target] -= a * b
};

/// Whether the CPU's generated code leaves it to a compiled function.
constexpr bool is_function(Opcode opcode) { return opcode >= Opcode::kExp && opcode <= Opcode::kLogPhi; }

/// How many of a, b and c are registers that it reads.
constexpr int operand_count(Opcode opcode) {
  if (opcode <= Opcode::kLiteral) return 0;
  if (opcode >= Opcode::kMulAdd && opcode <= Opcode::kNegMulAdd) return 3;
  const bool is_binary = opcode <= Opcode::kMultiply || opcode == Opcode::kMax || opcode == Opcode::kMin ||
                         opcode >= Opcode::kAccumulateProduct;
  return is_binary ? 2 : 1;
}

struct Instruction {
  Opcode opcode = Opcode::kLiteral;
  std::int32_t target = 0;
  std::int32_t a = 0;
  std::int32_t b = 0;
  std::int32_t c = 0;
};

/// One straight-line program, run once for each of its instances.
struct Pass {
  Range code;
  std::int32_t registers = 0;
  std::int32_t instances = 0;
  Range slots;    ///< the first instance's row of the index table; the other rows follow it
  Range numbers;  ///< likewise in the number table
  /// Passes of a sweep come in order of level, and read only what lower levels wrote.
  std::int32_t level = 0;
  /// It does no harm in a lane whose guard is clear, so its stores need not test that. It stores to no cell twice.
  bool may_store_in_all_lanes = false;
};

enum class DrawKind : std::uint8_t { kNormal, kNormalT3Mixture, kResample, kUniform };

/// One random number for each replicate. (purpose, year, index) names its stream.
struct Draw {
  DrawKind kind = DrawKind::kNormal;
  std::uint32_t purpose = 0;
  std::uint32_t year = 0;
  std::uint32_t index = 0;
  Cell target = 0;
  Range numbers;  ///< the t3 fraction of a mixture, or the pool to resample
};

/// A symmetric matrix whose entries lie within `width` of the diagonal.
struct Band {
  std::int32_t order = 0;
  std::int32_t width = 0;
  /// Start, in the index table, of [column][0..width]: the cell of the entry that far below the diagonal, or a
  /// cell that holds zero.
  std::int32_t entries = 0;
  /// Start, in the index table, of the envelope: for each column in turn, how far below the diagonal and how far left
  /// of it the factor can have entries.
  std::int32_t envelope = 0;
  /// [column][0..width] of the factor: 1 / D, then the column of L D. `width` columns of zeros precede it.
  Cell factor = 0;
  Cell window = 0;    ///< (width + 1)^2 cells of scratch
  Cell damping = 0;   ///< added to the diagonal
  Cell definite = 0;  ///< flag: every pivot of the last factorisation was positive
};

/// output = matrix * input in each lane, with a matrix that all lanes share. Cells are [row][column].
struct Product {
  std::int32_t rows = 0;
  std::int32_t inner = 0;
  std::int32_t columns = 0;
  std::int32_t matrix = 0;  ///< in the number table: [row][inner], or if `transposed`, [inner][row]
  Cell input = 0;
  Cell output = 0;
  bool transposed = false;
};

/// The most members that a team may have.
inline constexpr int kMaxTeam = 16;
inline constexpr int kPartials = 4 * kMaxTeam;

/// Where the search for the mode keeps its state. Cells named in the plural are vectors over the states.
struct NewtonCells {
  // Set by the host.
  Cell requested = 0;     ///< flag: the parameters are new
  Cell fresh = 0;         ///< flag: forget the last mode and begin at `starts`
  Cell rebased = 0;       ///< flag: the function has changed, so forget its best value
  Cell tolerance = 0;     ///< the largest Newton step that counts as having arrived
  Cell report_below = 0;  ///< report when the largest gradient is below this
  Cell wants_variances = 0;

  // Read by the host.
  Cell outcome = 0;  ///< 0 while searching, or one of the kOutcome values
  Cell marginal = 0;
  Cell iterations = 0;
  Cell reporting = 0;  ///< flag: the report cells are filled
  Range marginal_gradient;

  // Guards of later steps.
  Cell searching = 0;
  Cell has_factor = 0;  ///< searching, with a factor that is worth a chord step
  Cell arrived = 0;
  Cell reporting_variances = 0;

  Cell joint = 0;              ///< the joint density's state-dependent part, at `states`
  Cell constant = 0;           ///< the rest of it
  Cell accepted = 0;           ///< `joint` where the current step began
  Cell slope = 0;              ///< derivative of `joint` along the whole step
  Cell fraction = 0;           ///< how much of the step `states` includes
  Cell best = 0;               ///< the lowest marginal since the last fresh start
  Cell lost = 0;               ///< flag: the last search failed, or ended far from the best
  std::int32_t ceilings = -1;  ///< in the number table, if any: a step that takes a state above its own has failed
  Cell partials = 0;           ///< kPartials cells for reductions

  Cell states = 0;
  Cell gradients = 0;
  Cell directions = 0;  ///< the last solve: H^-1 gradients
  Cell steps = 0;       ///< subtracted from the states
  Cell starts = 0;
  Cell anchors = 0;  ///< the mode at `best`
};

inline constexpr double kOutcomeDone = 1.0;
inline constexpr double kOutcomeFailed = 2.0;

enum class StepKind : std::uint8_t {
  kDraw,          ///< `items` are draws
  kSweep,         ///< zeroes `cleared`, then runs the passes in `items`
  kBegin,         ///< takes up the host's requests
  kFactor,        ///< L D L' of the band. A kSolve must follow, which the CPU does at the same time
  kSolve,         ///< directions = H^-1 gradients
  kChordUpdate,   ///< moves the states, using a factor from an earlier point
  kNewtonUpdate,  ///< moves the states, or finds that they have arrived
  kInvert,        ///< `items` is an export table: see selected_inverse
  kFinish,        ///< forms the marginal
  kProduct,       ///< `items.first` is the product. It runs in all lanes
};

/// A step runs for the lanes that have its `guard` flag set. Other lanes may be skipped or computed again, so a
/// schedule must give the same results either way. Only the host and the steps of the search may change a guard.
struct Step {
  StepKind kind = StepKind::kSweep;
  Cell guard = 0;
  Range items;
  Range cleared;
  Range targets;  ///< of a kInvert on a narrow band, in a GPU's plan: see fitted::invert
};

/// What steps refer to. The pointers are into the memory of whichever processor runs the step.
struct Plan {
  const Instruction* code = nullptr;
  const Pass* passes = nullptr;
  const Draw* draws = nullptr;
  const Product* products = nullptr;  ///< on the CPU only
  const std::int32_t* indices = nullptr;
  const double* numbers = nullptr;
  Band band;
  NewtonCells newton;
  Cell in_use = -1;    ///< inbox flag, if there is one: a lane without it need not run any step
  Cell replicate = 0;  ///< the cell that keys a lane's random numbers
  std::uint64_t seed = 0;
};

}  // namespace shoal::kernels
