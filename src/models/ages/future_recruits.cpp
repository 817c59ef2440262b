#include "models/ages/future_recruits.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>
#include <tuple>
#include <utility>

#include "inference/statistics.hpp"

namespace shoal::models {
namespace {

RecruitmentFit fit_history(const RecruitmentSettings& settings, std::span<const double> history,
                           std::optional<DrawNoise> noise) {
  const std::size_t pairs = settings.curves.empty() ? 0 : history.size() / 2;
  return fit_recruitment(settings, history.first(pairs), history.subspan(pairs), noise);
}

/// Each at the usual 5% level.
void warn_of_residuals(const RecruitmentSettings& settings, std::span<const double> residuals, Span years,
                       std::vector<std::string>& warnings) {
  constexpr std::size_t kRecentYears = 10;
  const auto count = static_cast<double>(residuals.size());
  const double memory = inference::autocorrelation(residuals);
  if (!settings.has_memory() && memory > 1.645 / std::sqrt(count)) {
    warnings.push_back(
        fmt::format("recruitment in {} runs in good and bad spells (lag-1 correlation {:.2f}), but future years are "
                    "independent, so "
                    "risks are too low. {} recruitment_autocorrelation = true.",
                    years.text(), memory, settings.resamples ? "Take a curve or the mean, and set" : "Set"));
  }
  if (residuals.size() < 2 * kRecentYears) return;
  const double recent = inference::mean(residuals.last(kRecentYears));
  if (std::abs(recent) >
      1.96 * inference::standard_deviation(residuals) * std::sqrt(1.0 / kRecentYears - 1.0 / count)) {
    warnings.push_back(fmt::format(
        "the last {} years' recruits were {:.2f} times what the future expects. If that is a new regime, shorten "
        "'recruitment_years'.",
        kRecentYears, std::exp(recent)));
  }
}

void warn_of_unbounded_growth(const RecruitmentSettings& settings, std::span<const double> history,
                              std::vector<std::string>& warnings) {
  constexpr int kTries = 100;
  constexpr int kFewestToTell = 5;
  int unbounded = 0;
  for (int draw = 0; draw < kTries && settings.is_random(); ++draw)
    unbounded += fit_history(settings, history, DrawNoise{0, draw}).curve.density_dependent ? 0 : 1;
  const bool at_estimates = !fit_history(settings, history, {}).curve.density_dependent;
  if (!at_estimates && unbounded < kFewestToTell) return;
  warnings.push_back(fmt::format(
      "the stock-recruit curve has no density dependence{}, so the stock can grow without limit, and long-term catches "
      "mean nothing. Use recruitment = \"hockey-stick\".",
      at_estimates ? "" : fmt::format(" in about {}% of draws", unbounded)));
}

}  // namespace

FutureRecruits::FutureRecruits(const Assumptions& assumed, const io::Value& settings, FutureContext& context,
                               int first_year)
    : assumed_(assumed), settings_(assumed.recruitment), context_(context) {
  if (settings_.resamples) {
    for (const Expr& recruits : history()) pool_.push_back(assumed.from_history(recruits, context));
  } else {
    derive(first_year, !assumed.history_is_drawn);
  }
  if (settings["recruitment_regimes"]) read_regimes(settings["recruitment_regimes"]);
}

std::vector<Expr> FutureRecruits::history() const {
  if (has_curve()) return assumed_.stock_recruit_pairs(assumed_.recruitment_years);
  std::vector<Expr> recruits;
  for (const int year : assumed_.recruitment_years) recruits.push_back(assumed_.recruits(year));
  return recruits;
}

void FutureRecruits::derive(int first_year, bool from_estimates) {
  constexpr int kScalars = 7;
  const std::vector<Expr> fitted = history();
  const int years = static_cast<int>(fitted.size()) / (has_curve() ? 2 : 1);
  const bool is_normal = settings_.residuals == RecruitmentSettings::Residuals::kNormal;
  const int innovations = is_normal ? 0 : years - (settings_.has_memory() ? 1 : 0);
  // How long before the first year's recruits the last real residual is.
  const int gap = first_year - assumed_.recruitment_years.last;
  const auto compute = [settings = settings_, gap](std::span<const double> values, std::optional<DrawNoise> noise) {
    const RecruitmentFit fit = fit_history(settings, values, noise);
    const double last =
        gap < 1 ? fit.residuals.rbegin()[1 - gap] : fit.residuals.back() * std::pow(fit.autocorrelation, gap - 1);
    std::vector found{fit.curve.alpha, fit.curve.beta, fit.curve.sd, fit.autocorrelation,
                      fit.normal_sd,   fit.log_mean,   last};
    for (const Curve curve : kCurves) found.push_back(curve == fit.curve.curve ? 1.0 : 0.0);
    found.insert(found.end(), fit.innovations.begin(), fit.innovations.end());
    return found;
  };
  const std::vector<Expr> found = context_.derived(fitted, {kScalars + static_cast<int>(kCurves.size()) + innovations,
                                                            compute, from_estimates, settings_.is_random()});
  std::tie(alpha_, beta_, sd_, autocorrelation_, normal_sd_, log_mean_) =
      std::tie(found[0], found[1], found[2], found[3], found[4], found[5]);
  if (settings_.has_memory()) first_state.push_back(found[kScalars - 1]);
  is_on_curve_.assign(found.begin() + kScalars, found.end() - innovations);
  pool_.assign(found.end() - innovations, found.end());
}

void FutureRecruits::read_regimes(const io::Value& table) {
  table.allow({"multipliers", "chances", "years"});
  for (const io::Value& multiplier : table.require("multipliers").items())
    regime_multipliers_.emplace_back(multiplier.positive());
  const auto count = static_cast<int>(regime_multipliers_.size());
  if (count < 2) table["multipliers"].expected("a list of two or more, such as [1, 0.75]");
  regime_chances_ = table["chances"] ? table["chances"].numbers(count) : std::vector(count, 1.0);
  const double total = std::accumulate(regime_chances_.begin(), regime_chances_.end(), 0.0);
  if (!(std::ranges::min(regime_chances_) > 0.0)) table["chances"].expected("above 0");
  for (double& chance : regime_chances_) chance /= total;
  regime_years_ = table.require("years").span();
  if (!Span{1, 200}.covers(regime_years_))
    table["years"].expected("the shortest and the longest regime, from 1 to 200 years");
  first_state.insert(first_state.end(), {1.0, 0.0});
}

Expr FutureRecruits::expected(Expr spawners) const {
  if (!has_curve()) return alpha_;
  Expr recruits;
  for (const Curve curve : kCurves) {
    if (std::ranges::count(settings_.curves, curve) == 0) continue;
    recruits += (settings_.curves.size() == 1 ? 1.0 : is_on_curve_[static_cast<int>(curve)]) *
                recruits_on(curve, alpha_, beta_, max(spawners, 1e-100));
  }
  return recruits;
}

Expr FutureRecruits::regime_multiplier(int year, std::span<const Expr> state, std::vector<Expr>& next) const {
  if (regime_multipliers_.empty()) return 1.0;
  const std::span<const Expr> regime = state.last(2);
  std::vector<Expr> lengths;
  for (const int length : regime_years_) lengths.emplace_back(length);
  const Expr starts = step(0.5 - regime[1]);
  const Expr drawn = weighted_sum(context_.choose(Process::kRegime, year, regime_chances_, 1), regime_multipliers_);
  const Expr multiplier = starts * drawn + (1.0 - starts) * regime[0];
  next.insert(next.end(),
              {multiplier, starts * context_.pick(Process::kRegime, year, lengths) + (1.0 - starts) * regime[1] - 1.0});
  return multiplier;
}

FutureRecruits::Year FutureRecruits::in(int year, Expr spawners, std::span<const Expr> state) const {
  Year found;
  if (settings_.resamples) {
    found.recruits = context_.pick(Process::kRecruitment, year, pool_);
  } else {
    Expr residual = normal_sd_ * context_.normal(Process::kRecruitment, year, pool_.empty() ? 0 : 1);
    if (!pool_.empty()) residual += context_.pick(Process::kRecruitment, year, pool_);
    if (settings_.has_memory()) found.state.push_back(residual += autocorrelation_ * state[0]);
    if (std::isfinite(settings_.clip)) residual = min(max(residual, -settings_.clip * sd_), settings_.clip * sd_);
    found.recruits = expected(spawners) * exp(residual - (context_.noisy() ? log_mean_ : 0.0));
  }
  found.recruits *= regime_multiplier(year, state, found.state);
  return found;
}

FutureReview FutureRecruits::review() const {
  const Span years = assumed_.recruitment_years;
  FutureReview found{settings_.describe(years)};
  if (!regime_multipliers_.empty()) found.recruitment += fmt::format(", in regimes of {} years", regime_years_.text());
  std::vector<double> values;
  for (const Expr& one : history()) values.push_back(context_.estimated(one).number());
  if (has_curve()) {
    warn_of_unbounded_growth(settings_, values, found.warnings);
  } else if (const std::vector<Expr> pairs = assumed_.stock_recruit_pairs(years); !pairs.empty()) {
    std::vector<double> ssb;
    for (const Expr& one : std::span(pairs).first(pairs.size() / 2)) ssb.push_back(context_.estimated(one).number());
    found.lowest_stock = std::ranges::min(ssb);
    found.highest_stock = std::ranges::max(ssb);
  }
  if (context_.noisy() && years.count() >= static_cast<int>(kFewestPairs))
    warn_of_residuals(settings_, fit_history(settings_, values, {}).residuals, years, found.warnings);
  return found;
}

}  // namespace shoal::models
