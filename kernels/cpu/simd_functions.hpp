// exp, expm1, log and log1p on the CPU's vectors, to within 3 units in the last place.
//
// Highway has these too, but one vector at a time. Each is a long chain of dependent operations, so these take several
// vectors through it side by side, which is about twice as fast. A lane's result does not depend on how many there are.
// Outside their domains they give the C library's infinity or NaN, as a GPU does, so that a wild step is seen to fail.
#pragma once

#include <cstdint>
#include <limits>

#include "kernels/cpu/simd_lane.hpp"

namespace shoal::kernels::SHOAL_INSTRUCTION_SET {
namespace functions {

inline constexpr double kLargestExponent = 706.0;
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kLeastNormal = std::numeric_limits<double>::min();
// log 2 in two parts. The first ends in zeros, so its product with an exponent is exact.
inline constexpr double kLogTwoHigh = 0x1.62e42feep-1;
inline constexpr double kLogTwoLow = 0x1.a39ef35793c76p-33;

using BitsTag = hn::RebindToUnsigned<Tag>;
SHOAL_KERNEL auto bits_of(SimdLane x) { return hn::BitCast(BitsTag(), x.v); }
SHOAL_KERNEL auto bits(std::uint64_t value) { return hn::Set(BitsTag(), value); }
SHOAL_KERNEL SimdLane from_bits(hn::Vec<BitsTag> value) { return hn::BitCast(Tag(), value); }

#define SHOAL_EACH_VECTOR \
  SHOAL_UNROLL            \
  for (int i = 0; i < N; ++i)

/// Horner's rule, from the highest power.
template <int N, int Terms>
SHOAL_KERNEL void polynomial(const double (&coefficients)[Terms], const SimdLane (&x)[N], SimdLane (&sum)[N]) {
  SHOAL_EACH_VECTOR sum[i] = SimdLane(coefficients[0]);
  SHOAL_UNROLL
  for (int term = 1; term < Terms; ++term) {
    SHOAL_EACH_VECTOR sum[i] = mul_add(sum[i], x[i], SimdLane(coefficients[term]));
  }
}

/// With x = k log 2 + r, exp x = 2^k (1 + expm1 r).
template <bool LessOne, int N>
SHOAL_KERNEL void exponentials(const SimdLane* x, SimdLane (&result)[N]) {
  // A Chebyshev fit of (expm1(r) - r) / r^2, for |r| up to log(2) / 2.
  static constexpr double kSeries[] = {2.510038549551032e-08,  2.7620088445409746e-07, 2.7557268459997064e-06,
                                       2.4801521295954376e-05, 0.00019841269863053618, 0.0013888888917213717,
                                       0.008333333333330062,   0.04166666666662413,    0.16666666666666669,
                                       0.5000000000000001};
  // Adding this rounds to a whole number, and leaves that with the exponent's bias in the last bits.
  constexpr double kRounder = 0x1.8p52 + 1023.0;
  SimdLane power[N];
  SimdLane r[N];
  SHOAL_EACH_VECTOR power[i] = mul_add(x[i], SimdLane(1.4426950408889634), SimdLane(kRounder));
  SHOAL_EACH_VECTOR {
    const SimdLane k = power[i] - SimdLane(kRounder);
    r[i] = neg_mul_add(k, SimdLane(kLogTwoLow), neg_mul_add(k, SimdLane(kLogTwoHigh), x[i]));
  }
  polynomial(kSeries, r, result);
  SimdMask is_usual = is_set(SimdLane(1.0));
  SHOAL_EACH_VECTOR {
    const SimdLane scale = from_bits(hn::ShiftLeft<52>(bits_of(power[i])));
    result[i] = mul_add(scale, mul_add(r[i] * r[i], result[i], r[i]), LessOne ? scale - SimdLane(1.0) : scale);
    is_usual = is_usual && lane_abs(x[i]) < SimdLane(kLargestExponent);
  }
  if (all(is_usual)) [[likely]]
    return;
  SHOAL_EACH_VECTOR {
    const SimdLane outside = select(x[i] < SimdLane(0.0), SimdLane(LessOne ? -1.0 : 0.0), x[i] + SimdLane(kInfinity));
    result[i] = select(lane_abs(x[i]) < SimdLane(kLargestExponent), result[i], outside);
  }
}

/// With x = 2^k (1 + f) and s = f / (2 + f), log x = k log 2 + 2 atanh s. `x` must be a normal number.
template <int N>
SHOAL_KERNEL void logs_of_normals(const SimdLane (&x)[N], SimdLane (&result)[N]) {
  // A Chebyshev fit of (2 atanh(s) - 2 s) / s^3 in s^2, for 1 + f between sqrt(1/2) and sqrt(2).
  static constexpr double kSeries[] = {0.14616449685043406, 0.15331721600556042, 0.18182889125261723,
                                       0.2222221113479508,  0.28571428625975487, 0.39999999999899505,
                                       0.666666666666667};
  constexpr std::uint64_t kRootHalf = 0x3fe6a09e667f3bcd;
  constexpr std::uint64_t kOne = 0x3ff0000000000000;
  constexpr std::uint64_t kMantissa = 0x000fffffffffffff;
  SimdLane k[N];
  SimdLane f[N];
  SimdLane s[N];
  SimdLane squared[N];
  SHOAL_EACH_VECTOR {
    const auto shifted = hn::Add(bits_of(x[i]), bits(kOne - kRootHalf));
    k[i] = from_bits(hn::Or(hn::ShiftRight<52>(shifted), bits_of(SimdLane(0x1p52)))) - SimdLane(0x1p52 + 1023.0);
    f[i] = from_bits(hn::Add(hn::And(shifted, bits(kMantissa)), bits(kRootHalf))) - SimdLane(1.0);
    s[i] = f[i] / (SimdLane(2.0) + f[i]);
  }
  SHOAL_EACH_VECTOR squared[i] = s[i] * s[i];
  polynomial(kSeries, squared, result);
  // 2 s is f - s f, which keeps the last bits of a small f.
  SHOAL_EACH_VECTOR result[i] = neg_mul_add(s[i], neg_mul_add(squared[i], result[i], f[i]), f[i]);
  SHOAL_EACH_VECTOR result[i] = mul_add(k[i], SimdLane(kLogTwoHigh), mul_add(k[i], SimdLane(kLogTwoLow), result[i]));
}

/// `usual` with the lanes mended whose `x` is not a normal number above 0.
[[gnu::noinline]] inline SimdLane mend_log(SimdLane x, SimdLane usual) {
  constexpr double kLogOfScale = 54.0 * 0.6931471805599453;
  SimdLane scaled[1];
  logs_of_normals({x * SimdLane(0x1p54)}, scaled);
  const SimdLane outside = select(x < SimdLane(0.0), SimdLane(kNan), (x - SimdLane(1.0)) * SimdLane(kInfinity));
  const SimdLane inside = select(x < SimdLane(kLeastNormal), scaled[0] - SimdLane(kLogOfScale), usual);
  return select(SimdLane(0.0) < x && x < SimdLane(kInfinity), inside, outside);
}

template <bool PlusOne, int N>
SHOAL_KERNEL void logarithms(const SimdLane* x, SimdLane (&result)[N]) {
  SimdLane whole[N];
  SHOAL_EACH_VECTOR whole[i] = PlusOne ? x[i] + SimdLane(1.0) : x[i];
  logs_of_normals(whole, result);
  SimdMask is_usual = is_set(SimdLane(1.0));
  SHOAL_EACH_VECTOR {
    // What rounding took from 1 + x.
    if constexpr (PlusOne) result[i] += (x[i] - (whole[i] - SimdLane(1.0))) / whole[i];
    is_usual = is_usual && SimdLane(kLeastNormal) < whole[i] && whole[i] < SimdLane(kInfinity);
  }
  if (all(is_usual)) [[likely]]
    return;
  SHOAL_EACH_VECTOR result[i] = mend_log(whole[i], result[i]);
}

/// Applies kExp, kExpm1, kLog or kLog1p to N vectors. `results` may be `arguments`.
template <Opcode Function, int N>
SHOAL_KERNEL void apply(const SimdLane* arguments, SimdLane* results) {
  SimdLane found[N];
  if constexpr (Function == Opcode::kExp || Function == Opcode::kExpm1) {
    exponentials<Function == Opcode::kExpm1>(arguments, found);
  } else {
    logarithms<Function == Opcode::kLog1p>(arguments, found);
  }
  SHOAL_EACH_VECTOR results[i] = found[i];
}

/// As draw_value's normal, from the two numbers of each uniform pair. The results replace the first.
template <int N>
SHOAL_KERNEL void to_normals(SimdLane* first, const SimdLane* second) {
  // A Chebyshev fit of sin(2 pi t) / t in t^2, for |t| up to 1/4.
  static constexpr double kSeries[] = {0.10089695501646812, -0.7177337921413454, 3.8199280942271643,
                                       -15.0946416761179,   42.058693925428685,  -76.70585975282492,
                                       81.60524927607362,   -41.341702240399755, 6.283185307179586};
  SimdLane logs[N];
  SimdLane t[N];
  SimdLane squared[N];
  SimdLane series[N];
  logarithms<false>(first, logs);
  SHOAL_EACH_VECTOR t[i] = lane_abs(second[i] - SimdLane(0.5)) - SimdLane(0.25);  // Its sine is the cosine wanted.
  SHOAL_EACH_VECTOR squared[i] = t[i] * t[i];
  polynomial(kSeries, squared, series);
  SHOAL_EACH_VECTOR first[i] = lane_sqrt(SimdLane(-2.0) * logs[i]) * t[i] * series[i];
}

#undef SHOAL_EACH_VECTOR

template <Opcode Function>
[[gnu::noinline]] SimdLane apply_to_one(SimdLane x) {
  apply<Function, 1>(&x, &x);
  return x;
}

}  // namespace functions

SHOAL_KERNEL SimdLane lane_exp(SimdLane x) { return functions::apply_to_one<Opcode::kExp>(x); }
SHOAL_KERNEL SimdLane lane_expm1(SimdLane x) { return functions::apply_to_one<Opcode::kExpm1>(x); }
SHOAL_KERNEL SimdLane lane_log(SimdLane x) { return functions::apply_to_one<Opcode::kLog>(x); }
SHOAL_KERNEL SimdLane lane_log1p(SimdLane x) { return functions::apply_to_one<Opcode::kLog1p>(x); }

}  // namespace shoal::kernels::SHOAL_INSTRUCTION_SET
