#include "sampling/adaptation.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "inference/vectors.hpp"

namespace shoal::sampling {

using inference::view;
using inference::writable;

Metric::Metric(int size, int dense)
    : size_(size),
      dense_(dense),
      lower_(static_cast<std::size_t>(dense) * dense),
      scales_(size, 1.0),
      mean_(size),
      deviation_(size),
      products_(static_cast<std::size_t>(size) * size) {
  for (int i = 0; i < dense; ++i) lower_[i * (dense + 1)] = std::exchange(scales_[i], 0.0);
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

void Metric::to_point(std::span<const double> position, std::span<double> point) const {
  for (int i = 0; i < dense_; ++i)
    point[i] = std::transform_reduce(row(i).begin(), row(i).end(), position.begin(), 0.0);
  writable(point).tail(size_ - dense_) = view(scales_).cwiseProduct(view(position)).tail(size_ - dense_);
}

void Metric::to_position(std::span<const double> point, std::span<double> position) const {
  for (int i = 0; i < dense_; ++i)
    position[i] = (point[i] - view(row(i).first(i)).dot(view(position.first(i)))) / row(i)[i];
  writable(position).tail(size_ - dense_) = view(point).cwiseQuotient(view(scales_)).tail(size_ - dense_);
}

void Metric::to_position_gradient(std::span<const double> gradient, std::span<double> result) const {
  writable(result) = view(scales_).cwiseProduct(view(gradient));
  for (int i = 0; i < dense_; ++i) {
    const std::span<const double> entries = row(i);
    const double slope = gradient[i];
    for (int j = 0; j <= i; ++j) result[j] += slope * entries[j];
  }
}

// Welford's updates.
void Metric::observe(std::span<const double> point) {
  ++count_;
  for (int i = 0; i < size_; ++i) {
    deviation_[i] = point[i] - mean_[i];
    mean_[i] += deviation_[i] / count_;
    for (int j = i < dense_ ? 0 : i; j <= i; ++j) products_[i * size_ + j] += deviation_[j] * (point[i] - mean_[i]);
  }
}

std::vector<double> Metric::adapt() {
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
  count_ = 0;
  return std::exchange(mean_, std::vector(size_, 0.0));
}

void StepSize::restart(double step) {
  step_ = step;
  anchor_ = mean_log_step_ = std::log(step);
  shortfall_ = 0.0;
  count_ = 0;
}

void StepSize::observe(double acceptance) {
  // Stan has 0.05. Stages here are short and start from a good step, so the search is less bold.
  constexpr double kShrinkage = 0.2;
  const double count = ++count_;
  shortfall_ += (target_ - acceptance - shortfall_) / (count + 5.0);
  step_ = std::exp(anchor_ - shortfall_ * std::sqrt(count) / kShrinkage);
  mean_log_step_ += std::pow(count, -0.75) * (std::log(step_) - mean_log_step_);
}

double StepSize::settled() const { return std::exp(mean_log_step_); }

std::vector<int> adaptation_windows(int warmup) {
  std::vector<int> lengths;
  for (const int percent : {5, 7, 8, 12, 18, 38}) lengths.push_back(warmup * percent / 100);
  lengths.push_back(warmup - std::accumulate(lengths.begin(), lengths.end(), 0));
  return lengths;
}

}  // namespace shoal::sampling
