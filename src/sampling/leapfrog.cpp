#include "sampling/leapfrog.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "inference/vectors.hpp"

namespace shoal::sampling {

using inference::view;

void Leapfrog::begin(double step) {
  step_ = step;
  going_back_ = false;
  try_with(0);
}

Leapfrog::Status Leapfrog::try_with(int halvings) {
  halvings_ = halvings;
  parts_left_ = 1 << halvings;
  part_ = (going_back_ ? -step_ : step_) / parts_left_;
  lowest_energy_ = highest_energy_ = edge.energy;
  drift_from(edge);
  return Status::kRunning;
}

void Leapfrog::drift_from(const PhasePoint& from) {
  view(trial_.momentum) = view(from.momentum) - 0.5 * part_ * view(from.gradient);
  view(trial_.position) = view(from.position) + part_ * view(trial_.momentum);
}

Leapfrog::Status Leapfrog::advance(double value, std::span<const double> gradient) {
  // The range of the energy over the parts is the same in both directions, and lets a poor try end early.
  constexpr double kMostEnergyRange = 1.3;
  constexpr int kMostHalvings = 7;
  view(trial_.gradient) = view(gradient);
  view(trial_.momentum) -= 0.5 * part_ * view(gradient);
  trial_.energy = value + 0.5 * view(trial_.momentum).squaredNorm();
  lowest_energy_ = std::min(lowest_energy_, trial_.energy);
  highest_energy_ = std::max(highest_energy_, trial_.energy);
  const bool is_defined = std::isfinite(trial_.energy);
  const bool is_accurate = is_defined && highest_energy_ - lowest_energy_ <= kMostEnergyRange;
  if (!going_back_ && halvings_ == 0) acceptance_ = is_defined ? std::exp(lowest_energy_ - highest_energy_) : 0.0;

  if (is_accurate && --parts_left_ > 0) {
    drift_from(trial_);
    return Status::kRunning;
  }
  if (going_back_ && is_accurate) return Status::kIrreversible;
  if (!going_back_ && !is_accurate) return halvings_ == kMostHalvings ? Status::kDiverged : try_with(halvings_ + 1);
  if (!std::exchange(going_back_, true)) std::swap(edge, trial_);
  return halvings_ == 0 ? Status::kTaken : try_with(halvings_ - 1);
}

}  // namespace shoal::sampling
