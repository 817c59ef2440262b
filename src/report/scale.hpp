#pragma once

#include <span>
#include <vector>

#include "report/figure.hpp"

namespace shoal::report {

/// Maps an axis's values to pixels, and chooses round ticks.
class Scale {
 public:
  struct Tick {
    double value;
    Text label;
  };

  /// `margin` is the room to leave beyond the data at both ends, in pixels.
  Scale(const Axis& axis, std::span<const double> values, double first_pixel, double last_pixel, double margin);

  /// NaN for a value that the axis cannot show.
  [[nodiscard]] double operator()(double value) const;
  /// At least about `spacing` pixels apart, and all written in one way.
  [[nodiscard]] std::vector<Tick> ticks(double spacing) const;

 private:
  [[nodiscard]] double transformed(double value) const;
  [[nodiscard]] std::vector<double> log_ticks(double most) const;

  bool log_;
  bool whole_;
  double first_pixel_;
  double last_pixel_;
  double low_ = 0.0;
  double high_ = 1.0;
};

}  // namespace shoal::report
