// The work of band.hpp for one thread of a GPU, in a kernel that is compiled for the band's exact width.
//
// A column needs the one before it, and a device has too few lanes to hide a load's wait of half a microsecond behind
// other warps. So all that columns pass on stays on the chip, and what they read is asked for several columns early.
#pragma once

#include "kernels/band.hpp"
#include "kernels/cuda/launch.hpp"

namespace shoal::kernels::fitted {

/// The widest band whose triangle of entries fits in a warp's registers and 48 KB of shared memory.
inline constexpr int kWidestHeld = 18;

namespace detail {

using kernels::detail::factor_column;
using kernels::detail::is_sound_pivot;
using kernels::detail::smaller;

/// So many columns early, a load from the device's memory has time to reach its cache.
inline constexpr int kColumnsToCache = 10;

/// Of a thread's 127, leaving the rest for addresses and passing results.
inline constexpr int kNumbersInRegisters = 64;

/// Only a hint.
SHOAL_DEVICE void fetch_soon([[maybe_unused]] const void* address) {
#ifdef __CUDA_ARCH__
  asm volatile("prefetch.global.L1 [%0];" : : "l"(address));
#endif
}

/// How many columns of `size` numbers can wait in registers, beside the one in use and `held` others.
constexpr int depth_for(int held, int size) {
  constexpr int kMostDepth = 4;
  const int depth = (kNumbersInRegisters - held) / size - 1;
  return depth < 1 ? 1 : depth > kMostDepth ? kMostDepth : depth;
}

/// Calls `use(i, numbers)` for each i below `count` in turn. `source(i, k)` is where number k comes from, and nothing
/// may write there while this runs, except `use` of the same i.
template <int Size, int Held, class Source, class Use>
SHOAL_DEVICE void for_each_column(int count, const Source& source, const Use& use) {
  constexpr int kDepth = depth_for(Held, Size);
  double waiting[kDepth][Size];
  SHOAL_UNROLL
  for (int slot = 0; slot < kDepth && count > 0; ++slot) {
    SHOAL_UNROLL
    for (int k = 0; k < Size; ++k) waiting[slot][k] = *source(smaller(slot, count - 1), k);
  }
  for (int first = 0; first < count; first += kDepth) {
    SHOAL_UNROLL
    for (int slot = 0; slot < kDepth; ++slot) {
      const int i = first + slot;
      if (i >= count) return;
      double numbers[Size];
      SHOAL_UNROLL
      for (int k = 0; k < Size; ++k) {
        numbers[k] = waiting[slot][k];
        waiting[slot][k] = *source(smaller(i + kDepth, count - 1), k);
      }
      SHOAL_UNROLL
      for (int k = 0; k < Size; ++k) fetch_soon(source(smaller(i + kColumnsToCache, count - 1), k));
      use(i, numbers);
    }
  }
}

/// The lower triangle of a matrix, for a block of one warp. Its first entries are in registers, and the rest in shared
/// memory, which all triangles of a width share. Rows and columns must be known once loops are unrolled.
template <int Side>
class Triangle {
 public:
  static constexpr int kEntries = Side * (Side + 1) / 2;
  static constexpr int kRoom = kNumbersInRegisters - 3 * (Side + 1);  // Beside three columns.
  static constexpr int kInRegisters = kEntries < kRoom ? kEntries : kRoom;

  /// Of zeros.
  SHOAL_DEVICE Triangle() {
    SHOAL_UNROLL
    for (int i = 0; i < kEntries; ++i) entry(i) = 0.0;
  }

  SHOAL_DEVICE double& operator()(int row, int column) { return entry(row * (row + 1) / 2 + column); }

 private:
#ifdef __CUDA_ARCH__
  SHOAL_DEVICE double& entry(int i) {
    __shared__ double rest[kEntries - kInRegisters + 1][kDeviceTile];
    return i < kInRegisters ? first_[i] : rest[i - kInRegisters][threadIdx.x];
  }
  double first_[kInRegisters];
#else
  SHOAL_DEVICE double& entry(int i) { return first_[i]; }
  double first_[kEntries];
#endif
};

}  // namespace detail

/// As factor_band. A finished column is at once taken from the triangle of entries that it reaches.
template <int Width, class Memory>
SHOAL_DEVICE void factor(const Plan& plan, Memory cells) {
  const Band band = plan.band;
  const Cell* const entries = plan.indices + band.entries;
  const double damping = cells[band.damping];
  bool definite = true;
  detail::Triangle<Width> taken;  // Counted from the next column's diagonal.
  detail::for_each_column<Width + 1, detail::Triangle<Width>::kInRegisters + Width>(
      band.order, [&](int column, int below) { return &cells[entries[column * (Width + 1) + below]]; },
      [&](int column, double(&own)[Width + 1]) {
        detail::fetch_soon(entries +
                           detail::smaller(column + 2 * detail::kColumnsToCache, band.order - 1) * (Width + 1));
        SHOAL_UNROLL
        for (int row = 0; row < Width; ++row) own[row] += taken(row, 0);
        own[0] = 1.0 / (own[0] + damping);
        definite = definite && detail::is_sound_pivot(own[0]);
        const Memory stored = detail::factor_column(band, cells, column);
        SHOAL_UNROLL
        for (int row = 0; row <= Width; ++row) stored[row] = own[row];
        SHOAL_UNROLL
        for (int later = 1; later <= Width; ++later) {
          const double multiplier = own[later] * own[0];
          SHOAL_UNROLL
          for (int row = later; row <= Width; ++row)
            taken(row - 1, later - 1) = neg_mul_add(multiplier, own[row], row < Width ? taken(row, later) : 0.0);
        }
      });
  cells[band.definite] = as_flag<double>(definite);
}

/// As solve_band, for two vectors that do not overlap.
template <int Width, class Memory>
SHOAL_DEVICE void solve(const Band& band, Memory cells, Memory right_side, Memory x) {
  constexpr int kSize = Width + 2;  // A column of the factor, and then its entry of the vector.
  const auto source = [&](int column, int k, Memory vector) {
    return k <= Width ? &detail::factor_column(band, cells, column)[k] : &vector[column];
  };
  double taken[Width + 1] = {};  // From the next rows. The last stays zero.
  detail::for_each_column<kSize, Width>(
      band.order, [&](int column, int k) { return source(column, k, right_side); },
      [&](int column, const double(&own)[kSize]) {
        const double rest = x[column] = own[Width + 1] + taken[0];
        const double known = rest * own[0];
        SHOAL_UNROLL
        for (int i = 0; i < Width; ++i) taken[i] = neg_mul_add(own[i + 1], known, taken[i + 1]);
      });
  double later[Width + 1] = {};  // The unknowns of the next rows, from 1.
  const int last = band.order - 1;
  detail::for_each_column<kSize, Width>(
      band.order, [&](int done, int k) { return source(last - done, k, x); },
      [&](int done, const double(&own)[kSize]) {
        double sum = own[Width + 1];
        SHOAL_UNROLL
        for (int i = Width; i > 0; --i) {
          sum = neg_mul_add(own[i], later[i], sum);
          later[i] = later[i - 1];
        }
        x[last - done] = later[1] = sum * own[0];
      });
}

/// As selected_inverse. `targets` is [column][0..Width]: the cell for the entry that far below the diagonal, or -1.
template <int Width, class Memory>
SHOAL_DEVICE void invert(const Band& band, Memory cells, const Cell* targets) {
  detail::Triangle<Width> later;  // The inverse, counted from the next column's diagonal.
  const int last = band.order - 1;
  detail::for_each_column<Width + 1, detail::Triangle<Width>::kInRegisters + Width>(
      band.order, [&](int done, int k) { return &detail::factor_column(band, cells, last - done)[k]; },
      [&](int done, const double(&own)[Width + 1]) {
        detail::fetch_soon(targets + (last - detail::smaller(done + detail::kColumnsToCache, last)) * (Width + 1));
        // Each entry serves its row and its column, and moves down the diagonal to make room.
        double found[Width + 1] = {1.0};
        SHOAL_UNROLL
        for (int row = Width - 1; row >= 0; --row) {
          SHOAL_UNROLL
          for (int column = 0; column <= row; ++column) {
            const double entry = later(row, column);
            found[row + 1] = neg_mul_add(own[column + 1], entry, found[row + 1]);
            if (column < row) found[column + 1] = neg_mul_add(own[row + 1], entry, found[column + 1]);
            if (row + 1 < Width) later(row + 1, column + 1) = entry;
          }
        }
        SHOAL_UNROLL
        for (int row = Width; row >= 0; --row) {
          found[row] *= own[0];
          if (row > 0) found[0] = neg_mul_add(own[row], found[row], found[0]);
          if (row < Width) later(row, 0) = found[row];
        }
        Cell places[Width + 1];  // All are loaded before any store, which would make the next load wait.
        SHOAL_UNROLL
        for (int row = 0; row <= Width; ++row) places[row] = targets[(last - done) * (Width + 1) + row];
        SHOAL_UNROLL
        for (int row = 0; row <= Width; ++row) {
          if (places[row] >= 0) cells[places[row]] = found[row];
        }
      });
}

}  // namespace shoal::kernels::fitted
