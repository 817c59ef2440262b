#include "models/ages/recruitment.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "inference/statistics.hpp"
#include "io/text.hpp"

namespace shoal::models {
namespace {

using Uncertainty = RecruitmentSettings::Uncertainty;
using Residuals = RecruitmentSettings::Residuals;

constexpr double kMostAutocorrelation = 0.95;

/// The curves, in the order of kCurves, and then the two ways without one.
const std::vector<std::string>& recruitment_words() {
  static const std::vector<std::string> words{"ricker", "beverton-holt", "hockey-stick", "resample", "mean"};
  return words;
}

void read_curves(const io::Value& setting, RecruitmentSettings& own) {
  const std::vector<std::string> names(recruitment_words().begin(), recruitment_words().begin() + kCurves.size());
  if (setting.is_list()) {
    for (const io::Value& name : setting.items()) own.curves.push_back(kCurves[name.choice(names)]);
    if (own.curves.empty()) setting.expected("a list of at least one curve");
  } else if (setting.is_table()) {
    setting.allow(names);
    double total = 0.0;
    for (const io::Value& entry : setting.entries()) {
      own.curves.push_back(kCurves[std::ranges::find(names, entry.key()) - names.begin()]);
      total += own.weights.emplace_back(entry.number(0.0, 1e9));
    }
    if (!(total > 0.0)) setting.expected("a weight above 0 for some curve");
    for (double& weight : own.weights) weight /= total;
  } else {
    const int choice = setting.choice(recruitment_words());
    if (choice < std::ssize(kCurves)) own.curves = {kCurves[choice]};
    own.resamples = choice == std::ssize(kCurves);
  }
}

double autocorrelation_for(const RecruitmentSettings& settings, std::span<const double> residuals) {
  if (!settings.estimates_autocorrelation) return settings.autocorrelation;
  return std::clamp(inference::autocorrelation(residuals), -kMostAutocorrelation, kMostAutocorrelation);
}

FittedCurve best_of(std::span<const Curve> curves, BreakSearch search, std::span<const double> ssb,
                    std::span<const double> recruits) {
  FittedCurve best = fit_curve(curves[0], ssb, recruits, search);
  for (const Curve curve : curves.subspan(1)) {
    if (const FittedCurve other = fit_curve(curve, ssb, recruits, search); other.sd < best.sd) best = other;
  }
  return best;
}

std::size_t weighted_choice(std::span<const double> weights, std::optional<DrawNoise> noise) {
  if (!noise) return std::ranges::max_element(weights) - weights.begin();
  std::size_t chosen = 0;
  for (double left = noise->uniform(0); chosen + 1 < weights.size() && (left -= weights[chosen]) > 0.0;) ++chosen;
  return chosen;
}

/// R's default, bw.nrd0.
double kernel_bandwidth(std::vector<double> values) {
  const double sd = inference::standard_deviation(values);
  const double quartiles = inference::select_quantile(values, 0.75) - inference::select_quantile(values, 0.25);
  return 0.9 * (quartiles > 0.0 ? std::min(sd, quartiles / 1.34) : sd) *
         std::pow(static_cast<double>(values.size()), -0.2);
}

/// An innovation of k years ago is still there with the weight autocorrelation^k.
double long_run_log_mean(const RecruitmentFit& fit) {
  double total = 0.5 * fit.normal_sd * fit.normal_sd / (1.0 - fit.autocorrelation * fit.autocorrelation);
  double weight = 1.0;
  while (std::abs(weight) > 1e-4 && !fit.innovations.empty()) {
    double sum = 0.0;
    for (const double innovation : fit.innovations) sum += std::exp(weight * innovation);
    total += std::log(sum / static_cast<double>(fit.innovations.size()));
    weight *= fit.autocorrelation;
  }
  return total;
}

}  // namespace

RecruitmentSettings::RecruitmentSettings(const io::Value& settings) {
  read_curves(settings["recruitment"], *this);
  for (const char* key : {"recruitment_sd", "recruitment_residuals", "recruitment_autocorrelation",
                          "recruitment_bias_correction", "recruitment_clip"}) {
    if (resamples && settings[key]) settings[key].expected("left out when recruits are resampled");
  }
  const bool is_at_estimates = settings["draws"].is_text() && io::same_word(settings["draws"].text(), "estimate");
  uncertainty = settings["curve_uncertainty"].choice_or(
      is_at_estimates ? Uncertainty::kIgnored : Uncertainty::kParametric, {"none", "parametric", "pairs"});
  break_search = settings["break_search"].choice_or(BreakSearch::kGlobal, {"global", "local"});
  residuals = settings["recruitment_residuals"].choice_or(Residuals::kNormal, {"normal", "resample", "kernel"});
  const io::Value& memory = settings["recruitment_autocorrelation"];
  if (memory.is_numeric()) autocorrelation = memory.number(-kMostAutocorrelation, kMostAutocorrelation);
  estimates_autocorrelation = !memory.is_numeric() && memory.flag_or(false);
  if (curves.empty() && !has_memory() && !settings["recruitment_residuals"]) sd = 0.0;
  if (settings["recruitment_sd"]) sd = settings["recruitment_sd"].number(0.0, 3.0);
  corrects_bias = settings["recruitment_bias_correction"].flag_or(curves.empty());
  if (settings["recruitment_clip"]) clip = settings["recruitment_clip"].number(0.5, 100.0);
}

std::string RecruitmentSettings::describe(io::Span years) const {
  if (resamples) return "resampled from " + years.text();
  std::vector<std::string> parts;
  for (const Curve curve : curves) {
    const std::string share = weights.empty() ? "" : fmt::format(" ({:.0f}%)", 100.0 * weights[parts.size()]);
    parts.push_back(recruitment_words()[static_cast<int>(curve)] + share);
  }
  parts = {curves.empty() ? "the mean of " + years.text() : io::join(parts, " or ") + " fitted to " + years.text()};
  if (!curves.empty())
    parts.emplace_back(std::array{"no curve uncertainty", "a parametric bootstrap",
                                  "a bootstrap of pairs"}[static_cast<int>(uncertainty)]);
  if (sd == 0.0) return io::join(parts) + ", no residuals";
  parts.push_back(fmt::format("{} {} residuals", has_memory() ? "AR(1)" : "independent",
                              std::array{"normal", "resampled", "kernel-smoothed"}[static_cast<int>(residuals)]));
  parts.emplace_back(corrects_bias ? "with a bias correction" : "no bias correction");
  return io::join(parts);
}

FittedCurve drawn_curve(const RecruitmentSettings& settings, std::span<const double> ssb,
                        std::span<const double> recruits, std::optional<DrawNoise> noise) {
  std::span<const Curve> curves = settings.curves;
  if (!settings.weights.empty()) curves = curves.subspan(weighted_choice(settings.weights, noise), 1);
  const FittedCurve fitted = best_of(curves, settings.break_search, ssb, recruits);
  if (!noise || settings.uncertainty == Uncertainty::kIgnored) return fitted;

  const auto count = static_cast<int>(ssb.size());
  std::vector<double> new_ssb(ssb.begin(), ssb.end());
  std::vector<double> new_recruits(count);
  if (settings.uncertainty == Uncertainty::kPairs) {
    for (int i = 0; i < count; ++i) {
      const auto pair = static_cast<int>(noise->uniform(i + 1) * count);
      new_ssb[i] = ssb[pair];
      new_recruits[i] = recruits[pair];
    }
    FittedCurve refitted = best_of(curves, settings.break_search, new_ssb, new_recruits);
    refitted.sd *= std::sqrt((count - 2.0) / count);  // EqSim's is by maximum likelihood.
    return refitted;
  }
  const double memory = autocorrelation_for(settings, residuals_of(fitted, ssb, recruits));
  double z = 0.0;
  for (int i = 0; i < count; ++i) {
    z = memory * z + (i == 0 ? 1.0 : std::sqrt(1.0 - memory * memory)) * noise->normal(i);
    new_recruits[i] = recruits_on(fitted.curve, fitted.alpha, fitted.beta, ssb[i]) * std::exp(fitted.sd * z);
  }
  return best_of(curves, settings.break_search, new_ssb, new_recruits);
}

RecruitmentFit fit_recruitment(const RecruitmentSettings& settings, std::span<const double> ssb,
                               std::span<const double> recruits, std::optional<DrawNoise> noise) {
  RecruitmentFit fit;
  if (settings.curves.empty()) {
    for (const double value : recruits) fit.residuals.push_back(std::log(value));
    const double centre = inference::mean(fit.residuals);
    for (double& residual : fit.residuals) residual -= centre;
    fit.curve = {.alpha = inference::mean(recruits), .sd = inference::standard_deviation(fit.residuals)};
  } else {
    fit.curve = drawn_curve(settings, ssb, recruits, noise);
    fit.residuals = residuals_of(fit.curve, ssb, recruits);
  }
  fit.autocorrelation = autocorrelation_for(settings, fit.residuals);
  if (settings.sd) fit.curve.sd = *settings.sd;
  if (settings.residuals == Residuals::kNormal) {
    fit.normal_sd = fit.curve.sd * std::sqrt(1.0 - fit.autocorrelation * fit.autocorrelation);
  } else {
    // Centred, or they would undo the draw of the curve's level.
    const double scale = settings.sd ? *settings.sd / inference::standard_deviation(fit.residuals) : 1.0;
    for (std::size_t i = settings.has_memory() ? 1 : 0; i < fit.residuals.size(); ++i)
      fit.innovations.push_back(scale *
                                (fit.residuals[i] - (i > 0 ? fit.autocorrelation * fit.residuals[i - 1] : 0.0)));
    const double centre = inference::mean(fit.innovations);
    for (double& innovation : fit.innovations) innovation -= centre;
    if (settings.residuals == Residuals::kKernel) fit.normal_sd = kernel_bandwidth(fit.innovations);
  }
  if (settings.corrects_bias) fit.log_mean = long_run_log_mean(fit);
  return fit;
}

}  // namespace shoal::models
