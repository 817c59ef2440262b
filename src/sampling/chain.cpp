#include "sampling/chain.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace shoal::sampling {
namespace {

std::vector<int> free_parameters(const Space& space) {
  std::vector<int> free;
  for (int i = 0; i < std::ssize(space.bounds); ++i) {
    if (!space.bounds[i].fixed()) free.push_back(i);
  }
  return free;
}

}  // namespace

Chain::Chain(const Space& space, const SamplerSettings& settings, std::vector<double> switches, std::int64_t number)
    : space_(space),
      settings_(settings),
      switches_(std::move(switches)),
      random_(settings.seed, number),
      free_(free_parameters(space)),
      metric_(static_cast<int>(free_.size()), space.dense),
      step_(settings.acceptance, settings.longest_step),
      trajectory_(static_cast<int>(free_.size())),
      windows_(adaptation_windows(settings.warmup)),
      point_(free_.size()),
      trial_(point_),
      position_(point_),
      gradient_(point_),
      position_gradient_(point_),
      parameters_(space.start) {
  if (space.covariance_is_measured) {
    metric_.trust_covariance(space.covariance);
  } else if (!space.covariance.empty()) {
    metric_.set_covariance(space.covariance);
  }
  scatter_start();
}

/// Closer to the given start after each point at which the density was undefined.
void Chain::scatter_start() {
  for (double& coordinate : position_) coordinate = std::ldexp(random_.normal(), -bad_points_ / 4);
  metric_.to_parameters(position_, point_);
  for (std::size_t i = 0; i < free_.size(); ++i) point_[i] += space_.start[free_[i]];
}

inference::Request Chain::run_to(int length) {
  wanted_ = length;
  moving_ = false;
  return request(true);
}

/// A settled point is evaluated once more, with a report, and the next transition starts from that evaluation.
inference::Request Chain::request(bool settled) {
  constexpr double kTolerance =
      1e-4;  // The value is then exact to about 1e-7, and errors of gradient only cost acceptance.
  if (!settled) metric_.to_parameters(trajectory_.position(), trial_);
  for (std::size_t i = 0; i < free_.size(); ++i) parameters_[free_[i]] = settled ? point_[i] : trial_[i];
  inference::Request next{.parameters = parameters_, .tolerance = kTolerance};
  if (settled) next.switches = switches_;
  next.fresh = bad_points_ > 1;  // The lane's last mode is no help in finding this one.
  if (settled && space_.draws_reports) next.report_below = inference::kAlways;
  return next;
}

double Chain::take_gradient(const inference::Evaluation& evaluation) {
  ++gradients;
  bool defined = evaluation.ok;
  for (std::size_t i = 0; i < free_.size() && defined; ++i) {
    const inference::Bounds& bounds = space_.bounds[free_[i]];
    gradient_[i] = evaluation.gradient[free_[i]];
    defined =
        std::isfinite(gradient_[i]) && bounds.lower <= parameters_[free_[i]] && parameters_[free_[i]] <= bounds.upper;
  }
  return defined ? evaluation.value : inference::kNan;
}

std::optional<inference::Request> Chain::resume(const inference::Evaluation& evaluation) {
  if (!moving_) return at_new_point(evaluation);
  const double value = take_gradient(evaluation);
  metric_.to_position_gradient(gradient_, position_gradient_);
  if (!trajectory_.advance(value, position_gradient_, random_)) return request(false);
  end_transition();
  return request(true);
}

void Chain::end_transition() {
  metric_.to_parameters(trajectory_.chosen(), point_);
  moving_ = false;
  unrecorded_ = true;
  if (++iteration_ <= settings_.warmup) {
    step_.observe(trajectory_.acceptance());
    if (iteration_ == settings_.warmup) step_.settle();
  } else {
    divergences += trajectory_.divergent() ? 1 : 0;
    cut_short += trajectory_.cut_short() ? 1 : 0;
  }
}

std::optional<inference::Request> Chain::at_new_point(const inference::Evaluation& evaluation) {
  constexpr int kMostBadPoints = 40;
  const double value = take_gradient(evaluation);
  if (!std::isfinite(value)) {
    failed_ = ++bad_points_ > kMostBadPoints;
    if (failed_) return std::nullopt;
    if (last_good_.empty()) {
      scatter_start();
    } else {
      // A new guide has put the point out of bounds, or the states' mode has been lost.
      point_ = last_good_;
      switches_ = good_switches_;
    }
    return request(true);
  }
  bad_points_ = 0;
  last_good_ = point_;
  good_switches_ = switches_;
  if (std::exchange(unrecorded_, false)) {
    if (iteration_ <= settings_.warmup && learn(evaluation.values)) return request(true);
    if (iteration_ > settings_.warmup) {
      const std::span<const double> draw = space_.draws_reports ? evaluation.values : parameters_;
      draws_.insert(draws_.end(), draw.begin(), draw.end());
      ++length_;
    }
  }
  if (length_ >= wanted_) return std::nullopt;
  metric_.to_position(point_, position_);
  metric_.to_position_gradient(gradient_, position_gradient_);
  trajectory_.begin(position_, value, position_gradient_, step_.step(), random_);
  moving_ = true;
  return request(false);
}

bool Chain::learn(std::span<const double> reported) {
  if (iteration_ < windows_.front() || iteration_ > windows_.back()) return false;
  metric_.observe(point_);
  if (space_.guide) guide_samples_.emplace_back(reported.begin(), reported.end());
  if (std::find(windows_.begin() + 1, windows_.end(), iteration_) == windows_.end()) return false;
  metric_.adapt();
  step_.restart(step_.step());
  const bool retunes = space_.guide && iteration_ != windows_.back();
  if (retunes) retune_guide();
  guide_samples_.clear();
  return retunes;
}

void Chain::retune_guide() {
  const Guide& guide = *space_.guide;
  const auto count = static_cast<double>(guide_samples_.size());
  const auto mean_of = [&](int value) {
    double sum = 0.0;
    for (const std::vector<double>& sample : guide_samples_) sum += sample[value];
    return sum / count;
  };
  const double centre = mean_of(guide.regressor);
  const std::size_t first = switches_.size() - 2 * guide.responses.size();
  for (std::size_t i = 0; i < guide.responses.size(); ++i) {
    double spread = 1e-12;
    double shared = 0.0;
    for (const std::vector<double>& sample : guide_samples_) {
      spread += (sample[guide.regressor] - centre) * (sample[guide.regressor] - centre);
      shared += (sample[guide.regressor] - centre) * sample[guide.responses[i]];
    }
    const double slope = std::clamp(shared / spread, guide.lowest_slope, guide.highest_slope);
    switches_[first + i] = mean_of(guide.responses[i]) - slope * centre;
    switches_[first + guide.responses.size() + i] = slope;
  }
}

void Chain::restart_with_step(double step) {
  draws_.clear();
  length_ = 0;
  divergences = cut_short = 0;
  step_.scale(step / step_.step());
}

}  // namespace shoal::sampling
