// What a chain learns in its warm-up: a metric and a step size.
#pragma once

#include <span>
#include <vector>

namespace shoal::sampling {

/// A linear map L from the sampler's coordinates, in which the target should look standard normal, to the parameters.
/// It is a lower triangle for the first `dense` parameters, and diagonal for the rest.
class Metric {
 public:
  Metric(int size, int dense);

  /// A full covariance matrix, of which only what the map can hold is read. False, and no change, unless that is
  /// positive definite.
  bool set_covariance(std::span<const double> covariance);

  /// The same for one that is nearly right, such as an inverse Hessian. Adaptation then shrinks towards it.
  void trust_covariance(std::span<const double> covariance);

  void to_parameters(std::span<const double> position, std::span<double> parameters) const;
  void to_position(std::span<const double> parameters, std::span<double> position) const;
  void to_position_gradient(std::span<const double> gradient, std::span<double> result) const;

  void observe(std::span<const double> parameters);
  /// Takes the covariance of what has been observed, shrunk towards its diagonal or a trusted one, and forgets the
  /// observations.
  void adapt();

 private:
  int size_;
  int dense_;
  std::vector<double> lower_;   // dense by dense, by rows
  std::vector<double> scales_;  // of the rest
  std::vector<double> mean_, deviation_, products_, trusted_;
  int count_ = 0;
};

/// Dual averaging of the log step towards a mean acceptance (Hoffman and Gelman 2014).
class StepSize {
 public:
  StepSize(double target, double longest) : target_(target), longest_(longest) { restart(0.05); }

  void restart(double step);
  void observe(double acceptance);
  /// Ends the adaptation.
  void settle();
  void scale(double factor) { step_ *= factor; }
  [[nodiscard]] double step() const { return step_; }

 private:
  double target_;
  double longest_;
  double step_ = 0.0;
  double anchor_ = 0.0;
  double shortfall_ = 0.0;
  double mean_log_step_ = 0.0;
  int count_ = 0;
};

/// The iterations of a warm-up that bound the windows over which the metric is estimated. Windows double in length,
/// between a stretch at each end in which only the step adapts.
std::vector<int> adaptation_windows(int warmup);

}  // namespace shoal::sampling
