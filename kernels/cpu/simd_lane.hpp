// The CPU's lane type: a Highway vector of the widest kind that the including file is compiled for.
//
// Everything is in a namespace named for the instruction set, so that the linker cannot mix the builds up.
#pragma once

#include <hwy/highway.h>
// Highway's math header needs the one above.
#include <hwy/contrib/math/math-inl.h>

#include <limits>

#include "kernels/lane.hpp"

namespace shoal::kernels::SHOAL_INSTRUCTION_SET {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, 8>;

struct SimdMask {
  hn::Mask<Tag> bits;
};

struct SimdLane {
  static constexpr int kWidth = static_cast<int>(hn::MaxLanes(Tag()));
  hn::Vec<Tag> v;

  SimdLane() = default;
  SHOAL_KERNEL explicit SimdLane(double x) : v(hn::Set(Tag(), x)) {}
  SHOAL_KERNEL SimdLane(hn::Vec<Tag> x) : v(x) {}  // NOLINT(google-explicit-constructor)
};

SHOAL_KERNEL SimdLane operator+(SimdLane a, SimdLane b) { return hn::Add(a.v, b.v); }
SHOAL_KERNEL SimdLane operator-(SimdLane a, SimdLane b) { return hn::Sub(a.v, b.v); }
SHOAL_KERNEL SimdLane operator*(SimdLane a, SimdLane b) { return hn::Mul(a.v, b.v); }
SHOAL_KERNEL SimdLane operator/(SimdLane a, SimdLane b) { return hn::Div(a.v, b.v); }
SHOAL_KERNEL SimdLane operator-(SimdLane a) { return hn::Neg(a.v); }
SHOAL_KERNEL void operator+=(SimdLane& a, SimdLane b) { a = a + b; }
SHOAL_KERNEL void operator-=(SimdLane& a, SimdLane b) { a = a - b; }
SHOAL_KERNEL SimdMask operator<(SimdLane a, SimdLane b) { return {hn::Lt(a.v, b.v)}; }
SHOAL_KERNEL SimdMask operator&&(SimdMask a, SimdMask b) { return {hn::And(a.bits, b.bits)}; }
SHOAL_KERNEL SimdMask operator||(SimdMask a, SimdMask b) { return {hn::Or(a.bits, b.bits)}; }
SHOAL_KERNEL SimdMask operator!(SimdMask a) { return {hn::Not(a.bits)}; }

SHOAL_KERNEL SimdLane mul_add(SimdLane a, SimdLane b, SimdLane c) { return hn::MulAdd(a.v, b.v, c.v); }
SHOAL_KERNEL SimdLane mul_sub(SimdLane a, SimdLane b, SimdLane c) { return hn::MulSub(a.v, b.v, c.v); }
SHOAL_KERNEL SimdLane neg_mul_add(SimdLane a, SimdLane b, SimdLane c) { return hn::NegMulAdd(a.v, b.v, c.v); }
SHOAL_KERNEL SimdLane select(SimdMask mask, SimdLane yes, SimdLane no) {
  return hn::IfThenElse(mask.bits, yes.v, no.v);
}
SHOAL_KERNEL bool any(SimdMask mask) { return !hn::AllFalse(Tag(), mask.bits); }
SHOAL_KERNEL void store_where(SimdMask mask, SimdLane& target, SimdLane value) { target = select(mask, value, target); }
SHOAL_KERNEL SimdLane lane_abs(SimdLane x) { return hn::Abs(x.v); }
SHOAL_KERNEL SimdLane lane_sqrt(SimdLane x) { return hn::Sqrt(x.v); }

// Highway's functions return ordinary-looking numbers outside their domains. These give the C library's infinity or NaN
// there, as a GPU does, so that a wild step is seen to have failed.
inline constexpr double kLargestExponent = 706.0;
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

SHOAL_KERNEL SimdLane lane_exp(SimdLane x) {
  const SimdLane inside = select(x < SimdLane(-kLargestExponent), SimdLane(0.0), hn::Exp(Tag(), x.v));
  return select(x < SimdLane(kLargestExponent), inside, x + SimdLane(kInfinity));
}
SHOAL_KERNEL SimdLane lane_expm1(SimdLane x) {
  const SimdLane inside = select(x < SimdLane(-kLargestExponent), SimdLane(-1.0), hn::Expm1(Tag(), x.v));
  return select(x < SimdLane(kLargestExponent), inside, x + SimdLane(kInfinity));
}
SHOAL_KERNEL SimdLane lane_log(SimdLane x) {
  const SimdLane outside = select(x < SimdLane(0.0), SimdLane(kNan), (x - SimdLane(1.0)) * SimdLane(kInfinity));
  return select(SimdLane(0.0) < x && x < SimdLane(kInfinity), hn::Log(Tag(), x.v), outside);
}
SHOAL_KERNEL SimdLane lane_log1p(SimdLane x) {
  const SimdLane outside = select(x < SimdLane(-1.0), SimdLane(kNan), x * SimdLane(kInfinity));
  return select(SimdLane(-1.0) < x && x < SimdLane(kInfinity), hn::Log1p(Tag(), x.v), outside);
}

/// Lane by lane: Highway has no error function, and a model needs this only a few times a year.
[[gnu::noinline]] inline SimdLane lane_log_phi(SimdLane x) {
  alignas(64) double values[SimdLane::kWidth];
  hn::Store(x.v, Tag(), values);
  for (double& value : values) value = kernels::lane_log_phi(value);
  return hn::Load(Tag(), values);
}

}  // namespace shoal::kernels::SHOAL_INSTRUCTION_SET
