// The selected inverse of band.hpp for one CPU thread, two columns at a time as in paired_band.hpp.
#pragma once

#include "kernels/cpu/paired_band.hpp"

namespace shoal::kernels::paired {

/// How the inverse holds the rows of a column in vectors: here one in each. See also two_rows.hpp.
template <class Lane>
struct OneRow {
  using Memory = Cells<Lane, 1>;
  using Vector = Lane;
  static constexpr int kCount = 1;

  /// Over rows. Odd and even ones are summed apart, so that the bits are the same with two in a vector.
  struct Sum {
    SHOAL_KERNEL explicit Sum(double start) : next(start) {}
    SHOAL_KERNEL void deduct(Vector a, Vector b) {
      const Vector sum = neg_mul_add(a, b, next);
      next = other;
      other = sum;
    }
    [[nodiscard]] SHOAL_KERNEL Vector total() const { return next + other; }
    Vector next;
    Vector other{0.0};
  };

  SHOAL_KERNEL static Vector load(const Lane& first) { return first; }
  SHOAL_KERNEL static void store(Lane& first, Vector rows) { first = rows; }
  /// One cell in every row.
  SHOAL_KERNEL static Vector spread(const Lane& cell) { return cell; }
  /// With zeros for the others.
  SHOAL_KERNEL static Vector first_rows(Vector rows, std::ptrdiff_t count) { return count > 0 ? rows : Vector(0.0); }

  /// The first row of each, so that `right` is in at[0].
  SHOAL_KERNEL static void store_side_by_side(Memory at, Vector left, Vector right) {
    at[-1] = left;
    at[0] = right;
  }

  /// The same for all their rows, in a square of this side.
  SHOAL_KERNEL static void store_as_columns(Memory at, std::ptrdiff_t /*side*/, Vector left, Vector right) {
    store_side_by_side(at, left, right);
  }
};

namespace detail {

/// Two columns of the inverse, by Takahashi's recurrence. Rows are counted from the right one's diagonal.
template <class Rows>
struct InversePair {
  using Memory = typename Rows::Memory;
  using Vector = typename Rows::Vector;
  Memory left;    ///< the factor's column, so that left[row] is in that row
  Memory right;   ///< likewise
  Memory corner;  ///< the right one's diagonal in the window, which holds both triangles
  std::ptrdiff_t side;
  int reach;
  int left_reach;

  typename Rows::Sum diagonal{1.0};
  typename Rows::Sum between{0.0};
  typename Rows::Sum left_diagonal{1.0};

  SHOAL_KERNEL void fill() {
    constexpr int kBlockVectors = Rows::kCount == 1 ? kBlockRows : 8;  // AVX-512 has twice the registers.
    for_each_block<SoloTeam, kBlockVectors>(*this, 0, (reach + Rows::kCount - 1) / Rows::kCount);
    const Vector link = Rows::spread(left[0]);
    const Vector left_inverse_pivot = Rows::spread(left[-1]);
    const Vector own = diagonal.total() * Rows::spread(right[0]);
    const Vector shared = neg_mul_add(link, own, between.total()) * left_inverse_pivot;
    Rows::store_side_by_side(corner, shared, own);
    Rows::store_side_by_side(corner.from(-side), neg_mul_add(link, shared, left_diagonal.total()) * left_inverse_pivot,
                             shared);
  }

  template <int Count>
  SHOAL_KERNEL void block(std::ptrdiff_t first_vector) {
    const std::ptrdiff_t first = 1 + Rows::kCount * first_vector;
    Vector of_left[Count];
    Vector of_right[Count];
    Memory known = corner.from(reach * side + first);
    SHOAL_EACH_ROW(Count) of_left[i] = of_right[i] = Vector(0.0);
    if (reach > left_reach) {
      const Vector for_right = Rows::spread(right[reach]);
      SHOAL_EACH_ROW(Count) of_right[i] = neg_mul_add(for_right, Rows::load(known[Rows::kCount * i]), of_right[i]);
      known = known.from(-side);
    }
    for (std::ptrdiff_t below = left_reach; below > 0; --below, known = known.from(-side)) {
      const Vector for_left = Rows::spread(left[below]);
      const Vector for_right = Rows::spread(right[below]);
      SHOAL_EACH_ROW(Count) {
        const Vector entry = in_register(Rows::load(known[Rows::kCount * i]));
        of_left[i] = neg_mul_add(for_left, entry, of_left[i]);
        of_right[i] = neg_mul_add(for_right, entry, of_right[i]);
      }
    }
    const Vector inverse_pivot = Rows::spread(right[0]);
    const Vector link = Rows::spread(left[0]);
    const Vector left_inverse_pivot = Rows::spread(left[-1]);
    const Memory left_row = known.from(-side);
    Memory in_column = corner.from(first * side);
    SHOAL_EACH_ROW(Count) {
      const std::ptrdiff_t offset = Rows::kCount * i;
      const std::ptrdiff_t row = first + offset;
      Vector found = of_right[i] * inverse_pivot;
      Vector found_left = neg_mul_add(link, found, of_left[i]) * left_inverse_pivot;
      Vector in_left = Rows::load(left[row]);
      Vector in_right = Rows::load(right[row]);
      // The last vector may pass the left column's reach, and if it has several rows, the right one's too.
      if (i == Count - 1) in_left = Rows::first_rows(in_left, left_reach + 1 - row);
      if (i == Count - 1 && Rows::kCount > 1) {
        found = Rows::first_rows(found, reach + 1 - row);
        found_left = Rows::first_rows(found_left, reach + 1 - row);
        in_right = Rows::first_rows(in_right, reach + 1 - row);
      }
      Rows::store(known[offset], found);
      Rows::store(left_row[offset], found_left);
      Rows::store_as_columns(in_column, side, found_left, found);
      diagonal.deduct(in_right, found);
      between.deduct(in_left, found);
      left_diagonal.deduct(in_left, found_left);
      in_column = in_column.from(Rows::kCount * side);
    }
  }
};

#undef SHOAL_EACH_ROW

}  // namespace detail

/// As selected_inverse. The window slides up the diagonal of the scratch, and is moved back when it reaches the top.
template <class Rows, class Memory = typename Rows::Memory>
SHOAL_KERNEL void invert(const Plan& plan, Memory cells, Memory scratch, const std::int32_t* exports) {
  const Band& band = plan.band;
  const std::ptrdiff_t side = scratch_side(band.width);
  // A pair's corner is at an odd place, so that vectors of two rows are aligned. There is room for one row too many.
  const std::ptrdiff_t lowest = band.width + 1 + band.width % 2;
  std::ptrdiff_t place = lowest + band.order % 2;
  for (int column = band.order - 1; column >= 0;) {
    if (place < 1) {
      for (std::ptrdiff_t row = 1; row <= band.width; ++row) {
        const Memory from = scratch.from((place + row) * side + place);
        const Memory to = scratch.from((lowest + row) * side + lowest);
        for (int i = 1; i <= band.width; i += Rows::kCount) Rows::store(to[i], in_register(Rows::load(from[i])));
      }
      place = lowest;
    }
    const Memory own = detail::factor_column(band, cells, column);
    const Memory corner = scratch.from(place * (side + 1));
    const bool is_alone = band.width == 0 || column % 2 == 0;  // Only the last can be even.
    if (is_alone) {
      corner[0] = own[0];
    } else {
      const int reach = detail::reach_below<SoloTeam>(plan, column);
      detail::InversePair<Rows>{own.from(-band.width), own, corner, side, reach, detail::smaller(reach, band.width - 1)}
          .fill();
    }
    for (const int end = column - (is_alone ? 1 : 2); column > end; --column, --place) {
      const Memory found = scratch.from(place * (side + 1));
      for (int pair = exports[column]; pair < exports[column + 1]; pair += 2)
        cells[plan.indices[pair + 1]] = found[plan.indices[pair]];
    }
  }
}

}  // namespace shoal::kernels::paired
