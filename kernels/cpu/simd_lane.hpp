// The CPU's lane type: a Highway vector of the widest kind that the including file is compiled for.
//
// Everything is in a namespace named for the instruction set, so that the linker cannot mix the builds up.
#pragma once

#include <hwy/highway.h>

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
SHOAL_KERNEL bool all(SimdMask mask) { return hn::AllTrue(Tag(), mask.bits); }
SHOAL_KERNEL void store_where(SimdMask mask, SimdLane& target, SimdLane value) { target = select(mask, value, target); }
SHOAL_KERNEL SimdLane lane_abs(SimdLane x) { return hn::Abs(x.v); }
SHOAL_KERNEL SimdLane lane_sqrt(SimdLane x) { return hn::Sqrt(x.v); }

#if HWY_TARGET <= HWY_AVX2
/// These give their last operand with a NaN, as is wanted, in a third of the time that comparing and selecting takes.
SHOAL_KERNEL SimdLane lane_max(SimdLane a, SimdLane b) { return hn::Max(b.v, a.v); }
SHOAL_KERNEL SimdLane lane_min(SimdLane a, SimdLane b) { return hn::Min(b.v, a.v); }
#endif

/// Keeps the compiler from loading a value again for each of its uses.
SHOAL_KERNEL SimdLane in_register(SimdLane x) {
#if HWY_TARGET <= HWY_AVX2
  asm("" : "+v"(x.v.raw));
#endif
  return x;
}

/// Lane by lane: Highway has no error function, and a model needs this only a few times a year.
[[gnu::noinline]] inline SimdLane lane_log_phi(SimdLane x) {
  alignas(64) double values[SimdLane::kWidth];
  hn::Store(x.v, Tag(), values);
  for (double& value : values) value = kernels::lane_log_phi(value);
  return hn::Load(Tag(), values);
}

}  // namespace shoal::kernels::SHOAL_INSTRUCTION_SET
