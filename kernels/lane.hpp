// The two types that every kernel body is a template on.
//
// A *lane type* holds one number for each of the problems that advance together: a SIMD vector on the CPU, a
// double on the GPU. It has + - * /, comparisons that give a mask, && || ! on masks, and the functions below.
//
// A *team* is the threads that share the work on the same lanes. It has rank(), size() and sync(). Every member must
// reach every sync(), so no sync() may sit under a condition on a lane's values.
#pragma once

#include <cmath>
#include <cstddef>

#include "kernels/plan.hpp"
#include "kernels/portability.hpp"

namespace shoal::kernels {

/// A view of one tile's memory, laid out [cell][lane]. `Stride` is the distance between cells, in lane values.
template <class LaneType, int Stride>
struct Cells {
  using Lane = LaneType;
  Lane* base;

  SHOAL_KERNEL Lane& operator[](std::ptrdiff_t cell) const { return base[cell * Stride]; }
  /// The same memory with `first` as cell 0.
  SHOAL_KERNEL Cells from(std::ptrdiff_t first) const { return {base + first * Stride}; }
};

/// A team of one thread.
struct SoloTeam {
  SHOAL_KERNEL static int rank() { return 0; }
  SHOAL_KERNEL static int size() { return 1; }
  SHOAL_KERNEL static void sync() {}
};

SHOAL_KERNEL double mul_add(double a, double b, double c) {
#ifdef __CUDA_ARCH__
  return ::fma(a, b, c);
#else
  return a * b + c;
#endif
}
SHOAL_KERNEL double mul_sub(double a, double b, double c) { return mul_add(a, b, -c); }
/// c - a * b.
SHOAL_KERNEL double neg_mul_add(double a, double b, double c) { return mul_add(-a, b, c); }
SHOAL_KERNEL double select(bool mask, double yes, double no) { return mask ? yes : no; }
SHOAL_KERNEL bool any(bool mask) { return mask; }
SHOAL_KERNEL void store_where(bool mask, double& target, double value) {
  if (mask) target = value;
}
SHOAL_KERNEL double lane_abs(double x) { return ::fabs(x); }
SHOAL_KERNEL double lane_sqrt(double x) { return ::sqrt(x); }
SHOAL_KERNEL double lane_exp(double x) { return ::exp(x); }
SHOAL_KERNEL double lane_expm1(double x) { return ::expm1(x); }
SHOAL_KERNEL double lane_log(double x) { return ::log(x); }
SHOAL_KERNEL double lane_log1p(double x) { return ::log1p(x); }

/// Exact in both tails. Below -30, where erfc is about to underflow, it is the asymptotic series of Mills's ratio.
SHOAL_KERNEL double lane_log_phi(double x) {
  constexpr double kSqrtHalf = 0.7071067811865476;
  constexpr double kSqrtTwoPi = 2.5066282746310007;
  if (x < -30.0) {
    const double s = 1.0 / (x * x);
    const double series = 1.0 - s * (1.0 - 3.0 * s * (1.0 - 5.0 * s * (1.0 - 7.0 * s * (1.0 - 9.0 * s))));
    return ::log(series / (-x * kSqrtTwoPi)) - 0.5 * x * x;
  }
  if (x > 39.0) return -0.0;  // The tail has underflowed, which is slow to find out.
  const double tail = 0.5 * ::erfc(::fabs(x) * kSqrtHalf);
  return x > 0.0 ? ::log1p(-tail) : ::log(tail);
}

/// Stands for infinity where a sum must stay finite.
inline constexpr double kHuge = 1e300;

template <class Lane>
SHOAL_KERNEL auto is_finite(Lane x) {
  return lane_abs(x) < Lane(kHuge);
}

/// The larger of the two; `a` if either is NaN.
template <class Lane>
SHOAL_KERNEL Lane lane_max(Lane a, Lane b) {
  return select(a < b, b, a);
}

/// The smaller of the two; `a` if either is NaN.
template <class Lane>
SHOAL_KERNEL Lane lane_min(Lane a, Lane b) {
  return select(b < a, b, a);
}

/// -1 below 0, and otherwise 1.
template <class Lane>
SHOAL_KERNEL Lane lane_sign(Lane x) {
  return select(x < Lane(0.0), Lane(-1.0), Lane(1.0));
}

/// Flags are cells that hold 0 or 1.
template <class Lane>
SHOAL_KERNEL auto is_set(Lane flag) {
  return Lane(0.0) < flag;
}

template <class Lane, class Mask>
SHOAL_KERNEL Lane as_flag(Mask mask) {
  return select(mask, Lane(1.0), Lane(0.0));
}

}  // namespace shoal::kernels
