#include "inference/fitting.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <utility>

#include "inference/solo_lanes.hpp"

namespace shoal::inference {
namespace {

constexpr double kMainFitGoal = 1e-5;
constexpr double kRoughGoal = 1.0;

FitStatus status_of(QuasiNewton::Status status) {
  if (status == QuasiNewton::Status::kUndefinedAtStart) return FitStatus::kUndefinedAtStart;
  return status == QuasiNewton::Status::kOutOfEvaluations ? FitStatus::kOutOfEvaluations : FitStatus::kStalled;
}

FitStatus status_of(Uncertainty::Verdict verdict) {
  switch (verdict) {
    case Uncertainty::Verdict::kSound: return FitStatus::kConverged;
    case Uncertainty::Verdict::kSaddle: return FitStatus::kSaddle;
    case Uncertainty::Verdict::kUnidentified: return FitStatus::kUnidentified;
    case Uncertainty::Verdict::kUndefined: break;
  }
  return FitStatus::kNoHessian;
}

void assign(std::vector<double>& target, std::span<const double> source) {
  target.assign(source.begin(), source.end());
}

/// A GPU has thousands of lanes, and these matrices would be most of each one's memory on the host.
FitTask without_curvature(FitTask task) {
  for (Start& start : task.starts) start.inverse_hessian = std::vector<double>();
  return task;
}

struct BatchWork {
  const Objective& objective;
  const FitTask& task;
  const BatchSettings& settings;
  const std::function<void(std::int64_t, FitTask&)>& vary;
  const std::function<void(std::int64_t, const Fit&)>& collect;
  FitTask for_each_lane = without_curvature(task);
};

/// Minimises from each start in turn, gets the report at the best point, and then the curvature if it is wanted.
class FitJob final : public LaneJob {
 public:
  explicit FitJob(const BatchWork& work, int probes = 0)
      : work_(work),
        settings_(work.settings),
        task_(work.for_each_lane),
        minimiser_(work.objective.parameters.count, probes) {
    if (settings_.standard_errors) curvature_ = std::make_unique<Curvature>(work.objective);
    if (settings_.is_polished) minimiser_.settle_for(settings_.converged_below);
  }

  Request start(std::int64_t job) override {
    job_ = job;
    work_.vary(job, task_);
    attempt_ = 0;
    fit_.evaluations = 0;
    Request request = begin_attempt();
    request.switches = task_.switches;
    request.replicate = task_.replicate;
    return request;
  }

  std::optional<Request> resume(const Evaluation& evaluation) override {
    ++fit_.evaluations;
    if (phase_ == Phase::kMinimising) return minimise(evaluation);
    if (phase_ == Phase::kReporting) return take_report(evaluation);
    curvature_->tell(point_++, evaluation);
    return measure_curvature();
  }

 private:
  enum class Phase : std::uint8_t { kMinimising, kReporting, kCurvature };

  [[nodiscard]] Request request_at(std::span<const double> parameters, double tolerance, double report_below) const {
    Request request;
    request.parameters = parameters;
    request.tolerance = tolerance;
    request.report_below = report_below;
    request.wants_states = settings_.states;
    return request;
  }

  [[nodiscard]] Request next_trial() const {
    const double last_gradient = settings_.is_polished ? settings_.converged_below : settings_.goal;
    Request request = request_at(minimiser_.point(), minimiser_.tolerance(),
                                 work_.objective.fixed_effects_only ? 0.0 : last_gradient);
    request.probes = minimiser_.probe_points();
    return request;
  }

  [[nodiscard]] bool is_rough() const { return rough_fit_ < task_.starts[attempt_].phases.size(); }
  [[nodiscard]] std::span<const Bounds> bounds() const {
    return is_rough() ? task_.starts[attempt_].phases[rough_fit_] : task_.bounds;
  }
  [[nodiscard]] double goal() const { return is_rough() ? kRoughGoal : settings_.goal; }

  [[nodiscard]] std::span<const double> first_inverse_hessian() const {
    const std::vector<double>& own = task_.starts[attempt_].inverse_hessian;
    return own.empty() ? work_.task.starts.at(attempt_).inverse_hessian : own;
  }

  Request begin_attempt() {
    const Start& start = task_.starts[attempt_];
    rough_fit_ = 0;
    minimiser_.reset(start.parameters, bounds(), first_inverse_hessian(), goal(), start.is_near);
    phase_ = Phase::kMinimising;
    Request request = next_trial();
    request.fresh = true;
    return request;
  }

  std::optional<Request> minimise(const Evaluation& evaluation) {
    const QuasiNewton::Status status =
        minimiser_.tell(evaluation.ok, evaluation.value, evaluation.gradient, evaluation.probe_gradients);
    if (status == QuasiNewton::Status::kRunning) return next_trial();
    if (is_rough()) {
      ++rough_fit_;
      const Start& start = task_.starts[attempt_];
      assign(shifted_, minimiser_.point());
      start.forgets_phases ? minimiser_.reset(shifted_, bounds(), first_inverse_hessian(), goal())
                           : minimiser_.resume_within(bounds(), goal());
      Request request = next_trial();
      request.rebased = true;
      return request;
    }

    const bool converged = minimiser_.max_gradient() < settings_.converged_below;
    if (converged || attempt_ == 0 || std::isnan(fit_.nll) || minimiser_.value() < fit_.nll) {
      fit_.status = converged ? FitStatus::kConverged : status_of(status);
      fit_.nll = minimiser_.value();
      fit_.max_gradient = minimiser_.max_gradient();
      assign(fit_.parameters, minimiser_.point());
      assign(fit_.gradient, minimiser_.free_gradient());
      if (settings_.learnt_curvature) minimiser_.copy_inverse_hessian(fit_.learnt_inverse_hessian);
    }
    if (!converged && ++attempt_ < std::ssize(task_.starts)) return begin_attempt();
    if (status == QuasiNewton::Status::kConverged && evaluation.reported) return take_report(evaluation);
    phase_ = Phase::kReporting;
    return request_at(fit_.parameters, kTightTolerance, kAlways);
  }

  std::optional<Request> take_report(const Evaluation& evaluation) {
    if (evaluation.reported) {
      assign(fit_.values, evaluation.values);
      assign(fit_.generated, evaluation.generated);
      assign(fit_.states, evaluation.states);
    } else {
      if (fit_.converged()) fit_.status = FitStatus::kStalled;
      fit_.values.assign(work_.objective.values.count, kNan);
      fit_.generated.assign(work_.objective.generated.count, kNan);
      fit_.states.assign(settings_.states ? work_.objective.state_places.size() : 0, kNan);
    }
    if (curvature_ && fit_.converged()) {
      curvature_->reset(fit_.parameters, task_.bounds);
      phase_ = Phase::kCurvature;
      point_ = 0;
      return measure_curvature();
    }
    if (curvature_) fit_.uncertainty.set_undefined(fit_.parameters.size(), fit_.values.size());
    return finish();
  }

  std::optional<Request> measure_curvature() {
    if (point_ == curvature_->points()) {
      if (curvature_->finish(fit_.uncertainty)) return finish();
      point_ = 0;
    }
    return curvature_->request(point_, shifted_);
  }

  std::optional<Request> finish() {
    work_.collect(job_, fit_);
    return std::nullopt;
  }

  const BatchWork& work_;
  const BatchSettings& settings_;
  FitTask task_;
  QuasiNewton minimiser_;
  std::unique_ptr<Curvature> curvature_;
  Fit fit_;
  std::vector<double> shifted_;
  std::int64_t job_ = 0;
  Phase phase_ = Phase::kMinimising;
  int attempt_ = 0;
  std::size_t rough_fit_ = 0;
  int point_ = 0;
};

/// Runs so many requests at points near a fit's estimate.
using EvaluateNear = std::function<void(std::int64_t, const Ask&, const Tell&)>;

void measure_uncertainty(const EvaluateNear& evaluate, const Objective& objective, const FitTask& task, Fit& fit) {
  Curvature curvature(objective);
  curvature.reset(fit.parameters, task.bounds);
  const auto ask = [&](std::int64_t point, std::vector<double>& scratch) {
    Request request = curvature.request(static_cast<int>(point), scratch);
    request.switches = task.switches;
    return request;
  };
  const auto tell = [&](std::int64_t point, const Evaluation& evaluation) {
    curvature.tell(static_cast<int>(point), evaluation);
  };
  for (bool done = false; !done; done = curvature.finish(fit.uncertainty)) evaluate(curvature.points(), ask, tell);
}

/// One Newton step with the measured Hessian, so that the estimate no longer depends on the optimiser's path to it.
void polish(const EvaluateNear& evaluate, const FitTask& task, Fit& fit) {
  const std::size_t size = fit.parameters.size();
  std::vector<double> point = fit.parameters;
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j < size; ++j) point[i] -= fit.uncertainty.inverse_hessian[i * size + j] * fit.gradient[j];
    point[i] = std::clamp(point[i], task.bounds[i].lower, task.bounds[i].upper);
  }
  const auto ask = [&](std::int64_t, std::vector<double>&) {
    return Request{.parameters = point, .switches = task.switches, .report_below = kAlways, .wants_states = true};
  };
  const auto tell = [&](std::int64_t, const Evaluation& evaluation) {
    if (!evaluation.reported) return;
    std::vector<double> gradient(size);
    double largest = 0.0;
    for (std::size_t i = 0; i < size; ++i) {
      const bool inside = task.bounds[i].lower < point[i] && point[i] < task.bounds[i].upper;
      gradient[i] = inside ? evaluation.gradient[i] : fit.gradient[i];
      largest = std::max(largest, std::abs(gradient[i]));
    }
    if (largest >= fit.max_gradient) return;
    fit.nll = evaluation.value;
    fit.max_gradient = largest;
    fit.gradient = std::move(gradient);
    fit.parameters = point;
    assign(fit.values, evaluation.values);
    assign(fit.states, evaluation.states);
  };
  evaluate(1, ask, tell);
}

Fit fit_with_uncertainty(const Runner& given, const Objective& objective, std::span<const double> start_states,
                         const FitTask& task) {
  // Longer vectors would only crowd the cache. Even the Hessian gains less from them than their machine code costs.
  const NarrowRunner runner(given, 1 + given.probes);
  const BatchSettings settings{
      .goal = kMainFitGoal, .converged_below = kMainFitGradient, .is_polished = true, .states = true};
  Fit fit;
  const std::function<void(std::int64_t, FitTask&)> unvaried = [](std::int64_t, FitTask&) {};
  const std::function<void(std::int64_t, const Fit&)> keep = [&](std::int64_t, const Fit& found) { fit = found; };
  const BatchWork work{objective, task, settings, unvaried, keep};
  FitJob job(work, runner.probes);
  SoloLanes lanes(runner, objective, start_states);
  lanes.run(job);
  fit.uncertainty.set_undefined(fit.parameters.size(), fit.values.size());
  if (!std::all_of(fit.states.begin(), fit.states.end(), [](double x) { return std::isfinite(x); })) return fit;
  // Without a search for states the lanes have nothing to hand on, so several threads may share the points.
  const auto evaluate = [&](std::int64_t count, const Ask& ask, const Tell& tell) {
    objective.fixed_effects_only ? evaluate_each(runner, objective, fit.states, count, ask, tell)
                                 : lanes.evaluate_near(fit.states, count, ask, tell);
  };
  measure_uncertainty(evaluate, objective, task, fit);
  if (fit.converged()) fit.status = status_of(fit.uncertainty.verdict);
  if (fit.converged()) polish(evaluate, task, fit);
  return fit;
}

}  // namespace

std::string_view status_name(FitStatus status) {
  switch (status) {
    case FitStatus::kConverged: return "converged";
    case FitStatus::kUndefinedAtStart: return "undefined_at_start";
    case FitStatus::kStalled: return "stalled";
    case FitStatus::kOutOfEvaluations: return "evaluation_limit";
    case FitStatus::kNoHessian: return "no_hessian";
    case FitStatus::kSaddle: return "not_a_minimum";
    case FitStatus::kUnidentified: return "not_identifiable";
  }
  return "unknown";
}

void fit_batch(const Runner& runner, const Objective& objective, std::span<const double> start_states,
               const FitTask& task, const BatchSettings& settings, std::int64_t count,
               const std::function<void(std::int64_t, FitTask&)>& vary,
               const std::function<void(std::int64_t, const Fit&)>& collect) {
  const BatchWork work{objective, task, settings, vary, collect};
  run_jobs(runner, objective, start_states, count, [&] { return std::make_unique<FitJob>(work); });
}

Fit fit_one(const Runner& runner, const Objective& objective, std::span<const double> start_states, FitTask task) {
  constexpr int kMostRestarts = 2;
  constexpr double kGain = 1e-4;
  const Start first = task.starts.back();
  Fit fit = fit_with_uncertainty(runner, objective, start_states, task);
  for (int restart = 0; restart < kMostRestarts && !fit.uncertainty.inverse_hessian.empty(); ++restart) {
    // The measured Hessian may get further than the optimiser's own estimate of it did. And a parameter that has run
    // out onto a plateau, as a correlation does near 0, may have passed a lower minimum on the way.
    Start start{fit.parameters, fit.uncertainty.inverse_hessian};
    const bool steep = fit.max_gradient >= kMainFitGradient;
    if (!steep) pull_back(fit, task.bounds, first.parameters, start.parameters);
    if (!steep && start.parameters == fit.parameters) break;
    task.starts = {std::move(start)};
    Fit other = fit_with_uncertainty(runner, objective, fit.states, task);
    fit.evaluations = other.evaluations += fit.evaluations;
    if (!(other.nll < fit.nll + (steep ? kGain : -kGain))) break;
    fit = std::move(other);
  }
  return fit;
}

Fit fit_at(const Runner& runner, const Objective& objective, std::span<const double> start_states,
           const FitTask& task) {
  Fit fit;
  const auto ask = [&](std::int64_t, std::vector<double>&) {
    return Request{.parameters = task.starts[0].parameters, .report_below = kAlways, .wants_states = true};
  };
  evaluate_each(runner, objective, start_states, 1, ask, [&](std::int64_t, const Evaluation& found) {
    if (!found.reported) return;
    QuasiNewton judge(objective.parameters.count);
    judge.reset(task.starts[0].parameters, task.bounds, {}, kRefitGradient);
    judge.tell(true, found.value, found.gradient);
    fit = {FitStatus::kStalled, found.value, judge.max_gradient(), 1, task.starts[0].parameters};
    assign(fit.gradient, judge.free_gradient());
    assign(fit.values, found.values);
    assign(fit.states, found.states);
  });
  if (fit.parameters.empty()) return fit;
  measure_uncertainty(std::bind_front(evaluate_each, std::cref(runner), std::cref(objective), std::span(fit.states)),
                      objective, task, fit);
  if (fit.max_gradient < kRefitGradient) fit.status = status_of(fit.uncertainty.verdict);
  return fit;
}

void pull_back(const Fit& fit, std::span<const Bounds> bounds, std::span<const double> start,
               std::span<double> parameters) {
  for (const int flat : fit.uncertainty.flat_parameters) parameters[flat] = start[flat];
  for (std::size_t i = 0; i < bounds.size(); ++i) {
    if (!bounds[i].fixed() && (fit.parameters[i] <= bounds[i].lower || fit.parameters[i] >= bounds[i].upper))
      parameters[i] = start[i];
  }
}

}  // namespace shoal::inference
