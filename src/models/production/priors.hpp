// Priors, and the piecewise functions from which walls and floors are made.
#pragma once

#include <cmath>
#include <numbers>
#include <string>
#include <utility>

#include "io/toml.hpp"
#include "io/value.hpp"
#include "symbolic/expr.hpp"

namespace shoal::models::production {

using symbolic::Expr;

inline Expr positive_part(Expr x) { return x * step(x); }
inline Expr softplus(Expr x) { return log1p(exp(x)); }
/// The larger of the two, with the corner rounded over about `width`.
inline Expr rounded_max(Expr a, Expr b, double width) { return 0.5 * (a + b + sqrt(square(a - b) + width * width)); }

/// A normal prior on a log.
struct Lognormal {
  double mean = 0.0;
  double sd = 1.0;

  /// The negative log density of the log, with its constant.
  [[nodiscard]] Expr penalty(Expr log_value) const {
    return 0.5 * square((log_value - mean) / sd) + std::log(sd * std::sqrt(2.0 * std::numbers::pi));
  }
  [[nodiscard]] double density(double value) const { return std::exp(-penalty(std::log(value)).number()) / value; }
};

struct Beta {
  double a = 1.0;
  double b = 1.0;

  static Beta from_moments(double mean, double sd) {
    const double a = mean * (mean * (1.0 - mean) / (sd * sd) - 1.0);
    return {a, a * (1.0 - mean) / mean};
  }
  /// Without its constant.
  [[nodiscard]] Expr penalty(Expr value) const { return (1.0 - a) * log(value) + (1.0 - b) * log1p(-value); }
  [[nodiscard]] double mean() const { return a / (a + b); }
};

/// A gamma prior on a precision, 1 / sd^2.
struct GammaPrecision {
  double shape = 1.0;
  double rate = 1.0;

  /// The negative log density of the log sd, without its constant.
  [[nodiscard]] Expr penalty(Expr log_sd) const { return 2.0 * shape * log_sd + rate * exp(-2.0 * log_sd); }
};

/// [low, high], both positive.
std::pair<double, double> read_range(const io::Value& setting);
/// A range of r, or the name of a resilience.
std::pair<double, double> read_r_range(const io::Value& setting);
/// { median, log_sd }, { median, cv }, or { range }, which is taken as two sds either side.
Lognormal read_lognormal(const io::Value& setting);

}  // namespace shoal::models::production
