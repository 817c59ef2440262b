#include "sampling/trajectory.hpp"

#include <algorithm>
#include <cmath>

#include "inference/vectors.hpp"
#include "kernels/random.hpp"

namespace shoal::sampling {

using inference::view;

double ChainRandom::next(bool normal) {
  constexpr std::uint32_t kSamplerPurpose = 2000;
  const kernels::Draw draw{normal ? kernels::DrawKind::kNormal : kernels::DrawKind::kUniform, kSamplerPurpose,
                           static_cast<std::uint32_t>(count_ >> 32U), static_cast<std::uint32_t>(count_)};
  ++count_;
  const double unused = 0.0;
  return kernels::draw_value(seed_, chain_, draw, &unused);
}

double ChainRandom::uniform() { return next(false); }
double ChainRandom::normal() { return next(true); }

Trajectory::Trajectory(int size) {
  const std::vector<double> zeros(size);
  edge_ = other_edge_ = {zeros, zeros, zeros};
  whole_ = {zeros, zeros, zeros, zeros};
  stack_.assign(kMostDoublings + 1, whole_);
}

void Trajectory::make_leaf(Subtree& leaf, double log_weight) const {
  leaf.first = leaf.last = leaf.momentum_sum = edge_.momentum;
  leaf.chosen = edge_.position;
  leaf.log_weight = log_weight;
  leaf.doublings = 0;
}

void Trajectory::begin(std::span<const double> position, double value, std::span<const double> gradient, double step,
                       ChainRandom& random) {
  view(edge_.position) = view(position);
  view(edge_.gradient) = view(gradient);
  for (double& momentum : edge_.momentum) momentum = random.normal();
  other_edge_ = edge_;
  energy_ = value + 0.5 * view(edge_.momentum).squaredNorm();
  make_leaf(whole_, 0.0);
  step_ = step;
  height_ = leapfrogs_ = 0;
  acceptance_sum_ = 0.0;
  divergent_ = false;
  choose_direction(random);
  start_leapfrog();
}

void Trajectory::choose_direction(ChainRandom& random) {
  if (random.uniform() < 0.5) return;
  step_ = -step_;
  std::swap(edge_, other_edge_);
  std::swap(whole_.first, whole_.last);
}

void Trajectory::start_leapfrog() {
  view(edge_.momentum) -= 0.5 * step_ * view(edge_.gradient);
  view(edge_.position) += step_ * view(edge_.momentum);
}

/// Joins `newer` to `older`, and says whether the result has not yet turned back. Besides the whole, each half with
/// one point of the other is checked, or a trajectory of about one period would slip through.
bool Trajectory::merge(Subtree& older, Subtree& newer, bool favour_newer, ChainRandom& random) {
  const double log_weight = std::max(older.log_weight, newer.log_weight) +
                            std::log1p(std::exp(-std::abs(older.log_weight - newer.log_weight)));
  if (random.uniform() < std::exp(newer.log_weight - (favour_newer ? older.log_weight : log_weight)))
    std::swap(older.chosen, newer.chosen);
  const auto goes_on = [](const auto& sum, std::vector<double>& a, std::vector<double>& b) {
    return sum.dot(view(a)) > 0.0 && sum.dot(view(b)) > 0.0;
  };
  const bool halves_go_on =
      older.doublings == 0 || (goes_on(view(older.momentum_sum) + view(newer.first), older.first, newer.first) &&
                               goes_on(view(newer.momentum_sum) + view(older.last), older.last, newer.last));
  view(older.momentum_sum) += view(newer.momentum_sum);
  std::swap(older.last, newer.last);
  older.log_weight = log_weight;
  ++older.doublings;
  return halves_go_on && goes_on(view(older.momentum_sum), older.first, older.last);
}

bool Trajectory::advance(double value, std::span<const double> gradient, ChainRandom& random) {
  constexpr double kDivergentError = 1000.0;
  ++leapfrogs_;
  view(edge_.gradient) = view(gradient);
  view(edge_.momentum) -= 0.5 * step_ * view(edge_.gradient);
  const double log_weight = energy_ - (value + 0.5 * view(edge_.momentum).squaredNorm());
  divergent_ = !std::isfinite(log_weight) || log_weight < -kDivergentError;
  if (divergent_) return true;
  acceptance_sum_ += std::exp(std::min(log_weight, 0.0));

  make_leaf(stack_[height_++], log_weight);
  for (; height_ > 1 && stack_[height_ - 2].doublings == stack_[height_ - 1].doublings; --height_) {
    if (!merge(stack_[height_ - 2], stack_[height_ - 1], false, random)) return true;
  }
  if (stack_[0].doublings == whole_.doublings) {
    height_ = 0;
    if (!merge(whole_, stack_[0], true, random) || cut_short()) return true;
    choose_direction(random);
  }
  start_leapfrog();
  return false;
}

}  // namespace shoal::sampling
