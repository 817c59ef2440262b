// The equations of a cohort, for plain numbers and for Expr alike. Rates are per year, and Z = F + M.
#pragma once

#include <cmath>

namespace shoal::models {

/// Log numbers left after a share `elapsed` of the year.
template <class Real>
Real log_survivors(Real log_n, Real z, double elapsed = 1.0) {
  return log_n - elapsed * z;
}

/// Keeps Z above 0 where there is neither fishing nor natural mortality.
inline constexpr double kLeastM = 1e-9;

template <class Real>
Real fraction_dying(Real z) {
  using std::expm1;
  return -expm1(-z);  // 1 - exp(-z) would lose digits for small z.
}

/// Baranov's C / N. Requires Z > 0.
template <class Real>
Real fraction_caught(Real f, Real z) {
  return f * (fraction_dying(z) / z);
}

/// Log catch in numbers (Baranov): C = N (F / Z) (1 - exp(-Z)). Requires Z > 0.
template <class Real>
Real log_catch_at_age(Real log_n, Real log_f, Real z) {
  using std::log;
  return log_n + log_f + log(fraction_caught<Real>(1.0, z));
}

/// Log of the sum of two groups, as when survivors join the plus group.
template <class Real>
Real log_sum(Real log_a, Real log_b) {
  using std::exp, std::log;
  return log(exp(log_a) + exp(log_b));
}

/// Log recruits from spawning biomass B (Ricker): R = a B exp(-b B).
template <class Real>
Real log_ricker(Real log_a, Real log_b, Real spawners) {
  using std::exp, std::log;
  return log_a + log(spawners) - exp(log_b) * spawners;
}

/// Log recruits from spawning biomass B (Beverton-Holt): R = a B / (1 + b B).
template <class Real>
Real log_beverton_holt(Real log_a, Real log_b, Real spawners) {
  using std::exp, std::log, std::log1p;
  return log_a + log(spawners) - log1p(exp(log_b) * spawners);
}

}  // namespace shoal::models
