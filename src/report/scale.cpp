#include "report/scale.hpp"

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

/// 0 unless the ticks would have many zeros. Otherwise that of the largest.
int common_power(std::span<const double> ticks) {
  double largest = 0.0;
  for (const double tick : ticks) largest = std::max(largest, std::abs(tick));
  return largest == 0.0 || (largest >= 1e-3 && largest < 1e7)
             ? 0
             : static_cast<int>(std::floor(std::log10(largest) + 1e-9));
}

}  // namespace

Scale::Scale(const Axis& axis, std::span<const double> values, double first_pixel, double last_pixel, double margin)
    : log_(axis.log), whole_(axis.whole), first_pixel_(first_pixel), last_pixel_(last_pixel) {
  double low = axis.from_zero ? 0.0 : HUGE_VAL;
  double high = -low;
  for (const std::span<const double> shown : {values, std::span(axis.spans)}) {
    for (const double value : shown) {
      low = std::fmin(low, transformed(value));
      high = std::fmax(high, transformed(value));
    }
  }
  if (low > high) return;
  if (high - low <= 1e-6 * std::abs(high)) {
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
  const std::vector<double> values = log_ ? log_ticks(most) : even_ticks(low_, high_, most, whole_);
  const int common = common_power(values);
  // Ticks on a log scale differ in size too much to share a power.
  const bool have_own_powers = log_ && !values.empty() && (common != 0 || values.front() < 1e-4);
  std::vector<Tick> labelled;
  for (const double value : values) {
    const int power = have_own_powers ? static_cast<int>(std::floor(std::log10(value) + 1e-9)) : common;
    labelled.push_back({value, whole_ ? whole(value) : scientific(value / std::pow(10.0, power), power)});
  }
  return labelled;
}

}  // namespace shoal::report
