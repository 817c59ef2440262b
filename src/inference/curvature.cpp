#include "inference/curvature.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

namespace shoal::inference {
namespace {

/// SAM's step of 1e-3 can put a standard error 0.15% off. This one stays within 0.1% of both SAM's and the exact value.
constexpr double kStep = 7e-4;
/// Less curvature than this is a standard error above 30 on a log scale.
constexpr double kFlat = 1e-3;
/// Differences cannot tell smaller curvature from none, so flat directions are given this much.
constexpr double kLeastCurvature = 1e-6;
constexpr double kLeastCurvatureForSteps = 0.5;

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
      samples_(static_cast<std::size_t>(2 * parameter_count_) * width_) {}

void Curvature::reset(std::span<const double> estimate, std::span<const Bounds> bounds) {
  estimate_.assign(estimate.begin(), estimate.end());
  free_.clear();
  for (int i = 0; i < parameter_count_; ++i) {
    if (bounds[i].lower < estimate[i] && estimate[i] < bounds[i].upper) free_.push_back(i);
  }
}

Request Curvature::request(int point, std::vector<double>& parameters) const {
  parameters = estimate_;
  parameters[free_[point / 2]] += point % 2 == 0 ? kStep : -kStep;
  Request request;
  request.parameters = parameters;
  request.report_below = kAlways;
  return request;
}

void Curvature::tell(int point, const Evaluation& evaluation) {
  const auto sample = samples_.begin() + static_cast<std::ptrdiff_t>(point) * width_;
  if (evaluation.reported) {
    std::copy(evaluation.gradient.begin(), evaluation.gradient.end(), sample);
    std::copy(evaluation.values.begin(), evaluation.values.end(), sample + parameter_count_);
    std::copy(evaluation.residuals.begin(), evaluation.residuals.end(), sample + parameter_count_ + value_count_);
  } else {
    std::fill_n(sample, width_, kNan);
  }
}

void Curvature::finish(std::span<const double> variances_given_parameters, Uncertainty& result) const {
  using Eigen::MatrixXd;
  using Eigen::VectorXd;
  result.set_undefined(parameter_count_, value_count_);

  const auto size = std::ssize(free_);
  const Eigen::Map<const MatrixXd> samples(samples_.data(), width_, 2 * size);
  MatrixXd hessian(size, size);
  MatrixXd jacobian(value_count_, size);
  MatrixXd of_residuals(width_ - parameter_count_ - value_count_, size);
  for (Eigen::Index j = 0; j < size; ++j) {
    const VectorXd slope = (samples.col(2 * j) - samples.col(2 * j + 1)) / (2.0 * kStep);
    for (Eigen::Index i = 0; i < size; ++i) hessian(i, j) = slope[free_[i]];
    jacobian.col(j) = slope.segment(parameter_count_, value_count_);
    of_residuals.col(j) = slope.tail(of_residuals.rows());
  }
  if (of_residuals.rows() > 0) hessian = of_residuals.transpose() * of_residuals;
  if (!hessian.allFinite()) return;

  VectorXd curvatures(size);
  MatrixXd axes(size, size);
  if (size > 0) {
    const Eigen::SelfAdjointEigenSolver<MatrixXd> solver(MatrixXd(0.5 * (hessian + hessian.transpose())));
    curvatures = solver.eigenvalues();
    axes = solver.eigenvectors();
  }

  VectorXd parameter_variances = VectorXd::Zero(size);
  VectorXd flat_shares = VectorXd::Zero(size);
  VectorXd value_variances = Eigen::Map<const VectorXd>(variances_given_parameters.data(), value_count_);
  result.inverse_hessian.assign(static_cast<std::size_t>(parameter_count_) * parameter_count_, 0.0);
  Eigen::Map<MatrixXd> inverse(result.inverse_hessian.data(), parameter_count_, parameter_count_);
  inverse.diagonal().setConstant(1.0 / kLeastCurvatureForSteps);
  for (const int i : free_) inverse(i, i) = 0.0;
  result.verdict = Uncertainty::Verdict::kSound;
  for (Eigen::Index k = 0; k < size; ++k) {
    const VectorXd axis = axes.col(k);
    const VectorXd effects = (jacobian * axis).cwiseAbs2();
    const double variance = 1.0 / std::max(curvatures[k], kLeastCurvature);
    parameter_variances += variance * axis.cwiseAbs2();
    value_variances += variance * effects;
    const double step_variance = 1.0 / std::max(std::abs(curvatures[k]), kLeastCurvatureForSteps);
    for (Eigen::Index j = 0; j < size; ++j) {
      for (Eigen::Index i = 0; i < size; ++i) inverse(free_[i], free_[j]) += step_variance * axis[i] * axis[j];
    }
    if (curvatures[k] >= kFlat) {
      std::vector<double>& scaled = result.axes.emplace_back(parameter_count_);
      for (Eigen::Index i = 0; i < size; ++i) scaled[free_[i]] = std::sqrt(variance) * axis[i];
      continue;
    }
    flat_shares += axis.cwiseAbs2();
    if (value_count_ > 0 && effects.maxCoeff() > kFlat) result.verdict = Uncertainty::Verdict::kUnidentified;
  }
  if (size > 0 && curvatures[0] < -kFlat) result.verdict = Uncertainty::Verdict::kSaddle;

  const double largest_share = size > 0 ? flat_shares.maxCoeff() : 0.0;
  for (Eigen::Index i = 0; i < size; ++i) {
    if (flat_shares[i] > 0.1 * largest_share) result.flat_parameters.push_back(free_[i]);
  }
  if (result.verdict == Uncertainty::Verdict::kSaddle) return;
  for (Eigen::Index i = 0; i < size; ++i) result.parameter_sds[free_[i]] = std::sqrt(parameter_variances[i]);
  for (int i = 0; i < value_count_; ++i) result.value_sds[i] = std::sqrt(value_variances[i]);
}

}  // namespace shoal::inference
