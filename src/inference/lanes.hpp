// Runs many jobs on one objective. A job is a conversation: it asks for a point, and is told the value and gradient.
//
// Each worker thread owns a batch and gives a lane its next job as soon as the last one ends. A job sees only its
// own lane, so its results do not depend on the lane, the batch or the number of threads.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "inference/objective.hpp"
#include "kernels/backend.hpp"

namespace shoal::inference {

inline constexpr double kTightTolerance = 1e-8;
inline constexpr double kAlways = 1e300;

/// The spans must stay valid until the job is next called.
struct Request {
  std::span<const double> parameters;
  /// Further points near the first, one after another, for spare lanes to evaluate. Only SoloLanes reads them.
  std::span<const double> probes;
  /// Empty to leave the lane's as they are.
  std::span<const double> switches;
  /// Read only from a job's first request: the replicate whose data the lane generates.
  std::optional<std::uint32_t> replicate;
  /// Forget the last mode. A job's first request always does.
  bool fresh = false;
  /// Values from now on cannot be compared with earlier ones, though the last mode is still a good start.
  bool rebased = false;
  /// On the states. The error of the gradient is proportional to it, and that of the value to its square.
  double tolerance = kTightTolerance;
  /// Report if the largest gradient is below this.
  double report_below = 0.0;
  bool wants_variances = false;
  bool wants_states = false;  ///< with the report
  bool wants_factor = false;  ///< with the report
};

/// The spans are valid during the call that receives them.
struct Evaluation {
  bool ok = false;  ///< false if the states have no mode that can be found here; nothing else is then set
  double value = 0.0;
  std::span<const double> gradient;
  int newton_steps = 0;  ///< of the search for the states
  /// Of each probe in turn; NaN for one that failed or was slower than the request itself.
  std::span<const double> probe_gradients;
  bool reported = false;  ///< the rest is empty unless this is true and it was asked for
  std::span<const double> values;
  std::span<const double> residuals;
  std::span<const double> variances;
  std::span<const double> generated;
  std::span<const double> states;
  std::span<const double> factor;  ///< of the Hessian in the states: see kernels::Band
};

/// One lane's side of the conversation, used for job after job. Different lanes may be on different threads.
class LaneJob {
 public:
  LaneJob() = default;
  LaneJob(const LaneJob&) = delete;
  LaneJob& operator=(const LaneJob&) = delete;
  virtual ~LaneJob() = default;

  virtual Request start(std::int64_t job) = 0;
  /// Nothing when the job is finished. A job that a failed device cut short is started again.
  virtual std::optional<Request> resume(const Evaluation& evaluation) = 0;
};

class ThreadPool;

/// Where jobs run, and who watches.
struct Runner {
  const kernels::Backend* backend = nullptr;
  /// Takes over unfinished jobs after a DeviceError. Without one, the error is thrown.
  const kernels::Backend* fallback = nullptr;
  /// Told the reason when that happens.
  std::function<void(const std::string&)> on_fallback;
  /// Called after each round, by one thread at a time. It may throw to stop the run.
  std::function<void(std::int64_t done, std::int64_t total)> on_progress;
  /// Without one, each run starts threads of its own.
  ThreadPool* pool = nullptr;
  /// Of a fit that runs alone. With its own lane they fill a vector of AVX2. Every processor has as many, since they
  /// decide the fit's path, and so its optimum if there are several.
  int probes = 3;
};

/// A runner on the shortest vectors that hold so many lanes.
class NarrowRunner : public Runner {
 public:
  NarrowRunner(const Runner& runner, int lanes) : Runner(runner), own_(backend->narrowed_to(lanes)) {
    if (own_) backend = own_.get();
  }

 private:
  std::unique_ptr<kernels::Backend> own_;
};

/// Runs jobs 0 to count - 1. `start_states` is where fresh searches begin, unless a generator sets it.
void run_jobs(const Runner& runner, const Objective& objective, std::span<const double> start_states,
              std::int64_t count, const std::function<std::unique_ptr<LaneJob>()>& make_job);

/// A job's one request, which may point into `scratch`, and what is done with its answer.
using Ask = std::function<Request(std::int64_t job, std::vector<double>& scratch)>;
using Tell = std::function<void(std::int64_t job, const Evaluation&)>;

/// Runs jobs that are one request each. `tell` is called from several threads at once.
void evaluate_each(const Runner& runner, const Objective& objective, std::span<const double> start_states,
                   std::int64_t count, const Ask& ask, const Tell& tell);

/// Sorts on the runner's back end, or on its fallback if the device fails.
void sort_on(const Runner& runner, std::span<double> values);

}  // namespace shoal::inference
