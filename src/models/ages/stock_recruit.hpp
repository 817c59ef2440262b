// Stock-recruit curves, and the limit reference points that come from the pairs of SSB and recruits.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "models/common/cohort.hpp"

namespace shoal::models {

enum class Curve : std::uint8_t { kRicker, kBevertonHolt, kHockeyStick };
inline constexpr std::array kCurves{Curve::kRicker, Curve::kBevertonHolt, Curve::kHockeyStick};
inline constexpr std::size_t kFewestPairs = 4;

/// As it ends a reference point's name.
std::string curve_name(Curve curve);

/// `alpha` is the recruits per spawner at low SSB. `beta` is in 1 / SSB; for the hockey stick, it is 1 / the break.
template <class Real>
Real recruits_on(Curve curve, Real alpha, Real beta, Real spawners) {
  using std::exp, std::log, std::min;
  if (curve == Curve::kHockeyStick) return alpha * min(spawners, Real(1.0 / beta));
  return exp((curve == Curve::kRicker ? log_ricker<Real> : log_beverton_holt<Real>)(log(alpha), log(beta), spawners));
}

struct FittedCurve {
  Curve curve = Curve::kRicker;
  double alpha = 0.0;
  double beta = 0.0;
  double sd = 0.0;  ///< of the residuals in log recruits
  /// False if recruits per spawner do not fall with SSB. `beta` is then merely tiny.
  bool density_dependent = true;

  /// The SSB that replaces itself, given the SSB per recruit. It means nothing if alpha * ssb_per_recruit < 1.
  [[nodiscard]] double equilibrium_ssb(double ssb_per_recruit) const;
};

/// A hockey stick's fit often has several optima in its break.
enum class BreakSearch : std::uint8_t {
  kGlobal,
  kLocal,  ///< the one downhill of the median SSB, where an optimiser that starts there would stop
};

/// The log of each year's recruits over those that the curve gives at its SSB.
std::vector<double> residuals_of(const FittedCurve& fitted, std::span<const double> ssb,
                                 std::span<const double> recruits);

/// Least squares in log recruits, with no bias correction. A hockey stick's break stays within the observed SSB.
FittedCurve fit_curve(Curve curve, std::span<const double> ssb, std::span<const double> recruits,
                      BreakSearch search = BreakSearch::kGlobal);

/// The SSB at which the 90th percentile of recruits per spawner gives the median recruitment.
double sb50_90(std::span<const double> ssb, std::span<const double> recruits);
/// The SSB at which a Ricker or Beverton-Holt curve gives half its most.
double half_of_most(const FittedCurve& fitted);
/// The lowest SSB at which a running median of recruits is half its most.
double np50(std::span<const double> ssb, std::span<const double> recruits);
/// The lowest SSB from which the stock came back to its median within ten years, never to fall lower.
std::optional<double> b_recover(std::span<const double> ssb_by_year);

}  // namespace shoal::models
