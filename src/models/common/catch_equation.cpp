#include "models/common/catch_equation.hpp"

#include <array>

#include "models/common/cohort.hpp"

namespace shoal::models {
namespace {

/// Keeps a quotient finite when no fish are left.
constexpr double kNoFish = 1e-150;

/// With q(Z) = (1 - exp(-Z)) / Z, the catch is the effort times the sum of amount * selectivity * q. These are that sum
/// and its first two derivatives in the effort.
std::array<Expr, 3> catch_sums(std::span<const FishedGroup> groups, Expr effort) {
  std::array<Expr, 3> sums;
  for (const auto& [amount, selectivity, m] : groups) {
    const Expr z = effort * selectivity + m;
    const Expr q = fraction_dying(z) / z;
    const Expr surviving = 1.0 - fraction_dying(z);
    const Expr slope = (surviving - q) / z;
    const Expr weight = amount * selectivity;
    sums[0] += weight * q;
    sums[1] += (weight * selectivity) * slope;
    sums[2] -= (weight * square(selectivity)) * ((surviving + 2.0 * slope) / z);
  }
  return sums;
}

}  // namespace

// Halley's method. It starts on the curve A (1 - exp(-b effort)) that has the catch's first two derivatives at no
// effort, which costs no exponential of its own unless M changes from year to year.
Expr effort_for_catch(std::span<const FishedGroup> groups, Expr target, Expr most) {
  constexpr int kSteps = 2;
  const std::array<Expr, 3> unfished = catch_sums(groups, 0.0);
  const Expr available = max(unfished[0], kNoFish);
  const Expr saturation = max(-2.0 * unfished[1] / available, 1e-9);
  Expr effort = min(-log1p(-min(target * saturation / available, 0.95)) / saturation, most);
  for (int i = 0; i < kSteps; ++i) {
    const std::array<Expr, 3> sums = catch_sums(groups, effort);
    const Expr slope = max(sums[0] + effort * sums[1], kNoFish);
    const Expr newton = (effort * sums[0] - target) / slope;
    const Expr bend = (sums[1] + 0.5 * effort * sums[2]) / slope;
    effort = min(max(effort - newton / max(1.0 - newton * bend, 0.2), 0.2 * effort), most);
  }
  return effort;
}

// The log of what is left is convex in the effort, so Newton's steps from 0 never overshoot.
Expr effort_for_survivors(std::span<const FishedGroup> groups, Expr target, Expr most) {
  constexpr int kSteps = 8;
  Expr effort;
  for (int i = 0; i < kSteps; ++i) {
    Expr left;
    Expr loss;
    for (const FishedGroup& group : groups) {
      const Expr part = group.amount * (1.0 - fraction_dying(effort * group.selectivity + group.m));
      left += part;
      loss += part * group.selectivity;
    }
    left = max(left, kNoFish);
    effort = min(max(effort + log(left / max(target, kNoFish)) * left / max(loss, kNoFish), 0.0), most);
  }
  return effort;
}

Expr f_from_survivors(Expr catch_per_survivor, Expr m) {
  constexpr int kSteps = 5;
  Expr f = log1p(catch_per_survivor * exp(-0.5 * m));
  for (int i = 1; i <= kSteps; ++i) {
    if (i == kSteps) f = held(f);
    const Expr z = f + m;
    const Expr growth = expm1(z);
    const Expr slope = (m * growth / z + f * (growth + 1.0)) / z;
    f -= (f * growth / z - catch_per_survivor) * (i == kSteps ? held(1.0 / slope) : 1.0 / slope);
  }
  return f;
}

}  // namespace shoal::models
