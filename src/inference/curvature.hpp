#pragma once

#include <atomic>
#include <span>
#include <vector>

#include "inference/lanes.hpp"
#include "inference/quasi_newton.hpp"

namespace shoal::inference {

/// What the Hessian of the marginal says about an estimate.
struct Uncertainty {
  enum class Verdict : std::uint8_t {
    kSound,
    kUndefined,     ///< the likelihood could not be evaluated beside the estimate; the rest is then NaN or empty
    kSaddle,        ///< not a minimum
    kUnidentified,  ///< flat in a direction that changes the reported values
  };

  Verdict verdict = Verdict::kUndefined;
  std::vector<double> parameter_sds;  ///< NaN for a parameter that is fixed or on a bound
  std::vector<double> value_sds;      ///< from the states and the parameters together
  /// Parameters that make up the flat or descending directions. A variance that has run to zero is one of these,
  /// and is harmless.
  std::vector<int> flat_parameters;
  /// Independent directions of the parameters, each one standard error long, without the flat ones.
  std::vector<std::vector<double>> axes;
  /// Positive definite and of moderate size whatever the verdict: a start for an optimiser, not a covariance.
  std::vector<double> inverse_hessian;

  void set_undefined(std::size_t parameter_count, std::size_t value_count);
};

/// Differences of the exact gradient, and of the reported values, around an estimate.
///
/// Short forward steps come first, since they need half the points. If the Hessian that they give is not clearly
/// symmetric and positive definite, it is measured again with long central steps, which rounding disturbs far less.
///
/// The values move with the mode, so their differences are total derivatives J, and a value's variance is its
/// variance given the parameters plus J V J', as in TMB's sdreport.
class Curvature {
 public:
  explicit Curvature(const Objective& objective);

  void reset(std::span<const double> estimate, std::span<const Bounds> bounds);
  [[nodiscard]] int points() const { return (is_central_ ? 2 : 1) * static_cast<int>(free_.size()) + 1; }
  /// `parameters` is storage for the request.
  Request request(int point, std::vector<double>& parameters) const;
  /// Different points may be told from different threads at once.
  void tell(int point, const Evaluation& evaluation);
  /// Call when all points have been told. False asks for a new set of points, and then for another call.
  [[nodiscard]] bool finish(Uncertainty& result);

 private:
  [[nodiscard]] bool is_estimate(int point) const { return point == points() - 1; }

  int parameter_count_;
  int value_count_;
  int width_;  // Of a sample.
  bool is_central_ = false;
  std::atomic<bool> is_noisy_ = false;  // Forward steps are then of no use, and the rest of them are hurried through.
  std::vector<double> estimate_;
  std::vector<int> free_;
  std::vector<double> samples_;    // [point][gradient, values, residuals]
  std::vector<double> variances_;  // Of the values, given the parameters.
};

}  // namespace shoal::inference
