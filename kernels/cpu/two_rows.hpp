// For tiles that are half as long as AVX-512's vectors, as a main fit's four lanes are.
#pragma once

#include <cstddef>

#include "kernels/cpu/simd_lane.hpp"

namespace shoal::kernels::SHOAL_INSTRUCTION_SET {

/// One cell of such a tile.
struct HalfLane {
  __m256d v;
};

/// As paired::OneRow, with two neighbouring cells in a vector. That takes a third off the time of an inverse.
struct TwoRows {
  using Memory = Cells<HalfLane, 1>;
  using Vector = SimdLane;
  static constexpr int kCount = 2;

  struct Sum {
    SHOAL_KERNEL explicit Sum(double start) : halves(first_halves(Vector(start), Vector(0.0))) {}
    SHOAL_KERNEL void deduct(Vector a, Vector b) { halves = neg_mul_add(a, b, halves); }
    [[nodiscard]] SHOAL_KERNEL Vector total() const { return halves + hn::ConcatLowerUpper(Tag(), halves.v, halves.v); }
    Vector halves;
  };

  SHOAL_KERNEL static Vector load(const HalfLane& first) {
    return hn::LoadU(Tag(), reinterpret_cast<const double*>(&first));
  }
  SHOAL_KERNEL static void store(HalfLane& first, Vector rows) {
    hn::StoreU(rows.v, Tag(), reinterpret_cast<double*>(&first));
  }
  SHOAL_KERNEL static Vector spread(const HalfLane& cell) { return hn::Vec<Tag>{_mm512_broadcast_f64x4(cell.v)}; }

  SHOAL_KERNEL static Vector spread_first(Vector rows) { return first_halves(rows, rows); }
  SHOAL_KERNEL static Vector spread_second(Vector rows) { return hn::ConcatUpperUpper(Tag(), rows.v, rows.v); }
  SHOAL_KERNEL static void store_first(HalfLane& cell, Vector rows) { cell.v = _mm512_castpd512_pd256(rows.v.raw); }
  /// With zeros for the second row.
  SHOAL_KERNEL static Vector alone(const HalfLane& cell) { return hn::Vec<Tag>{_mm512_zextpd256_pd512(cell.v)}; }
  SHOAL_KERNEL static Vector join(const HalfLane& first, const HalfLane& second) {
    return hn::Vec<Tag>{_mm512_insertf64x4(_mm512_castpd256_pd512(first.v), second.v, 1)};
  }

  SHOAL_KERNEL static Vector first_rows(Vector rows, std::ptrdiff_t count) {
    return hn::IfThenElseZero(hn::FirstN(Tag(), count * SimdLane::kWidth / kCount), rows.v);
  }

  SHOAL_KERNEL static void store_side_by_side(Memory at, Vector left, Vector right) {
    store(at[-1], first_halves(left, right));
  }

  SHOAL_KERNEL static void store_as_columns(Memory at, std::ptrdiff_t side, Vector left, Vector right) {
    store_side_by_side(at, left, right);
    store(at[side - 1], hn::ConcatUpperUpper(Tag(), right.v, left.v));
  }

 private:
  SHOAL_KERNEL static Vector first_halves(Vector a, Vector b) { return hn::ConcatLowerLower(Tag(), b.v, a.v); }
};

}  // namespace shoal::kernels::SHOAL_INSTRUCTION_SET
