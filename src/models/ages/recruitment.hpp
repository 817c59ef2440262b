// What is assumed of recruits to come, and how one draw of the fit turns that into a curve and its residuals.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "io/value.hpp"
#include "models/ages/stock_recruit.hpp"
#include "models/future_context.hpp"

namespace shoal::models {

/// The keys `recruitment`, `curve_uncertainty`, `break_search` and `recruitment_*`, apart from the years and the
/// regimes.
struct RecruitmentSettings {
  explicit RecruitmentSettings(const io::Value& settings);

  enum class Uncertainty : std::uint8_t {
    kIgnored,
    kParametric,  ///< refit to recruits that are simulated from the fitted curve, at the same SSBs
    kPairs,       ///< refit to pairs of SSB and recruits that are drawn with replacement, as EqSim does
  };
  enum class Residuals : std::uint8_t { kNormal, kResampled, kKernel };

  /// Whether each draw has a curve of its own, even from the same SSBs and recruits.
  [[nodiscard]] bool is_random() const {
    return !curves.empty() && (uncertainty != Uncertainty::kIgnored || weights.size() > 1);
  }
  [[nodiscard]] bool has_memory() const { return estimates_autocorrelation || autocorrelation != 0.0; }
  /// In words, for a result.
  [[nodiscard]] std::string describe(io::Span years) const;

  std::vector<Curve> curves;    ///< none if recruits do not depend on SSB
  std::vector<double> weights;  ///< by curve; without them, each draw takes the curve that fits it best
  bool resamples = false;       ///< the recruits themselves; otherwise, without a curve, they are round their mean
  Uncertainty uncertainty = Uncertainty::kIgnored;
  BreakSearch break_search = BreakSearch::kGlobal;
  Residuals residuals = Residuals::kNormal;
  std::optional<double> sd;
  double autocorrelation = 0.0;
  bool estimates_autocorrelation = false;
  bool corrects_bias = false;
  double clip = HUGE_VAL;  ///< in sds
};

/// One draw's recruitment. Log residuals are e[t] = autocorrelation * e[t-1] + innovation.
struct RecruitmentFit {
  FittedCurve curve;              ///< without one, `alpha` is the mean of the recruits
  std::vector<double> residuals;  ///< of the real years
  double autocorrelation = 0.0;
  std::vector<double> innovations;  ///< to resample; none for normal residuals
  double normal_sd = 0.0;           ///< of the normal part of an innovation
  double log_mean = 0.0;            ///< of exp(e), in the long run
};

/// The curve of a draw, or without noise, the one that has most weight or fits best.
FittedCurve drawn_curve(const RecruitmentSettings& settings, std::span<const double> ssb,
                        std::span<const double> recruits, std::optional<DrawNoise> noise);

/// `ssb` is not used without a curve.
RecruitmentFit fit_recruitment(const RecruitmentSettings& settings, std::span<const double> ssb,
                               std::span<const double> recruits, std::optional<DrawNoise> noise);

}  // namespace shoal::models
