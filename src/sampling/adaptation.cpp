#include "sampling/adaptation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace shoal::sampling {

Metric::Metric(int size, int dense)
    : size_(size),
      dense_(dense),
      lower_(static_cast<std::size_t>(dense) * dense),
      scales_(size, 1.0),
      mean_(size),
      deviation_(size),
      products_(static_cast<std::size_t>(size) * size) {
  for (int i = 0; i < dense; ++i) lower_[i * (dense + 1)] = 1.0;
}

bool Metric::set_covariance(std::span<const double> covariance) {
  std::vector<double> lower(lower_.size());
  std::vector<double> scales(size_);
  for (int i = 0; i < size_; ++i) {
    for (int j = i < dense_ ? 0 : i; j <= i; ++j) {
      double rest = covariance[i * size_ + j];
      for (int k = 0; k < j && i < dense_; ++k) rest -= lower[i * dense_ + k] * lower[j * dense_ + k];
      if (j == i && !(rest > 0.0)) return false;
      (i < dense_ ? lower[i * dense_ + j] : scales[i]) = j == i ? std::sqrt(rest) : rest / lower[j * (dense_ + 1)];
    }
  }
  lower_ = std::move(lower);
  scales_ = std::move(scales);
  return true;
}

void Metric::trust_covariance(std::span<const double> covariance) {
  if (set_covariance(covariance)) trusted_.assign(covariance.begin(), covariance.end());
}

void Metric::to_parameters(std::span<const double> position, std::span<double> parameters) const {
  for (int i = 0; i < dense_; ++i) {
    double sum = 0.0;
    for (int j = 0; j <= i; ++j) sum += lower_[i * dense_ + j] * position[j];
    parameters[i] = sum;
  }
  for (int i = dense_; i < size_; ++i) parameters[i] = scales_[i] * position[i];
}

void Metric::to_position(std::span<const double> parameters, std::span<double> position) const {
  for (int i = 0; i < dense_; ++i) {
    double rest = parameters[i];
    for (int j = 0; j < i; ++j) rest -= lower_[i * dense_ + j] * position[j];
    position[i] = rest / lower_[i * (dense_ + 1)];
  }
  for (int i = dense_; i < size_; ++i) position[i] = parameters[i] / scales_[i];
}

void Metric::to_position_gradient(std::span<const double> gradient, std::span<double> result) const {
  for (int j = 0; j < dense_; ++j) {
    double sum = 0.0;
    for (int i = j; i < dense_; ++i) sum += lower_[i * dense_ + j] * gradient[i];
    result[j] = sum;
  }
  for (int i = dense_; i < size_; ++i) result[i] = scales_[i] * gradient[i];
}

// Welford's updates.
void Metric::observe(std::span<const double> parameters) {
  ++count_;
  for (int i = 0; i < size_; ++i) {
    deviation_[i] = parameters[i] - mean_[i];
    mean_[i] += deviation_[i] / count_;
    for (int j = i < dense_ ? 0 : i; j <= i; ++j)
      products_[i * size_ + j] += deviation_[j] * (parameters[i] - mean_[i]);
  }
}

void Metric::adapt() {
  const double count = count_;
  const double off_diagonal = count / (count + dense_);
  // Many draws for each dimension are needed to improve on a Hessian.
  const double weight = 10.0 * size_;
  for (std::size_t i = 0; i < trusted_.size(); ++i)
    products_[i] = (products_[i] + weight * trusted_[i]) / (count - 1.0 + weight);
  for (int i = 0; i < size_ && trusted_.empty(); ++i) {
    for (int j = 0; j <= i; ++j) products_[i * size_ + j] *= (j == i ? 1.0 : off_diagonal) / (count - 1.0);
    products_[i * (size_ + 1)] += 1e-3 / count;  // So that a chain that stood still can move again.
  }
  set_covariance(products_);
  std::fill(products_.begin(), products_.end(), 0.0);
  std::fill(mean_.begin(), mean_.end(), 0.0);
  count_ = 0;
}

void StepSize::restart(double step) {
  step_ = std::min(step, longest_);
  anchor_ = std::log(std::min(10.0 * step, longest_));
  shortfall_ = mean_log_step_ = 0.0;
  count_ = 0;
}

void StepSize::observe(double acceptance) {
  const double count = ++count_;
  shortfall_ += (target_ - acceptance - shortfall_) / (count + 10.0);
  step_ = std::min(std::exp(anchor_ - shortfall_ * std::sqrt(count) / 0.05), longest_);
  mean_log_step_ += std::pow(count, -0.75) * (std::log(step_) - mean_log_step_);
}

void StepSize::settle() {
  if (count_ > 0) step_ = std::exp(mean_log_step_);
}

std::vector<int> adaptation_windows(int warmup) {
  const int end = warmup - std::min(50, warmup / 8);
  std::vector<int> bounds{std::min(40, warmup / 8)};
  for (int length = 25; bounds.back() < end; length *= 2)
    bounds.push_back(bounds.back() + 3 * length > end ? end : bounds.back() + length);
  return bounds;
}

}  // namespace shoal::sampling
