#include "models/ages/stock_recruit.hpp"

#include <utility>
#include <vector>

#include "inference/scalar_search.hpp"
#include "inference/statistics.hpp"

namespace shoal::models {
namespace {

/// Times the largest SSB: so little density dependence that it counts as none.
constexpr double kLeastBeta = 1e-6;

double quantile_of(std::vector<double> values, double probability) {
  return inference::select_quantile(values, probability);
}

/// Given beta, log alpha is the mean residual.
FittedCurve with_best_alpha(Curve curve, double beta, std::span<const double> ssb, std::span<const double> recruits) {
  const std::vector<double> residuals = residuals_of({curve, 1.0, beta}, ssb, recruits);
  const auto count = static_cast<double>(ssb.size());
  return {curve, std::exp(inference::mean(residuals)), beta,
          inference::standard_deviation(residuals) * std::sqrt((count - 1.0) / (count - 2.0))};
}

double ricker_beta(std::span<const double> ssb, std::span<const double> recruits) {
  std::vector<double> survival;
  for (std::size_t i = 0; i < ssb.size(); ++i) survival.push_back(std::log(recruits[i] / ssb[i]));
  return -inference::slope(ssb, survival);
}

/// Between two neighbouring SSBs, the best break is where the fits to the two sides cross, or else at an end.
FittedCurve fit_hockey_stick(std::span<const double> ssb, std::span<const double> recruits, BreakSearch search) {
  std::vector<std::pair<double, double>> pairs;
  double above = 0.0;
  for (std::size_t i = 0; i < ssb.size(); ++i) above += pairs.emplace_back(ssb[i], std::log(recruits[i])).second;
  std::sort(pairs.begin(), pairs.end());
  std::vector<FittedCurve> tried;
  double below = 0.0;
  for (std::size_t k = 1; k < pairs.size(); ++k) {
    below += pairs[k - 1].second - std::log(pairs[k - 1].first);
    above -= pairs[k - 1].second;
    const double crossing = std::exp(above / static_cast<double>(pairs.size() - k) - below / static_cast<double>(k));
    tried.push_back(with_best_alpha(Curve::kHockeyStick, 1.0 / std::clamp(crossing, pairs[k - 1].first, pairs[k].first),
                                    ssb, recruits));
  }
  if (search == BreakSearch::kGlobal) return std::ranges::min(tried, {}, &FittedCurve::sd);
  // Downhill from the median SSB. Equal SSBs, as in a bootstrap, give equal fits, which must not stop it.
  const auto downhill = [&](int step) {
    int at = static_cast<int>(tried.size()) / 2;
    while (at + step >= 0 && at + step < std::ssize(tried) && tried[at + step].sd <= tried[at].sd) at += step;
    return tried[at];
  };
  return std::ranges::min(downhill(-1), downhill(1), {}, &FittedCurve::sd);
}

}  // namespace

std::string curve_name(Curve curve) {
  return std::array{"ricker", "beverton_holt", "hockey_stick"}[static_cast<int>(curve)];
}

double FittedCurve::equilibrium_ssb(double ssb_per_recruit) const {
  const double replacement = alpha * ssb_per_recruit;
  if (curve == Curve::kRicker) return std::log(replacement) / beta;
  return (curve == Curve::kBevertonHolt ? replacement - 1.0 : replacement) / beta;
}

std::vector<double> residuals_of(const FittedCurve& fitted, std::span<const double> ssb,
                                 std::span<const double> recruits) {
  std::vector<double> residuals;
  for (std::size_t i = 0; i < ssb.size(); ++i)
    residuals.push_back(std::log(recruits[i] / recruits_on(fitted.curve, fitted.alpha, fitted.beta, ssb[i])));
  return residuals;
}

FittedCurve fit_curve(Curve curve, std::span<const double> ssb, std::span<const double> recruits, BreakSearch search) {
  if (curve == Curve::kHockeyStick) return fit_hockey_stick(ssb, recruits, search);
  const double least = kLeastBeta / *std::max_element(ssb.begin(), ssb.end());
  const auto misfit = [&](double log_beta) { return with_best_alpha(curve, std::exp(log_beta), ssb, recruits).sd; };
  const double beta =
      curve == Curve::kRicker
          ? ricker_beta(ssb, recruits)
          : std::exp(inference::find_minimum(misfit, std::log(least), std::log(least / (kLeastBeta * kLeastBeta)), 14));
  FittedCurve fitted = with_best_alpha(curve, std::max(beta, least), ssb, recruits);
  fitted.density_dependent = beta > 2.0 * least;
  return fitted;
}

double sb50_90(std::span<const double> ssb, std::span<const double> recruits) {
  std::vector<double> survival;
  for (std::size_t i = 0; i < ssb.size(); ++i) survival.push_back(recruits[i] / ssb[i]);
  return quantile_of({recruits.begin(), recruits.end()}, 0.5) / quantile_of(survival, 0.9);
}

double half_of_most(const FittedCurve& fitted) {
  constexpr double kLowerRoot = 0.23196095298653443;  // Of x exp(1 - x) = 1 / 2.
  return (fitted.curve == Curve::kRicker ? kLowerRoot : 1.0) / fitted.beta;
}

double np50(std::span<const double> ssb, std::span<const double> recruits) {
  const auto [lowest, highest] = std::minmax_element(ssb.begin(), ssb.end());
  const double bandwidth = (*highest - *lowest) / 10.0;
  std::vector<std::pair<double, double>> by_recruits;
  for (std::size_t i = 0; i < ssb.size(); ++i) by_recruits.emplace_back(recruits[i], ssb[i]);
  std::sort(by_recruits.begin(), by_recruits.end());

  std::vector<double> medians;
  std::vector<double> cumulative(ssb.size());
  for (const double at : ssb) {
    double total = 0.0;
    for (std::size_t i = 0; i < ssb.size(); ++i) {
      const double distance = (at - by_recruits[i].second) / bandwidth;
      cumulative[i] = total += 1.0 / (1.0 + distance * distance);
    }
    medians.push_back(
        by_recruits[std::lower_bound(cumulative.begin(), cumulative.end() - 1, total / 2.0) - cumulative.begin()]
            .first);
  }
  const double half = *std::max_element(medians.begin(), medians.end()) / 2.0;
  double found = *highest;
  for (std::size_t i = 0; i < ssb.size(); ++i) found = medians[i] >= half ? std::min(found, ssb[i]) : found;
  return found;
}

std::optional<double> b_recover(std::span<const double> ssb_by_year) {
  constexpr std::size_t kYearsToRecover = 10;
  const double median = quantile_of({ssb_by_year.begin(), ssb_by_year.end()}, 0.5);
  std::optional<double> lowest;
  for (std::size_t year = 0; year + 1 < ssb_by_year.size(); ++year) {
    const double ssb = ssb_by_year[year];
    const std::span<const double> later = ssb_by_year.subspan(year + 1);
    const std::span<const double> soon = later.first(std::min(later.size(), kYearsToRecover));
    const bool recovered =
        *std::max_element(soon.begin(), soon.end()) >= median && *std::min_element(later.begin(), later.end()) >= ssb;
    if (ssb < median && recovered) lowest = std::min(ssb, lowest.value_or(ssb));
  }
  return lowest;
}

}  // namespace shoal::models
