#include "sampling/trajectory.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "inference/vectors.hpp"
#include "kernels/random.hpp"

namespace shoal::sampling {

using inference::view;

double ChainRandom::uniform() {
  constexpr std::uint32_t kSamplerPurpose = 2000;
  if (spare_) return *std::exchange(spare_, std::nullopt);
  const kernels::Draw draw{.purpose = kSamplerPurpose,
                           .year = static_cast<std::uint32_t>(count_ >> 32U),
                           .index = static_cast<std::uint32_t>(count_)};
  ++count_;
  const auto [first, second] = kernels::uniform_pair(seed_, chain_, draw, 0);
  spare_ = second;
  return first;
}

/// Marsaglia's polar method, which gives two for one logarithm.
void ChainRandom::fill_with_normals(std::span<double> values) {
  for (std::size_t i = 0; i < values.size();) {
    const double x = 2.0 * uniform() - 1.0;
    const double y = 2.0 * uniform() - 1.0;
    const double squared_radius = x * x + y * y;
    if (squared_radius >= 1.0) continue;
    const double scale = std::sqrt(-2.0 * std::log(squared_radius) / squared_radius);
    values[i++] = scale * x;
    if (i < values.size()) values[i++] = scale * y;
  }
}

Trajectory::Trajectory(int size) : leapfrog_(size), other_edge_(size) {
  const std::vector<double> zeros(size);
  whole_ = {zeros, zeros, zeros, zeros};
  stack_.assign(kMostDoublings + 1, whole_);
}

void Trajectory::make_leaf(Subtree& leaf) const {
  constexpr double kLargestLogWeight = 700.0;  // Sums of weights must stay finite.
  leaf.first = leaf.last = leaf.momentum_sum = leapfrog_.edge.momentum;
  leaf.chosen = leapfrog_.edge.position;
  leaf.weight = std::exp(std::min(first_energy_ - leapfrog_.edge.energy, kLargestLogWeight));
  leaf.doublings = 0;
}

void Trajectory::begin(std::span<const double> position, double value, std::span<const double> gradient, double step,
                       ChainRandom& random) {
  PhasePoint& edge = leapfrog_.edge;
  view(edge.position) = view(position);
  view(edge.gradient) = view(gradient);
  random.fill_with_normals(edge.momentum);
  first_energy_ = edge.energy = value + 0.5 * view(edge.momentum).squaredNorm();
  other_edge_ = edge;
  make_leaf(whole_);
  step_ = step;
  height_ = steps_ = 0;
  acceptance_sum_ = 0.0;
  choose_direction(random);
  leapfrog_.begin(step_);
}

void Trajectory::choose_direction(ChainRandom& random) {
  if (random.uniform() < 0.5) return;
  step_ = -step_;
  std::swap(leapfrog_.edge, other_edge_);
  std::swap(whole_.first, whole_.last);
}

/// Joins `newer` to `older`, and says whether the result has not yet turned back. Besides the whole, each half with
/// one point of the other is checked, or a trajectory of about one period would slip through.
bool Trajectory::merge(Subtree& older, Subtree& newer, bool favour_newer, ChainRandom& random) {
  const double weight = older.weight + newer.weight;
  if (random.uniform() * (favour_newer ? older.weight : weight) < newer.weight) std::swap(older.chosen, newer.chosen);
  const auto goes_on = [](const auto& sum, std::vector<double>& a, std::vector<double>& b) {
    return sum.dot(view(a)) > 0.0 && sum.dot(view(b)) > 0.0;
  };
  const bool halves_go_on =
      older.doublings == 0 || (goes_on(view(older.momentum_sum) + view(newer.first), older.first, newer.first) &&
                               goes_on(view(newer.momentum_sum) + view(older.last), older.last, newer.last));
  view(older.momentum_sum) += view(newer.momentum_sum);
  std::swap(older.last, newer.last);
  older.weight = weight;
  ++older.doublings;
  return halves_go_on && goes_on(view(older.momentum_sum), older.first, older.last);
}

bool Trajectory::advance(double value, std::span<const double> gradient, ChainRandom& random) {
  const Leapfrog::Status status = leapfrog_.advance(value, gradient);
  if (status == Leapfrog::Status::kRunning) return false;
  ++steps_;
  acceptance_sum_ += leapfrog_.acceptance();
  divergent_ = status == Leapfrog::Status::kDiverged;
  if (status != Leapfrog::Status::kTaken) return true;

  make_leaf(stack_[height_++]);
  for (; height_ > 1 && stack_[height_ - 2].doublings == stack_[height_ - 1].doublings; --height_) {
    if (!merge(stack_[height_ - 2], stack_[height_ - 1], false, random)) return true;
  }
  if (stack_[0].doublings == whole_.doublings) {
    height_ = 0;
    if (!merge(whole_, stack_[0], true, random) || cut_short()) return true;
    choose_direction(random);
  }
  leapfrog_.begin(step_);
  return false;
}

}  // namespace shoal::sampling
