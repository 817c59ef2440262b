// The factor and solves of band.hpp, arranged for one CPU thread.
//
// A column at a time needs a load for each multiply-add, and a wide band's loads miss the first cache. Here two columns
// share each load, or in a solve four rows do, and a block of their sums stays in registers. The factor is the same.
#pragma once

#include "kernels/band.hpp"
#include "kernels/cpu/tile.hpp"

namespace shoal::kernels {

/// The team of a kernel that is compiled for one width.
template <int Width>
struct FittedSolo {};

template <int Width>
inline constexpr int kKnownWidth<FittedSolo<Width>> = Width;

}  // namespace shoal::kernels

namespace shoal::kernels::paired {

/// `factor_and_solve` and `invert` need a square of scratch cells.
SHOAL_KERNEL int scratch_side(int width) { return 2 * width + 4; }
SHOAL_KERNEL std::size_t scratch_cells(int width) { return std::size_t{1} * scratch_side(width) * scratch_side(width); }

namespace detail {

using kernels::detail::factor_column;
using kernels::detail::is_sound_pivot;
using kernels::detail::reach_below;
using kernels::detail::reach_left;
using kernels::detail::smaller;

/// Two sums for each of these rows, and their operands, fill AVX2's 16 registers.
inline constexpr int kBlockRows = 6;
inline constexpr int kSolveRows = 4;

// paired_inverse.hpp uses this too.
#define SHOAL_EACH_ROW(count) \
  SHOAL_UNROLL                \
  for (int i = 0; i < (count); ++i)

#define SHOAL_INLINED __attribute__((always_inline))

/// Calls `body` for each number from `first` down to 1. For a known width the loop is written out.
template <class Team, class Body>
SHOAL_KERNEL void count_down(std::ptrdiff_t first, const Body& body) {
  if constexpr (kKnownWidth<Team> >= 0) {
#pragma GCC unroll 32
    for (std::ptrdiff_t i = first; i > 0; --i) body(i);
  } else {
    for (std::ptrdiff_t i = first; i > 0; --i) body(i);
  }
}

/// A local copy, since vector stores may alias any other.
template <class Team>
SHOAL_KERNEL Plan plan_for(Plan plan) {
  if constexpr (kKnownWidth<Team> >= 0) plan.band.width = kKnownWidth<Team>;
  return plan;
}

/// Calls `work.block<Rows>(first)` for blocks that together cover [first, end). It avoids blocks of one or two
/// rows, whose few sums each wait for their last term.
template <class Team, int Rows = kBlockRows, class Work>
SHOAL_KERNEL void for_each_block(Work& work, int first, int end) {
  constexpr int kFewest = Rows > 3 ? 3 : 1;
  count_down<Team>((end - first - ((end - first) % Rows == 0 ? 0 : kFewest)) / Rows, [&](std::ptrdiff_t) SHOAL_INLINED {
    work.template block<Rows>(first);
    first += Rows;
  });
  if constexpr (Rows > 1) {
    if (first < end) for_each_block<Team, Rows - 1>(work, first, end);
  }
}

/// Calls `work.add<Count>(distance)` for each distance from `farthest` down to 1, where the first Count of a block's
/// rows are still inside the band. Its first row is so up to the distance `edge`.
template <class Team, int Rows, int Count = 1, class Work>
SHOAL_KERNEL void for_each_distance(Work& work, int farthest, int edge) {
  if constexpr (Count < Rows) {
    if (edge <= farthest && edge > 0) work.template add<Count>(edge);
    for_each_distance<Team, Rows, Count + 1>(work, farthest, edge - 1);
  } else {
    count_down<Team>(smaller(farthest, edge),
                     [&](std::ptrdiff_t distance) SHOAL_INLINED { work.template add<Rows>(distance); });
  }
}

/// What earlier columns take from some rows of a pair of columns.
template <int Rows, class Memory>
struct PairSums {
  using Lane = typename Memory::Lane;
  Memory entries;      ///< the first row's, were it in the left column
  Memory multipliers;  ///< [distance][left, right]
  std::ptrdiff_t width;
  Lane left[Rows];
  Lane right[Rows];

  template <int Count>
  SHOAL_KERNEL void add(std::ptrdiff_t distance) {
    const Memory earlier = entries.from(-distance * width);
    const Lane for_left = multipliers[2 * distance];
    const Lane for_right = multipliers[2 * distance + 1];
    SHOAL_EACH_ROW(Count) {
      const Lane entry = in_register(earlier[i]);
      left[i] = neg_mul_add(for_left, entry, left[i]);
      right[i] = neg_mul_add(for_right, entry, right[i]);
    }
  }
};

/// Two columns of the factor. Rows are counted from the left one's diagonal, and the first two are done first.
/// It takes the same two unknowns of the forward substitution, while their rows of the factor are at hand.
template <class Team, class Memory>
struct FactorPair {
  using Lane = typename Memory::Lane;
  const Plan& plan;
  Memory cells;
  Memory multipliers;
  int column;
  Memory own = factor_column(plan.band, cells, column);
  const Cell* entries = plan.indices + plan.band.entries + std::ptrdiff_t{column} * (plan.band.width + 1);

  SHOAL_KERNEL void fill() {
    const std::ptrdiff_t width = plan.band.width;
    Lane diagonal = cells[entries[0]] + cells[plan.band.damping];
    Lane below = cells[entries[1]];
    Lane next_diagonal = cells[entries[width + 1]] + cells[plan.band.damping];
    const Memory x = cells.from(plan.newton.directions + column);
    Lane left_unknown = cells[plan.newton.gradients + column];
    Lane right_unknown = cells[plan.newton.gradients + column + 1];
    count_down<Team>(reach_left<Team>(plan, column), [&](std::ptrdiff_t distance) SHOAL_INLINED {
      const Memory earlier = own.from(-distance * width);
      const Lane upper = earlier[0];
      const Lane lower = distance < width ? earlier[1] : Lane(0.0);
      const Lane for_left = upper * earlier[-distance];
      const Lane for_right = lower * earlier[-distance];
      diagonal = neg_mul_add(for_left, upper, diagonal);
      below = neg_mul_add(for_left, lower, below);
      next_diagonal = neg_mul_add(for_right, lower, next_diagonal);
      left_unknown = neg_mul_add(upper, x[-distance], left_unknown);
      right_unknown = neg_mul_add(lower, x[-distance], right_unknown);
      multipliers[2 * distance] = for_left;
      multipliers[2 * distance + 1] = for_right;
    });
    own[0] = Lane(1.0) / diagonal;
    own[1] = below;
    multipliers[0] = below * own[0];
    own[width + 1] = Lane(1.0) / neg_mul_add(multipliers[0], below, next_diagonal);
    x[0] = left_unknown * own[0];
    x[1] = neg_mul_add(below, x[0], right_unknown) * own[width + 1];
    own[2 * width + 1] = cells[entries[2 * width + 1]];
    for_each_block<Team>(*this, 2, smaller(reach_below<Team>(plan, column + 1) + 1, plan.band.width) + 1);
  }

  template <int Rows>
  SHOAL_KERNEL void block(int row) {
    const int width = plan.band.width;
    PairSums<Rows, Memory> sums{own.from(row), multipliers, width};
    SHOAL_EACH_ROW(Rows) {
      sums.left[i] = cells[entries[row + i]];
      sums.right[i] = cells[(entries + width + row)[i]];
    }
    for_each_distance<Team, Rows>(sums, reach_left<Team>(plan, column + row) - row, width - row);
    const Lane between = multipliers[0];
    const Memory in_right = sums.entries.from(width);
    SHOAL_EACH_ROW(Rows) {
      sums.entries[i] = sums.left[i];
      in_right[i] = neg_mul_add(between, sums.left[i], sums.right[i]);
    }
  }
};

/// Factors the pairs from `first` up to `end`, and clears band.definite where a pivot is not sound.
template <class Team, class Memory>
[[gnu::noinline]] void factor_pairs(const Plan& shared, Memory cells, Memory scratch, int first, int end) {
  const Plan plan = plan_for<Team>(shared);
  auto definite = is_set(cells[plan.band.definite]);
  for (int column = first; column < end; column += 2) {
    FactorPair<Team, Memory>{plan, cells, scratch, column}.fill();
    definite = definite && is_sound_pivot(factor_column(plan.band, cells, column)[0]) &&
               is_sound_pivot(factor_column(plan.band, cells, column + 1)[0]);
  }
  cells[plan.band.definite] = as_flag<typename Memory::Lane>(definite);
}

/// What the unknowns that are known take from the next few, which lie after them or, `Backward`, before them.
template <bool Backward, int Rows, class Memory>
struct SolveSums {
  using Lane = typename Memory::Lane;
  static constexpr std::ptrdiff_t kOnward = Backward ? -1 : 1;
  Memory pivot;  ///< of the first row
  Memory x;      ///< likewise
  std::ptrdiff_t width;
  Lane sum[Rows];

  /// The factor's entry between row i and the unknown that is `distance` before the first.
  [[nodiscard]] SHOAL_KERNEL Lane entry(std::ptrdiff_t i, std::ptrdiff_t distance) const {
    return Backward ? pivot.from(-i * width)[distance] : pivot.from(-distance * width)[i];
  }

  template <int Count>
  SHOAL_KERNEL void add(std::ptrdiff_t distance) {
    const Lane known = x[-kOnward * distance];
    SHOAL_EACH_ROW(Count) sum[i] = neg_mul_add(entry(i, distance), known, sum[i]);
  }
};

/// Forwards, x = (L D)^-1 times the right side. Backwards, x = L'^-1 x. It goes on after `done` unknowns, in whole
/// blocks as far as `end`, and gives how many are then done.
template <class Team, bool Backward, int Rows, class Memory>
[[gnu::noinline]] int substitute_blocks(const Plan& shared, Memory cells, Memory right_side, Memory x, int done,
                                        int end) {
  using Lane = typename Memory::Lane;
  const Plan plan = plan_for<Team>(shared);
  const Band& band = plan.band;
  for (; done + Rows <= end && Rows <= band.width + 1; done += Rows) {
    const int row = Backward ? band.order - 1 - done : done;
    SolveSums<Backward, Rows, Memory> sums{factor_column(band, cells, row), x.from(row), band.width};
    SHOAL_EACH_ROW(Rows) sums.sum[i] = Backward ? Lane(0.0) : right_side[row + i];
    for_each_distance<Team, Rows>(sums, Backward ? reach_below<Team>(plan, row) : reach_left<Team>(plan, row),
                                  band.width);
    SHOAL_UNROLL
    for (int j = 0; j < Rows; ++j) {
      const Lane inverse_pivot = sums.pivot[sums.kOnward * j * (sums.width + 1)];
      const Lane known = Backward ? mul_add(sums.sum[j], inverse_pivot, sums.x[-j]) : sums.sum[j] * inverse_pivot;
      sums.x[sums.kOnward * j] = known;
      SHOAL_UNROLL
      for (int i = j + 1; i < Rows; ++i) sums.sum[i] = neg_mul_add(sums.entry(i, -j), known, sums.sum[i]);
    }
  }
  return done;
}

#undef SHOAL_INLINED

}  // namespace detail

/// The loops that take most of a factorisation and a solve. Those of a known width take the whole band, and so look
/// that many unknowns back: they may start only when there are so many.
template <class Memory>
struct Loops {
  using Substitute = int (*)(const Plan&, Memory, Memory, Memory, int, int);
  void (*factor)(const Plan&, Memory, Memory, int, int);
  Substitute forwards;
  Substitute backwards;
  FactorFrom borrowed_factor = nullptr;  ///< if there is one, it is used in place of `factor`
};

template <class Team, class Memory>
inline constexpr Loops<Memory> kLoops{detail::factor_pairs<Team, Memory>,
                                      detail::substitute_blocks<Team, false, detail::kSolveRows, Memory>,
                                      detail::substitute_blocks<Team, true, detail::kSolveRows, Memory>};

template <bool Backward, class Memory>
SHOAL_KERNEL void substitute(const Plan& plan, const Loops<Memory>& loops, Memory cells, Memory right_side, Memory x) {
  using detail::kSolveRows, detail::substitute_blocks;
  const int order = plan.band.order;
  const int edge = detail::smaller(plan.band.width + kSolveRows - 1, order);
  int done = substitute_blocks<SoloTeam, Backward, kSolveRows>(plan, cells, right_side, x, 0, edge);
  done = (Backward ? loops.backwards : loops.forwards)(plan, cells, right_side, x, done, order);
  done = substitute_blocks<SoloTeam, Backward, 2>(plan, cells, right_side, x, done, order);
  substitute_blocks<SoloTeam, Backward, 1>(plan, cells, right_side, x, done, order);
}

/// As factor_band, and then solve_band for the search's directions.
template <class Memory>
SHOAL_KERNEL void factor_and_solve(const Plan& plan, const Loops<Memory>& loops, Memory cells, Memory scratch) {
  using Lane = typename Memory::Lane;
  const Band& band = plan.band;
  auto definite = is_set(Lane(1.0));
  // A column that nothing comes before, or that is only its diagonal, needs no partner.
  int column = 0;
  for (; column < (band.width == 0 ? band.order : band.order % 2); ++column) {
    const Memory own = detail::factor_column(band, cells, column);
    for (int row = 0; row <= band.width; ++row) own[row] = cells[plan.indices[band.entries + column + row]];
    own[0] = Lane(1.0) / (own[0] + cells[band.damping]);
    cells[plan.newton.directions + column] = cells[plan.newton.gradients + column] * own[0];
    definite = definite && detail::is_sound_pivot(own[0]);
  }
  cells[band.definite] = as_flag<Lane>(definite);
  const int edge = detail::smaller(column + band.width + band.width % 2, band.order);
  detail::factor_pairs<SoloTeam>(plan, cells, scratch, column, edge);
  loops.borrowed_factor != nullptr ? loops.borrowed_factor(plan, reinterpret_cast<double*>(cells.base), edge)
                                   : loops.factor(plan, cells, scratch, edge, band.order);
  const Memory x = cells.from(plan.newton.directions);
  substitute<true>(plan, loops, cells, x, x);
}

/// As solve_band, for the search's directions.
template <class Memory>
SHOAL_KERNEL void solve(const Plan& plan, const Loops<Memory>& loops, Memory cells) {
  const Memory x = cells.from(plan.newton.directions);
  substitute<false>(plan, loops, cells, cells.from(plan.newton.gradients), x);
  substitute<true>(plan, loops, cells, x, x);
}

}  // namespace shoal::kernels::paired
