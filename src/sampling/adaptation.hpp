// What chains learn in their warm-up: a metric and a step size.
#pragma once

#include <span>
#include <vector>

namespace shoal::sampling {

/// A linear map L from a trajectory's position, in which the target should look standard normal, to a point in the
/// coordinates. It is a lower triangle for the first `dense` of those, and diagonal for the rest.
class Metric {
 public:
  Metric(int size, int dense);

  /// A full covariance matrix, of which only what the map can hold is read. False, and no change, unless that is
  /// positive definite.
  bool set_covariance(std::span<const double> covariance);

  /// The same for one that is nearly right, such as an inverse Hessian. Adaptation then shrinks towards it.
  void trust_covariance(std::span<const double> covariance);

  void to_point(std::span<const double> position, std::span<double> point) const;
  void to_position(std::span<const double> point, std::span<double> position) const;
  void to_position_gradient(std::span<const double> gradient, std::span<double> result) const;

  void observe(std::span<const double> point);
  /// Takes the covariance of what has been observed, shrunk towards its diagonal or a trusted one, and forgets the
  /// observations. Gives their mean.
  std::vector<double> adapt();

 private:
  [[nodiscard]] std::span<const double> row(int i) const {
    return std::span(lower_).subspan(std::size_t{1} * i * dense_, i + 1);
  }

  int size_;
  int dense_;
  std::vector<double> lower_;   // dense by dense, by rows
  std::vector<double> scales_;  // of the rest; 0 for those
  std::vector<double> mean_, deviation_, products_, trusted_;
  int count_ = 0;
};

/// Dual averaging of the log step towards a mean acceptance (Hoffman and Gelman 2014).
class StepSize {
 public:
  explicit StepSize(double target) : target_(target) { restart(0.1); }

  void restart(double step);
  void observe(double acceptance);
  /// The step to keep, if the adaptation ended now.
  [[nodiscard]] double settled() const;
  [[nodiscard]] double step() const { return step_; }

 private:
  double target_;
  double step_ = 0.0;
  double anchor_ = 0.0;
  double shortfall_ = 0.0;
  double mean_log_step_ = 0.0;
  int count_ = 0;
};

/// The lengths of the windows of a warm-up. They grow, apart from the last.
std::vector<int> adaptation_windows(int warmup);

}  // namespace shoal::sampling
