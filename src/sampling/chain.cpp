#include "sampling/chain.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace shoal::sampling {

Chain::Chain(const Space& space, const SamplerSettings& settings, Shared& shared, std::int64_t number, int place)
    : point(shared.centre),
      step(settings.acceptance),
      space_(space),
      shared_(shared),
      place_(place),
      coordinates_(space),
      random_(settings.seed, number),
      trajectory_(coordinates_.size()),
      trial_(point),
      position_(point),
      gradient_(point),
      position_gradient_(point),
      parameters_(space.start) {
  scatter_start();
}

/// Closer to the centre after each point at which the density was undefined.
void Chain::scatter_start() {
  random_.fill_with_normals(position_);
  shared_.metric.to_point(position_, point);
  for (std::size_t i = 0; i < point.size(); ++i) point[i] = shared_.centre[i] + std::ldexp(point[i], -bad_points_ / 4);
}

inference::Request Chain::begin_stage() {
  moving_ = false;
  if (length == 0) last_good_.clear();  // The guide may be new.
  inference::Request first = request();
  first.switches = shared_.switches;
  return first;
}

/// The point that a transition chose is evaluated once more, with a report, and the next starts from that evaluation.
inference::Request Chain::request() {
  // The value is then exact to about 1e-7, and errors of gradient only cost acceptance.
  constexpr double kTolerance = 1e-4;
  if (moving_) shared_.metric.to_point(trajectory_.position(), trial_);
  coordinates_.to_parameters(moving_ ? trial_ : point, parameters_);
  inference::Request next{.parameters = parameters_, .tolerance = kTolerance};
  next.fresh = bad_points_ > 1;  // The lane's last mode is no help in finding this one.
  if (!moving_ && space_.draws_reports) next.report_below = inference::kAlways;
  return next;
}

double Chain::take_gradient(const inference::Evaluation& evaluation) {
  ++gradients;
  if (!evaluation.ok) return inference::kNan;
  const double value =
      evaluation.value + coordinates_.pull_back(moving_ ? trial_ : point, evaluation.gradient, gradient_);
  shared_.metric.to_position_gradient(gradient_, position_gradient_);
  return value;
}

std::optional<inference::Request> Chain::resume(const inference::Evaluation& evaluation) {
  if (!moving_) return at_new_point(evaluation);
  if (trajectory_.advance(take_gradient(evaluation), position_gradient_, random_)) end_transition();
  return request();
}

void Chain::end_transition() {
  shared_.metric.to_point(trajectory_.chosen(), point);
  moving_ = false;
  unrecorded_ = true;
  if (shared_.is_warming) step.observe(trajectory_.acceptance());
  divergences += trajectory_.divergent() ? 1 : 0;
  cut_short += trajectory_.cut_short() ? 1 : 0;
}

std::optional<inference::Request> Chain::at_new_point(const inference::Evaluation& evaluation) {
  constexpr int kMostBadPoints = 40;
  const double value = take_gradient(evaluation);
  if (!std::isfinite(value)) {
    failed = ++bad_points_ > kMostBadPoints;
    if (failed) return std::nullopt;
    if (last_good_.empty()) {
      scatter_start();  // The start was a poor one, or a new guide has spoilt the point.
    } else {
      point = last_good_;  // The states' mode has been lost.
    }
    return request();
  }
  bad_points_ = 0;
  last_good_ = point;
  if (std::exchange(unrecorded_, false)) record(space_.draws_reports ? evaluation.values : parameters_, value);
  if (length >= shared_.length) return std::nullopt;
  shared_.metric.to_position(point, position_);
  trajectory_.begin(position_, value, position_gradient_, step.step(), random_);
  moving_ = true;
  return request();
}

void Chain::record(std::span<const double> draw, double value) {
  const std::size_t place = std::size_t{1} * place_ * shared_.length + length++;
  auto row = shared_.values.begin();
  for (const double one : draw.first(shared_.draw_width)) (*row++)[place] = one;
  (*row++)[place] = value;
  for (auto coordinate = point.begin(); row != shared_.values.end(); ++row) (*row)[place] = *coordinate++;
}

}  // namespace shoal::sampling
