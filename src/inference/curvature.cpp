#include "inference/curvature.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <utility>

namespace shoal::inference {
namespace {

constexpr double kForwardStep = 5e-7;
/// On the states. Their error is divided by the step.
constexpr double kForwardTolerance = 1e-11;
/// A search that takes more is kept from that tolerance by rounding.
constexpr int kMostNewtonSteps = 8;
/// Of forward differences, in units of the standard errors. It is about their relative error.
constexpr double kMostAsymmetry = 1e-4;
/// Fewer parameters have too few pairs to show an error as asymmetry.
constexpr int kFewestForForward = 4;
/// SAM's step of 1e-3 can put a standard error 0.15% off. This one stays within 0.1% of both SAM's and the exact value.
constexpr double kCentralStep = 7e-4;
/// Less curvature than this is a standard error above 30 on a log scale.
constexpr double kFlat = 1e-3;
/// Differences cannot tell smaller curvature from none, so flat directions are given this much.
constexpr double kLeastCurvature = 1e-6;
constexpr double kLeastCurvatureForSteps = 0.5;

using Eigen::MatrixXd;
using Eigen::VectorXd;

/// A Hessian as it was measured, and the principal axes of its symmetric part, from the least curved.
struct Surface {
  explicit Surface(const MatrixXd& hessian) : asymmetry(hessian - hessian.transpose()) {
    if (hessian.size() == 0) return;
    const Eigen::SelfAdjointEigenSolver<MatrixXd> solver(MatrixXd(0.5 * (hessian + hessian.transpose())));
    curvatures = solver.eigenvalues();
    axes = solver.eigenvectors();
  }

  [[nodiscard]] bool is_clear() const {
    if (curvatures[0] < kFlat) return false;
    const MatrixXd scaled = axes * curvatures.cwiseSqrt().cwiseInverse().asDiagonal();
    return MatrixXd(scaled.transpose() * asymmetry * scaled).lpNorm<Eigen::Infinity>() < kMostAsymmetry;
  }

  MatrixXd asymmetry;
  VectorXd curvatures;
  MatrixXd axes;
};

/// `jacobian` is of the values in the `free` parameters. `result` must be undefined, and of the right size.
void summarise(const Surface& surface, const MatrixXd& jacobian, const std::vector<int>& free, VectorXd value_variances,
               Uncertainty& result) {
  const auto size = std::ssize(free);
  const auto count = std::ssize(result.parameter_sds);
  const VectorXd& curvatures = surface.curvatures;
  const MatrixXd& axes = surface.axes;
  const MatrixXd effects = (jacobian * axes).cwiseAbs2();
  const VectorXd variances = curvatures.cwiseMax(kLeastCurvature).cwiseInverse();
  const VectorXd parameter_variances = axes.cwiseAbs2() * variances;
  value_variances += effects * variances;

  const VectorXd step_variances = curvatures.cwiseAbs().cwiseMax(kLeastCurvatureForSteps).cwiseInverse();
  result.inverse_hessian.assign(count * count, 0.0);
  Eigen::Map<MatrixXd> inverse(result.inverse_hessian.data(), count, count);
  inverse.diagonal().setConstant(1.0 / kLeastCurvatureForSteps);
  inverse(free, free) = MatrixXd(axes * step_variances.asDiagonal() * axes.transpose());

  VectorXd flat_shares = VectorXd::Zero(size);
  result.verdict = Uncertainty::Verdict::kSound;
  for (Eigen::Index k = 0; k < size; ++k) {
    if (curvatures[k] >= kFlat) {
      std::vector<double>& scaled = result.axes.emplace_back(count);
      for (Eigen::Index i = 0; i < size; ++i) scaled[free[i]] = std::sqrt(variances[k]) * axes(i, k);
      continue;
    }
    flat_shares += axes.col(k).cwiseAbs2();
    if ((effects.col(k).array() > kFlat).any()) result.verdict = Uncertainty::Verdict::kUnidentified;
  }
  if (size > 0 && curvatures[0] < -kFlat) result.verdict = Uncertainty::Verdict::kSaddle;

  const double largest_share = size > 0 ? flat_shares.maxCoeff() : 0.0;
  for (Eigen::Index i = 0; i < size; ++i) {
    if (flat_shares[i] > 0.1 * largest_share) result.flat_parameters.push_back(free[i]);
  }
  if (result.verdict == Uncertainty::Verdict::kSaddle) return;
  for (Eigen::Index i = 0; i < size; ++i) result.parameter_sds[free[i]] = std::sqrt(parameter_variances[i]);
  for (Eigen::Index i = 0; i < value_variances.size(); ++i) result.value_sds[i] = std::sqrt(value_variances[i]);
}

}  // namespace

void Uncertainty::set_undefined(std::size_t parameter_count, std::size_t value_count) {
  verdict = Verdict::kUndefined;
  parameter_sds.assign(parameter_count, kNan);
  value_sds.assign(value_count, kNan);
  flat_parameters.clear();
  axes.clear();
  inverse_hessian.clear();
}

Curvature::Curvature(const Objective& objective)
    : parameter_count_(objective.parameters.count),
      value_count_(objective.values.count),
      width_(parameter_count_ + value_count_ + objective.residuals.count),
      samples_(static_cast<std::size_t>(2 * parameter_count_ + 1) * width_),
      variances_(value_count_) {}

void Curvature::reset(std::span<const double> estimate, std::span<const Bounds> bounds) {
  estimate_.assign(estimate.begin(), estimate.end());
  free_.clear();
  for (int i = 0; i < parameter_count_; ++i) {
    if (bounds[i].lower < estimate[i] && estimate[i] < bounds[i].upper) free_.push_back(i);
  }
  is_central_ = std::ssize(free_) < kFewestForForward;
  is_noisy_ = false;
}

Request Curvature::request(int point, std::vector<double>& parameters) const {
  parameters = estimate_;
  if (!is_estimate(point)) {
    const double step = !is_central_ ? kForwardStep : point % 2 == 0 ? kCentralStep : -kCentralStep;
    parameters[free_[is_central_ ? point / 2 : point]] += step;
  }
  return {.parameters = parameters,
          .tolerance = is_central_ || is_noisy_ ? kTightTolerance : kForwardTolerance,
          .report_below = kAlways,
          .wants_variances = is_estimate(point)};
}

void Curvature::tell(int point, const Evaluation& evaluation) {
  if (evaluation.newton_steps > kMostNewtonSteps) is_noisy_ = true;
  const auto sample = samples_.begin() + static_cast<std::ptrdiff_t>(point) * width_;
  if (evaluation.reported) {
    std::ranges::copy(evaluation.gradient, sample);
    std::ranges::copy(evaluation.values, sample + parameter_count_);
    std::ranges::copy(evaluation.residuals, sample + parameter_count_ + value_count_);
  } else {
    std::fill_n(sample, width_, kNan);
  }
  if (!is_estimate(point)) return;
  std::ranges::fill(variances_, kNan);
  std::ranges::copy(evaluation.variances, variances_.begin());
}

bool Curvature::finish(Uncertainty& result) {
  result.set_undefined(parameter_count_, value_count_);
  const auto size = std::ssize(free_);
  const Eigen::Map<const MatrixXd> samples(samples_.data(), width_, points());
  MatrixXd hessian(size, size);
  MatrixXd jacobian(value_count_, size);
  MatrixXd of_residuals(width_ - parameter_count_ - value_count_, size);
  for (Eigen::Index j = 0; j < size; ++j) {
    const VectorXd slope = (samples.col(is_central_ ? 2 * j : j) - samples.col(is_central_ ? 2 * j + 1 : size)) /
                           (is_central_ ? 2.0 * kCentralStep : kForwardStep);
    for (Eigen::Index i = 0; i < size; ++i) hessian(i, j) = slope[free_[i]];
    jacobian.col(j) = slope.segment(parameter_count_, value_count_);
    of_residuals.col(j) = slope.tail(of_residuals.rows());
  }
  if (of_residuals.rows() > 0) hessian = of_residuals.transpose() * of_residuals;
  if (!hessian.allFinite()) return std::exchange(is_central_, true);
  const Surface surface(hessian);
  if (!is_central_ && (is_noisy_ || !surface.is_clear())) return std::exchange(is_central_, true);
  summarise(surface, jacobian, free_, Eigen::Map<const VectorXd>(variances_.data(), value_count_), result);
  return true;
}

}  // namespace shoal::inference
