// The factor of paired_band.hpp for a tile of four lanes on AVX-512, with two rows in each vector.
//
// Its 32 registers then hold all the sums of a pair of columns, so each earlier column is read once. Every sum takes
// the same terms in the same order as there, and has the same bits.
#pragma once

#include <cstddef>

#include "kernels/cpu/paired_band.hpp"
#include "kernels/cpu/two_rows.hpp"

namespace shoal::kernels::SHOAL_INSTRUCTION_SET {

#define SHOAL_EACH_VECTOR(first, end) _Pragma("GCC unroll 16") for (std::ptrdiff_t i = (first); i < (end); ++i)

/// As paired::detail::FactorPair, for a band of this width that is taken whole. Vector i has the rows 2i and 2i + 1,
/// counted from the left column's diagonal.
template <int Width>
class HalfTilePair {
 public:
  SHOAL_KERNEL HalfTilePair(const Plan& plan, TwoRows::Memory cells, int column)
      : own_(kernels::detail::factor_column(plan.band, cells, column)),
        x_(cells.from(plan.newton.directions + column)),
        unknowns_(TwoRows::load(cells[plan.newton.gradients + column])) {
    const Cell* const entries = plan.indices + plan.band.entries + std::ptrdiff_t{column} * (Width + 1);
    SHOAL_EACH_VECTOR(0, kVectors) {
      left_[i] = 2 * i < Width ? TwoRows::join(cells[entries[2 * i]], cells[entries[2 * i + 1]])
                               : TwoRows::alone(cells[entries[2 * i]]);
      const HalfLane& lower = cells[entries[Width + 2 * i + 1]];
      right_[i] = i > 0 ? TwoRows::join(cells[entries[Width + 2 * i]], lower) : TwoRows::spread(lower);
    }
    left_[0] += TwoRows::alone(cells[plan.band.damping]);
    right_[0] += TwoRows::spread(cells[plan.band.damping]);
    own_[2 * Width + 1] = cells[entries[2 * Width + 1]];
  }

  /// Takes off what the column `distance` before the left one adds.
  SHOAL_KERNEL void deduct(std::ptrdiff_t distance) {
    const TwoRows::Memory earlier = own_.from(-distance * Width);
    const std::ptrdiff_t last_row = Width - distance;
    const auto rows = [&](std::ptrdiff_t i) {
      return in_register(2 * i < last_row ? TwoRows::load(earlier[2 * i]) : TwoRows::alone(earlier[2 * i]));
    };
    const SimdLane level = rows(0);
    const SimdLane multipliers = level * TwoRows::spread(earlier[-distance]);
    const SimdLane for_left = TwoRows::spread_first(multipliers);
    const SimdLane for_right = TwoRows::spread_second(multipliers);
    unknowns_ = neg_mul_add(level, TwoRows::spread(x_[-distance]), unknowns_);
    SHOAL_EACH_VECTOR(0, last_row / 2 + 1) {
      const SimdLane entries = i == 0 ? level : rows(i);
      left_[i] = neg_mul_add(for_left, entries, left_[i]);
      right_[i] = neg_mul_add(for_right, entries, right_[i]);
    }
  }

  /// Stores both columns and both unknowns, and tells whether the pivots are sound.
  SHOAL_KERNEL SimdMask finish() {
    const SimdLane below = TwoRows::spread_second(left_[0]);
    const SimdLane left_inverse = SimdLane(1.0) / TwoRows::spread_first(left_[0]);
    const SimdLane between = below * left_inverse;
    const SimdLane right_inverse = SimdLane(1.0) / neg_mul_add(between, below, TwoRows::spread_second(right_[0]));
    SHOAL_EACH_VECTOR(1, kVectors) {
      2 * i < Width ? TwoRows::store(own_[2 * i], left_[i]) : TwoRows::store_first(own_[2 * i], left_[i]);
      TwoRows::store(own_[Width + 2 * i], neg_mul_add(between, left_[i], right_[i]));
    }
    TwoRows::store_first(own_[0], left_inverse);
    TwoRows::store_first(own_[1], below);
    TwoRows::store_first(own_[Width + 1], right_inverse);
    const SimdLane left_unknown = unknowns_ * left_inverse;
    TwoRows::store_first(x_[0], left_unknown);
    TwoRows::store_first(x_[1], neg_mul_add(below, left_unknown, TwoRows::spread_second(unknowns_)) * right_inverse);
    return kernels::detail::is_sound_pivot(left_inverse) && kernels::detail::is_sound_pivot(right_inverse);
  }

 private:
  static constexpr int kVectors = Width / 2 + 1;

  TwoRows::Memory own_;
  TwoRows::Memory x_;
  SimdLane unknowns_;
  SimdLane left_[kVectors];
  SimdLane right_[kVectors];
};

#undef SHOAL_EACH_VECTOR

/// As paired::detail::factor_pairs, from the column `first` to the last.
template <int Width>
[[gnu::noinline]] void factor_half_pairs(const Plan& shared, TwoRows::Memory cells, int first) {
  const Plan plan = paired::detail::plan_for<FittedSolo<Width>>(shared);
  SimdMask definite = is_set(TwoRows::spread(cells[plan.band.definite]));
  for (int column = first; column < plan.band.order; column += 2) {
    HalfTilePair<Width> pair(plan, cells, column);
#pragma GCC unroll 32
    for (int distance = Width; distance > 0; --distance) pair.deduct(distance);
    definite = pair.finish() && definite;
  }
  TwoRows::store_first(cells[plan.band.definite], as_flag<SimdLane>(definite));
}

}  // namespace shoal::kernels::SHOAL_INSTRUCTION_SET
