// Maximum likelihood on an objective: one fit with its standard errors, or a batch of fits.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "inference/curvature.hpp"
#include "inference/lanes.hpp"
#include "inference/quasi_newton.hpp"

namespace shoal::inference {

/// The largest gradients at which a main fit and a refit have converged.
inline constexpr double kMainFitGradient = 1e-4;
inline constexpr double kRefitGradient = 1e-3;

enum class FitStatus : std::uint8_t {
  kConverged,
  kUndefinedAtStart,
  kStalled,
  kOutOfEvaluations,
  kNoHessian,
  kSaddle,
  kUnidentified,
};

/// The word that result files use.
std::string_view status_name(FitStatus status);

struct Start {
  std::vector<double> parameters;
  std::vector<double> inverse_hessian;  ///< may be empty
  /// Tighter bounds, such as hold some parameters still, for rough fits that come before the real one.
  std::vector<std::vector<Bounds>> phases;
  /// After a phase, the curvature starts from `inverse_hessian` again, since what was learnt no longer holds.
  bool forgets_phases = false;
  /// It is the minimum of a like problem, with that one's curvature.
  bool is_near = false;
};

struct FitTask {
  /// Tried in order until one converges.
  std::vector<Start> starts;
  std::vector<Bounds> bounds;
  std::vector<double> switches;
  std::optional<std::uint32_t> replicate;
};

struct Fit {
  FitStatus status = FitStatus::kUndefinedAtStart;
  double nll = 0.0;
  double max_gradient = 0.0;
  int evaluations = 0;
  std::vector<double> parameters;
  std::vector<double> gradient;
  /// At the best point found, converged or not. NaN if the likelihood is undefined there.
  std::vector<double> values;
  std::vector<double> generated;
  std::vector<double> states;  ///< if asked for
  Uncertainty uncertainty;     ///< if asked for
  /// The optimiser's own estimate, if asked for. It is only good for starting another search.
  std::vector<double> learnt_inverse_hessian;

  [[nodiscard]] bool converged() const { return status == FitStatus::kConverged; }
};

struct BatchSettings {
  /// The optimiser goes on to this gradient if it can. A fit that ends below `converged_below` has converged.
  double goal = kRefitGradient;
  double converged_below = kRefitGradient;
  /// A Newton step will follow. The search may then stop short of its goal, if it has converged and that step is tiny.
  bool is_polished = false;
  /// Costs one to three evaluations per parameter, and needs an objective with variances. It does not change the
  /// status.
  bool standard_errors = false;
  bool states = false;
  bool learnt_curvature = false;
};

/// Fits `count` variations of one task, each in a lane of its own.
///
/// `vary` edits the lane's copy of the task for a job; the copy keeps earlier jobs' edits. Its inverse Hessians are
/// empty until it sets them, which stands for the task's own. Both functions are called from several threads at once.
void fit_batch(const Runner& runner, const Objective& objective, std::span<const double> start_states,
               const FitTask& task, const BatchSettings& settings, std::int64_t count,
               const std::function<void(std::int64_t, FitTask&)>& vary,
               const std::function<void(std::int64_t, const Fit&)>& collect);

/// One fit, to the standard of a main fit, with probes and then its Hessian in the other lanes. The objective needs
/// variances. It has converged only if the Hessian's verdict is sound as well.
Fit fit_one(const Runner& runner, const Objective& objective, std::span<const double> start_states, FitTask task);

/// The same result at the task's first start, which is known to be the minimum, with no search.
Fit fit_at(const Runner& runner, const Objective& objective, std::span<const double> start_states, const FitTask& task);

/// Resets to `start` the parameters in which the fit is flat or on a bound. There a gradient vanishes whatever the
/// data, so a fit that began there could never leave.
void pull_back(const Fit& fit, std::span<const Bounds> bounds, std::span<const double> start,
               std::span<double> parameters);

}  // namespace shoal::inference
