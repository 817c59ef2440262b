#include "report/scale.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal::report {
namespace {

std::vector<double> even_ticks(double low, double high, double most, bool whole) {
  const double least = std::max((high - low) / most, whole ? 1.0 : 0.0);
  const double power = std::pow(10.0, std::floor(std::log10(least)));
  double step = 10.0 * power;
  for (const double factor : {5.0, 2.0, 1.0}) {
    if (factor * power >= least) step = factor * power;
  }
  std::vector<double> ticks;
  const double first = std::ceil(low / step - 1e-9);
  for (int i = 0; i < 50 && (first + i) * step <= high + 1e-9 * step; ++i) ticks.push_back((first + i) * step + 0.0);
  return ticks;
}

std::string tick_label(double value, bool whole) {
  const double size = std::abs(value);
  if (whole || size < 1e4 || size >= 1e12) return fmt::format("{:.5g}", value);
  if (size < 1e6) return fmt::format("{:.5g}k", value / 1e3);
  return size < 1e9 ? fmt::format("{:.5g}M", value / 1e6) : fmt::format("{:.5g}G", value / 1e9);
}

}  // namespace

Scale::Scale(const Axis& axis, std::span<const double> values, double first_pixel, double last_pixel, double margin)
    : log_(axis.log), whole_(axis.whole), first_pixel_(first_pixel), last_pixel_(last_pixel) {
  double low = axis.from_zero ? 0.0 : HUGE_VAL;
  double high = -low;
  for (const double value : values) {
    low = std::fmin(low, transformed(value));
    high = std::fmax(high, transformed(value));
  }
  if (low > high) return;
  if (high - low <= 1e-9 * std::abs(high)) {
    const double half = whole_ || high == 0.0 ? 0.5 : 0.1 * std::abs(high);
    low -= axis.from_zero && low == 0.0 ? 0.0 : half;
    high += half;
  }
  const double room = (high - low) * margin / (std::abs(last_pixel - first_pixel) - 2.0 * margin);
  low_ = axis.from_zero && low == 0.0 ? 0.0 : low - room;
  high_ = high + room;
}

double Scale::transformed(double value) const {
  const double result = log_ ? std::log10(value) : value;
  return std::abs(result) < 1e100 ? result : std::nan("");
}

double Scale::operator()(double value) const {
  return first_pixel_ + (transformed(value) - low_) / (high_ - low_) * (last_pixel_ - first_pixel_);
}

/// The densest of 1-2-5, 1-3 and whole powers that fits; plain round numbers if the range is under a decade.
std::vector<double> Scale::log_ticks(double most) const {
  const double decades = high_ - low_;
  if (decades < 1.0) return even_ticks(std::pow(10.0, low_), std::pow(10.0, high_), most * 0.7, false);
  std::vector<double> factors{1.0};
  if (2.0 * decades <= most) factors = 3.3 * decades <= most ? std::vector{1.0, 2.0, 5.0} : std::vector{1.0, 3.0};
  std::vector<double> ticks;
  for (const double power : even_ticks(std::floor(low_), high_, factors.size() > 1 ? 100.0 : most + 1.0, true)) {
    for (const double factor : factors) {
      const double position = power + std::log10(factor);
      if (position >= low_ && position <= high_) ticks.push_back(factor * std::pow(10.0, power));
    }
  }
  return ticks;
}

std::vector<Scale::Tick> Scale::ticks(double spacing) const {
  const double most = std::max(2.0, std::abs(last_pixel_ - first_pixel_) / spacing);
  std::vector<Tick> labelled;
  for (const double value : log_ ? log_ticks(most) : even_ticks(low_, high_, most, whole_)) {
    labelled.push_back({value, tick_label(value, whole_)});
  }
  return labelled;
}

}  // namespace shoal::report
