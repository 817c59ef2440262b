#include "inference/quasi_newton.hpp"

#include <algorithm>
#include <cmath>

#include <Eigen/Core>

#include "inference/vectors.hpp"

namespace shoal::inference {
namespace {

constexpr double kFirstReach = 0.7;
constexpr double kLeastReach = 0.2;
// A longer move often leaves the states far from any mode, and the search for one then costs more than the move gains.
constexpr double kMostReach = 1.0;
constexpr double kSufficientDecrease = 1e-4;
constexpr double kValueNoise = 1e-9;
constexpr int kMostBacktracks = 10;
constexpr int kMostRestarts = 3;
constexpr double kFirstInverseCurvature = 0.02;
constexpr double kLoosestTolerance = 5e-2;
constexpr double kToleranceByGradient = 2e-3;
constexpr double kToleranceByGoal = 1e-2;  // A gradient is believed to meet the goal only if it was this exact.

auto square_view(std::vector<double>& values, int size) {
  return Eigen::Map<Eigen::MatrixXd>(values.data(), size, size);
}

/// Only the lower triangle is kept up, which halves the memory that each step passes through.
auto symmetric_view(std::vector<double>& values, int size) {
  return square_view(values, size).selfadjointView<Eigen::Lower>();
}

void copy_column(std::span<const double> lower, std::size_t column, std::span<double> whole) {
  for (std::size_t i = 0; i < whole.size(); ++i)
    whole[i] = lower[std::min(i, column) * whole.size() + std::max(i, column)];
}

/// The minimum of the cubic through two ends' values and slopes, as a share of the distance. NaN if it has none.
double cubic_minimum(double rise, double first_slope, double last_slope) {
  const double bend = first_slope + last_slope - 3.0 * rise;
  const double root = std::sqrt(bend * bend - first_slope * last_slope);
  return 1.0 - (last_slope + root - bend) / (last_slope - first_slope + 2.0 * root);
}

}  // namespace

QuasiNewton::QuasiNewton(int size, int probes)
    : size_(size),
      most_evaluations_(400 + 20 * size),
      bounds_(size),
      best_(size),
      gradient_(size),
      free_gradient_(size),
      trial_(size),
      direction_(size),
      change_(size),
      product_(size),
      inverse_(static_cast<std::size_t>(size) * size),
      last_move_(size),
      last_change_(size),
      probe_points_(static_cast<std::size_t>(size) * probes),
      probe_moves_(probe_points_),
      probe_changes_(probe_points_),
      held_(size) {}

void QuasiNewton::reset(std::span<const double> start, std::span<const Bounds> bounds,
                        std::span<const double> inverse_hessian, double goal, bool is_near) {
  std::copy(start.begin(), start.end(), best_.begin());
  std::fill(held_.begin(), held_.end(), false);
  if (inverse_hessian.empty()) forget_curvature();
  std::copy(inverse_hessian.begin(), inverse_hessian.end(), inverse_.begin());
  unscaled_ = inverse_hessian.empty();
  next_probed_ = 0;
  began_near_ = is_near_ = is_near;
  looseness_ = 1.0;
  resume_within(bounds, goal);
}

void QuasiNewton::resume_within(std::span<const Bounds> bounds, double goal) {
  std::copy(bounds.begin(), bounds.end(), bounds_.begin());
  for (int i = 0; i < size_; ++i) best_[i] = trial_[i] = std::clamp(best_[i], bounds[i].lower, bounds[i].upper);
  std::fill(free_gradient_.begin(), free_gradient_.end(), kNan);
  status_ = Status::kRunning;
  goal_ = goal;
  reach_ = kFirstReach;
  value_ = max_gradient_ = kNan;
  tolerance_ = tolerance_at(HUGE_VAL);
  evaluations_ = restarts_ = progress_at_ = 0;
  progress_value_ = progress_gradient_ = HUGE_VAL;
  on_line_ = false;
  view(last_move_).setZero();
  place_probes();
}

QuasiNewton::Status QuasiNewton::tell(bool ok, double value, std::span<const double> gradient,
                                      std::span<const double> probe_gradients) {
  ++evaluations_;
  if (!on_line_) {
    if (!ok) return status_ = evaluations_ == 1 ? Status::kUndefinedAtStart : Status::kStalled;
    if (evaluations_ > 1) judge_looseness(value);
    learn_from_probes(gradient, probe_gradients);
    accept(value, gradient);
  } else {
    // Near the optimum, differences in value drown in rounding while the slope is still exact. So a step also
    // counts if the value has not clearly risen and the slope says that it has neither overshot nor been cut to
    // nothing.
    const double slope = ok ? view(gradient).dot(view(direction_)) : kNan;
    const bool lower = ok && value <= value_ + kSufficientDecrease * step_ * slope_;
    const bool level = ok && value <= value_ + kValueNoise * (1.0 + std::abs(value_)) && slope <= -0.8 * slope_ &&
                       (backtracks_ == 0 || slope >= 0.9 * slope_);
    if (lower || level) {
      adapt_reach(slope);
      update_curvature(gradient);
      learn_from_probes(gradient, probe_gradients);
      accept(value, gradient);
    } else {
      shorten_step(ok, value, slope);
    }
  }
  if (status_ == Status::kRunning) note_progress();
  if (status_ == Status::kRunning && is_hopeless()) status_ = Status::kStalled;
  if (status_ == Status::kRunning && evaluations_ >= most_evaluations_) status_ = Status::kOutOfEvaluations;
  place_probes();
  return status_;
}

/// Progress is a telling fall of the value, or a halving of the gradient.
void QuasiNewton::note_progress() {
  constexpr double kTellingFall = 0.01;
  if (value_ < progress_value_ - kTellingFall || max_gradient_ < 0.5 * progress_gradient_) {
    progress_at_ = evaluations_;
    progress_value_ = value_;
    progress_gradient_ = max_gradient_;
  }
}

/// A search that has had time to learn the curvature several times over, with no progress, is against a kink or an
/// edge of the function.
bool QuasiNewton::is_hopeless() const { return evaluations_ - progress_at_ > 60 + 3 * size_; }

void QuasiNewton::accept(double value, std::span<const double> gradient) {
  best_ = trial_;
  value_ = value;
  best_tolerance_ = tolerance_;
  std::copy(gradient.begin(), gradient.end(), gradient_.begin());
  hold_parameters_at_bounds();
  max_gradient_ = size_ == 0 ? 0.0 : view(free_gradient_).lpNorm<Eigen::Infinity>();
  if (is_settled() || (max_gradient_ < goal_ && best_tolerance_ <= kToleranceByGoal * goal_)) {
    status_ = Status::kConverged;
  } else if (max_gradient_ >= goal_) {
    begin_line();
  } else {
    evaluate_best_again();
  }
}

/// Where the surface is flat a small gradient still means a long step, so there the search goes on to its goal.
bool QuasiNewton::is_settled() {
  constexpr double kNegligibleStep = 1e-5;  // In standard errors.
  if (max_gradient_ >= settles_for_ || best_tolerance_ > kToleranceByGoal * settles_for_) return false;
  view(product_).noalias() = symmetric_view(inverse_, size_) * view(free_gradient_);
  return view(product_).dot(view(free_gradient_)) < kNegligibleStep * kNegligibleStep;
}

void QuasiNewton::evaluate_best_again() {
  trial_ = best_;
  tolerance_ = tolerance_at(0.0);
  on_line_ = false;
}

/// Where a standard deviation is near zero, loose states give values that mislead the line search. So if the best point
/// has another value when it is evaluated again, all later tolerances are tighter.
void QuasiNewton::judge_looseness(double value_again) {
  constexpr double kMisleading = 1e-3;
  constexpr double kLeastLooseness = 1e-3;
  if (std::abs(value_again - value_) > kMisleading) looseness_ = std::max(0.1 * looseness_, kLeastLooseness);
}

/// Twice the last move is trusted if that move was not long enough, and no more than it if it was first too long.
void QuasiNewton::adapt_reach(double slope) {
  const double moved = step_ * view(direction_).lpNorm<Eigen::Infinity>();
  if (backtracks_ > 0) {
    reach_ = std::max(moved, kLeastReach);
  } else if (slope < 0.0) {
    reach_ = std::clamp(2.0 * moved, reach_, kMostReach);
  }
}

void QuasiNewton::update_curvature(std::span<const double> gradient) {
  auto change = view(change_);
  auto product = view(product_);
  auto move = view(direction_);
  move *= step_;
  for (int i = 0; i < size_; ++i) change_[i] = held_[i] ? 0.0 : gradient[i] - gradient_[i];

  // Powell's damping keeps the matrix positive definite, and lengthens the next step where the surface is flat.
  const double expected = -step_ * step_ * slope_;
  double found = move.dot(change);
  if (found < 0.2 * expected) {
    const double share = 0.8 * expected / (expected - found);
    change = share * change - (1.0 - share) * step_ * view(free_gradient_);
    found = 0.2 * expected;
  }
  if (unscaled_) {
    product.noalias() = symmetric_view(inverse_, size_) * change;
    view(inverse_) *= found / change.dot(product);
    unscaled_ = false;
  }
  if (began_near_) make_conjugate_to_last();
  apply_secant(direction_, change_);
}

/// An update spoils what the last one learnt, unless the two moves are conjugate, as an exact line search would have
/// made them. Where the function is quadratic, taking a share of the last move from this one does that at no cost. It
/// counts as quadratic if each move agrees with the other's change of gradient. A cold start does without, so that it
/// keeps to its path where there are several optima.
void QuasiNewton::make_conjugate_to_last() {
  constexpr double kMostDisagreement = 0.15;
  constexpr double kLeastLeft = 0.2;
  auto move = view(direction_);
  auto change = view(change_);
  const double curvature = move.dot(change);
  const double last_curvature = view(last_move_).dot(view(last_change_));
  const double by_move = move.dot(view(last_change_));
  const double by_change = change.dot(view(last_move_));
  if (std::abs(by_move - by_change) < kMostDisagreement * std::sqrt(curvature * last_curvature) &&
      by_move * by_change / last_curvature < (1.0 - kLeastLeft) * curvature) {
    move -= by_move / last_curvature * view(last_move_);
    change -= by_move / last_curvature * view(last_change_);
  }
  last_move_ = direction_;
  last_change_ = change_;
}

/// The BFGS update, after which the inverse Hessian maps this change of gradient to this move.
void QuasiNewton::apply_secant(std::span<const double> move, std::span<const double> change) {
  auto inverse = symmetric_view(inverse_, size_);
  auto product = view(product_);
  const double curvature = view(move).dot(view(change));
  product.noalias() = inverse * view(change);
  product = (product - 0.5 * (1.0 + view(change).dot(product) / curvature) * view(move)) / curvature;
  inverse.rankUpdate(product, view(move), -1.0);
}

/// Each probe moves one parameter, in turn, and the others as the inverse Hessian says they would follow it.
void QuasiNewton::place_probes() {
  const double length =
      std::isnan(max_gradient_) ? 0.3 : std::clamp(0.1 * max_gradient_, 0.01, 0.3);  // In standard errors.
  const auto inverse = square_view(inverse_, size_);
  for (std::size_t first = 0; first < probe_points_.size(); first += size_) {
    int i = next_probed_;
    for (int tried = 0; tried < size_ && (bounds_[i].fixed() || inverse(i, i) <= 0.0); ++tried) i = (i + 1) % size_;
    next_probed_ = (i + 1) % size_;
    copy_column(inverse_, i, product_);
    const double scale = inverse(i, i) > 0.0 ? std::min(length / std::sqrt(inverse(i, i)),
                                                        0.05 / view(product_).lpNorm<Eigen::Infinity>())
                                             : 0.0;
    for (int j = 0; j < size_; ++j) {
      probe_points_[first + j] = std::clamp(trial_[j] + scale * product_[j], bounds_[j].lower, bounds_[j].upper);
    }
  }
}

/// The probes' moves are first made conjugate to each other, so that each update keeps what the earlier ones learnt.
void QuasiNewton::learn_from_probes(std::span<const double> gradient, std::span<const double> probe_gradients) {
  const auto part = [&](std::vector<double>& all, std::size_t first) {
    return Eigen::Map<Eigen::VectorXd>(&all[first], size_);
  };
  std::size_t kept = 0;
  for (std::size_t first = 0; first < probe_gradients.size(); first += size_) {
    auto move = part(probe_moves_, kept);
    auto change = part(probe_changes_, kept);
    move = part(probe_points_, first) - view(trial_);
    for (int i = 0; i < size_; ++i)
      change[i] = held_[i] || bounds_[i].fixed() ? 0.0 : probe_gradients[first + i] - gradient[i];
    const double whole = move.dot(change);
    for (std::size_t earlier = 0; earlier < kept; earlier += size_) {
      const double share =
          move.dot(part(probe_changes_, earlier)) / part(probe_moves_, earlier).dot(part(probe_changes_, earlier));
      move -= share * part(probe_moves_, earlier);
      change -= share * part(probe_changes_, earlier);
    }
    // A probe that failed, found no upward curvature, or adds little that is new, is left out.
    const bool useful = whole > 0.0 && move.dot(change) > 0.1 * whole;
    if (!useful) continue;
    apply_secant({move.data(), trial_.size()}, {change.data(), trial_.size()});
    kept += size_;
  }
}

void QuasiNewton::copy_inverse_hessian(std::vector<double>& whole) const {
  whole.resize(inverse_.size());
  for (std::size_t i = 0; i < best_.size(); ++i)
    copy_column(inverse_, i, std::span(whole).subspan(i * best_.size(), best_.size()));
}

void QuasiNewton::forget_curvature() {
  square_view(inverse_, size_) = kFirstInverseCurvature * Eigen::MatrixXd::Identity(size_, size_);
  std::fill(held_.begin(), held_.end(), false);
  view(last_move_).setZero();
  unscaled_ = true;
}

/// Holding a parameter conditions the inverse Hessian on it, which zeroes its row and column.
void QuasiNewton::hold_parameters_at_bounds() {
  auto inverse = square_view(inverse_, size_);
  for (int i = 0; i < size_; ++i) {
    const bool hold = bounds_[i].fixed() || (best_[i] <= bounds_[i].lower && gradient_[i] > 0.0) ||
                      (best_[i] >= bounds_[i].upper && gradient_[i] < 0.0);
    if (hold && !held_[i]) {
      copy_column(inverse_, i, product_);
      for (int j = 0; j < size_ && product_[i] > 0.0; ++j) {
        if (product_[j] != 0.0)
          inverse.col(j).tail(size_ - j) -= view(product_).tail(size_ - j) * (product_[j] / product_[i]);
      }
    }
    const bool on_bound = best_[i] <= bounds_[i].lower || best_[i] >= bounds_[i].upper;
    // Updates leave a held parameter's zeros as they are.
    const bool is_cut_off = hold && held_[i] && inverse(i, i) == 0.0;
    if (!is_cut_off && (hold || on_bound || held_[i])) {
      // Cut off from the others, a parameter that leaves its bound, or is set free, follows its own gradient.
      inverse.row(i).setZero();
      inverse.col(i).setZero();
      inverse(i, i) = hold ? 0.0 : kFirstInverseCurvature;
    }
    if (hold != held_[i]) view(last_move_).setZero();
    held_[i] = hold;
    free_gradient_[i] = hold ? 0.0 : gradient_[i];
  }
}

/// Near a known minimum, the early points need the states only roughly, which often spares a Newton step. The last
/// points are as exact as ever.
double QuasiNewton::tolerance_at(double max_gradient) const {
  constexpr double kLoosestIfNear = 0.3;
  constexpr double kGradientOfLastPoints = 0.03;
  const double easing = is_near_ ? std::clamp(max_gradient / kGradientOfLastPoints, 1.0, 20.0) : 1.0;
  const double usual =
      std::min(easing * kToleranceByGradient * max_gradient, is_near_ ? kLoosestIfNear : kLoosestTolerance);
  return std::max(looseness_ * usual, kToleranceByGoal * std::min(goal_, looseness_));
}

void QuasiNewton::begin_line() {
  for (int attempt = 0; attempt < 2; ++attempt) {
    view(direction_).noalias() = symmetric_view(inverse_, size_) * -view(free_gradient_);
    slope_ = view(direction_).dot(view(free_gradient_));
    if (slope_ < 0.0 && std::isfinite(slope_)) break;
    forget_curvature();  // Rounding has spoilt it.
    hold_parameters_at_bounds();
  }
  step_ = std::min(1.0, reach_ / view(direction_).lpNorm<Eigen::Infinity>());
  for (int i = 0; i < size_; ++i) {
    const double room = (direction_[i] > 0.0 ? bounds_[i].upper : bounds_[i].lower) - best_[i];
    // A hair too far, so that the clamp lands on the bound itself.
    if (direction_[i] != 0.0) step_ = std::min(step_, room / direction_[i] * (1.0 + 1e-12));
  }
  tolerance_ = tolerance_at(max_gradient_);
  backtracks_ = 0;
  on_line_ = true;
  place_trial();
}

void QuasiNewton::shorten_step(bool ok, double value, double slope) {
  ++backtracks_;
  is_near_ = false;
  if (backtracks_ >= 3 && best_tolerance_ > kToleranceByGoal * goal_) {
    evaluate_best_again();  // The fault may lie in a loose value or gradient there.
  } else if (backtracks_ <= kMostBacktracks) {
    const double share = ok ? cubic_minimum(value - value_, step_ * slope_, step_ * slope) : kNan;
    step_ *= std::isnan(share) ? 0.25 : std::clamp(share, 0.1, 0.6);
    place_trial();
  } else if (++restarts_ <= kMostRestarts) {
    forget_curvature();
    evaluate_best_again();
  } else {
    status_ = Status::kStalled;
  }
}

void QuasiNewton::place_trial() {
  for (int i = 0; i < size_; ++i) {
    trial_[i] = std::clamp(best_[i] + step_ * direction_[i], bounds_[i].lower, bounds_[i].upper);
  }
}

}  // namespace shoal::inference
