// One year of a stock with ages. The fit, the projection and the equilibrium all use these equations, so they cannot
// disagree. `Real` is a plain number or an Expr. Rates are per year, and Z = F + M.
#pragma once

#include <cmath>

namespace shoal::models {

/// Keeps Z above 0 where there is neither fishing nor natural mortality.
inline constexpr double kLeastM = 1e-9;

template <class Real>
Real fraction_dying(Real z) {
  using std::expm1;
  return -expm1(-z);  // 1 - exp(-z) would lose digits for small z.
}

/// Baranov's C / N = (F / Z) (1 - exp(-Z)). Requires Z > 0.
template <class Real>
Real fraction_caught(Real f, Real z) {
  return f * (fraction_dying(z) / z);
}

/// Numbers of fish, held as they are. A projection does so, since a collapsed stock has no log.
template <class Real>
struct Numbers {
  Real value;

  [[nodiscard]] Real count() const { return value; }
  [[nodiscard]] Numbers after(Real mortality) const { return {value * (1.0 - fraction_dying(mortality))}; }
  [[nodiscard]] Numbers times(Real a, Real b) const { return {value * (a * b)}; }
  friend Numbers operator+(Numbers a, Numbers b) { return {a.value + b.value}; }
};

/// The same held as their log. A fit does so, since survival is then linear in its states.
template <class Real>
struct LogNumbers {
  Real log_value;

  [[nodiscard]] Real count() const {
    using std::exp;
    return exp(log_value);
  }
  [[nodiscard]] LogNumbers after(Real mortality) const { return {log_value - mortality}; }
  [[nodiscard]] LogNumbers times(Real a, Real b) const {
    using std::log;
    return {log_value + log(a) + log(b)};
  }
  friend LogNumbers operator+(LogNumbers a, LogNumbers b) {
    using std::log;
    return {log(a.count() + b.count())};
  }
};

/// How one age adds to the SSB.
template <class Real>
struct Spawning {
  Real mature_weight = 0.0;  ///< maturity times stock weight
  Real f_before = 0.0;       ///< the share of the year's F that comes before spawning
  Real m_before = 0.0;
};

/// The fish of one age in one year. `Held` is Numbers or LogNumbers.
template <class Real, template <class> class Held = Numbers>
struct Cohort {
  Held<Real> n;  ///< on 1 January
  Real f;
  Real m;

  /// After a share `elapsed` of the year.
  [[nodiscard]] Held<Real> alive(double elapsed = 1.0) const { return n.after(elapsed * (f + m)); }
  [[nodiscard]] Held<Real> caught() const { return caught_by(f); }
  /// By a fleet that exerts this part of F.
  [[nodiscard]] Held<Real> caught_by(Real own_f) const { return n.times(own_f, fraction_caught<Real>(1.0, f + m)); }
  [[nodiscard]] Real ssb(const Spawning<Real>& spawning) const {
    return spawning.mature_weight * n.after(spawning.f_before * f + spawning.m_before * m).count();
  }
};

/// The age at which the survivors of `age` start the next year. Without a plus group, those of the oldest age leave
/// the stock, and so are older than `oldest`.
inline int next_age(int age, int oldest, bool plus_group) { return plus_group && age == oldest ? age : age + 1; }

/// Next year's numbers at `age`, which is above the youngest. `cohort_at(age)` gives this year's fish.
template <class CohortAt>
auto survivors_to(int age, int oldest, bool plus_group, const CohortAt& cohort_at) {
  const auto arriving = cohort_at(age - 1).alive();
  return next_age(age, oldest, plus_group) == age ? arriving + cohort_at(age).alive() : arriving;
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
