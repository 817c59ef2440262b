#pragma once

#include <cstdint>
#include <limits>
#include <span>
#include <vector>

namespace shoal::inference {

inline constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

/// Equal limits fix a parameter.
struct Bounds {
  double lower = -std::numeric_limits<double>::infinity();
  double upper = std::numeric_limits<double>::infinity();

  [[nodiscard]] bool fixed() const { return lower == upper; }
};

/// BFGS within bounds, as a state machine: evaluate point(), tell() the result, and repeat while it is running.
/// It allocates only when constructed. Parameters should be on scales where a change of 1 is large but not absurd.
class QuasiNewton {
 public:
  enum class Status : std::uint8_t { kRunning, kConverged, kUndefinedAtStart, kStalled, kOutOfEvaluations };

  /// With `probes`, each point comes with that many others close by. Their gradients measure the curvature in further
  /// directions, which about halves the number of steps.
  explicit QuasiNewton(int size, int probes = 0);

  /// `inverse_hessian` is a positive definite first guess, or empty. The goal is on the largest free gradient.
  /// `is_near` says that the start and its curvature are those of a like problem's minimum.
  void reset(std::span<const double> start, std::span<const Bounds> bounds, std::span<const double> inverse_hessian,
             double goal, bool is_near = false);

  /// Goes on from the best point within other bounds, keeping what it has learnt of the curvature.
  void resume_within(std::span<const Bounds> bounds, double goal);

  /// From now on a gradient below this also ends a search, if the next step would be a negligible part of a standard
  /// error. It is for a caller who takes that step itself.
  void settle_for(double gradient) { settles_for_ = gradient; }

  /// The point to evaluate; after the end, the best point.
  [[nodiscard]] std::span<const double> point() const { return status_ == Status::kRunning ? trial_ : best_; }
  [[nodiscard]] std::span<const double> probe_points() const { return probe_points_; }
  /// The error that this evaluation may leave in the states. It is loose while the gradient is large.
  [[nodiscard]] double tolerance() const { return tolerance_; }

  /// `ok` is false where the function is undefined.
  Status tell(bool ok, double value, std::span<const double> gradient, std::span<const double> probe_gradients = {});

  // At the best point. NaN if there is none.
  [[nodiscard]] double value() const { return value_; }
  [[nodiscard]] double max_gradient() const { return max_gradient_; }
  /// Zero for parameters that are fixed or pressed against a bound.
  [[nodiscard]] std::span<const double> free_gradient() const { return free_gradient_; }
  /// What it has learnt of the curvature.
  void copy_inverse_hessian(std::vector<double>& whole) const;
  [[nodiscard]] int evaluations() const { return evaluations_; }

 private:
  void accept(double value, std::span<const double> gradient);
  [[nodiscard]] bool is_settled();
  void judge_looseness(double value_again);
  void adapt_reach(double slope);
  void update_curvature(std::span<const double> gradient);
  void make_conjugate_to_last();
  void learn_from_probes(std::span<const double> gradient, std::span<const double> probe_gradients);
  void apply_secant(std::span<const double> move, std::span<const double> change);
  void place_probes();
  void forget_curvature();
  void hold_parameters_at_bounds();
  [[nodiscard]] double tolerance_at(double max_gradient) const;
  void begin_line();
  void shorten_step(bool ok, double value, double slope);
  void place_trial();
  void note_progress();
  [[nodiscard]] bool is_hopeless() const;
  void evaluate_best_again();

  int size_;
  int most_evaluations_;
  std::vector<Bounds> bounds_;
  std::vector<double> best_, gradient_, free_gradient_, trial_, direction_, change_, product_, inverse_;
  std::vector<double> last_move_, last_change_;  // The move is zero if there is none to build on.
  std::vector<double> probe_points_, probe_moves_, probe_changes_;
  int next_probed_ = 0;
  std::vector<bool> held_;
  Status status_ = Status::kRunning;
  double goal_ = 0.0;
  double settles_for_ = 0.0;
  double value_ = 0.0;
  double max_gradient_ = 0.0;
  double slope_ = 0.0;
  double step_ = 0.0;
  double reach_ = 0.0;  // The longest move of any parameter that is trusted at present.
  double tolerance_ = 0.0;
  double best_tolerance_ = 0.0;
  double looseness_ = 1.0;  // Scales the tolerances.
  // When the search last made real progress, and where it then stood.
  int progress_at_ = 0;
  double progress_value_ = 0.0;
  double progress_gradient_ = 0.0;
  int evaluations_ = 0;
  int backtracks_ = 0;
  int restarts_ = 0;
  bool began_near_ = false;
  bool is_near_ = false;  // Until a step fails.
  bool on_line_ = false;
  bool unscaled_ = false;
};

}  // namespace shoal::inference
