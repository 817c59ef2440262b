// How `--backend auto` chooses between the CPU and a GPU.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>

#include "inference/fitting.hpp"

namespace shoal::studies {

/// Work that a run has enough of to gain from a GPU.
struct Bulk {
  /// What it is, for people: "refits". One choice holds for all work of a kind. Without one, the work stays on the CPU.
  std::string kind;
  /// About how many evaluations the whole run makes for each job of this batch.
  double evaluations = 1.0;
};

/// About how many evaluations a fit takes from a good start.
inline constexpr double kEvaluationsInFit = 12.0;

/// A batch that is about to run.
struct Work {
  const inference::Objective& objective;
  std::span<const double> start_states;
  const inference::FitTask& task;
  std::int64_t jobs = 1;
  /// What its progress is counted in; empty for work too brief to show.
  std::string stage;
  Bulk bulk;
};

struct BackendChoice {
  bool is_gpu = false;
  std::string reason;
  bool was_timed = false;
};

/// Gives the seconds for each evaluation, from a trial of so many jobs.
using Stopwatch = std::function<double(const kernels::Backend&, const Work&, std::int64_t jobs)>;
double time_trial(const kernels::Backend& backend, const Work& work, std::int64_t jobs);

/// Takes the cheap steps first, so that a small job never starts a driver or a compiler. `has_gpu` starts the driver.
/// `checked_gpu` compiles and checks the work's kernels, and gives null if no device passes.
BackendChoice choose_backend(const Work& work, const kernels::Backend& cpu, const std::function<bool()>& has_gpu,
                             const std::function<const kernels::Backend*()>& checked_gpu, const Stopwatch& stopwatch);

}  // namespace shoal::studies
