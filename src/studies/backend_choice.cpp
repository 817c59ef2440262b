#include "studies/backend_choice.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "inference/backend_check.hpp"
#include "kernels/cuda/device_plan.hpp"
#include "kernels/workload.hpp"

namespace shoal::studies {

double time_trial(const kernels::Backend& backend, const Work& work, std::int64_t jobs) {
  return inference::seconds_per_evaluation(backend, work.objective, work.start_states, work.task, jobs);
}

BackendChoice choose_backend(const Work& work, const kernels::Backend& cpu, const std::function<bool()>& has_gpu,
                             const std::function<const kernels::Backend*()>& checked_gpu, const Stopwatch& stopwatch) {
  constexpr std::int64_t kFewestJobs = 256;
  constexpr double kFewestOperations = 1e9;
  constexpr double kHeaviestStep = 5e7;       // One tile's must end well within a display GPU's watchdog.
  constexpr double kSecondsToStart = 2.0;     // A device's context, and its check.
  constexpr double kSecondsToCompile = 1e-3;  // Each instruction, if the cache lacks it.
  constexpr double kOperationsInTrial = 2e10;

  const double operations = round_operations(work.objective.schedule);
  const double evaluations = static_cast<double>(work.jobs) * work.bulk.evaluations;
  if (work.jobs < kFewestJobs) return {false, fmt::format("{} jobs at a time are too few for a GPU", work.jobs)};
  if (evaluations * operations < kFewestOperations) return {false, "there is too little work for a GPU"};
  if (heaviest_step(work.objective.schedule) > kHeaviestStep)
    return {false, "a step would keep a GPU busy for too long"};
  if (!has_gpu()) return {false, "there is no GPU to use"};

  const std::int64_t workers = cpu.workers(work.jobs);
  static_cast<void>(stopwatch(cpu, work, 8 * workers));  // The first rounds write machine code.
  const double on_cpu = evaluations * stopwatch(cpu, work, std::min(work.jobs, 64 * workers));
  const auto to_compile = static_cast<double>(kernels::DevicePlan::of(work.objective.schedule)->schedule.code.size());
  if (on_cpu < kSecondsToStart + kSecondsToCompile * to_compile)
    return {false, fmt::format("the CPU needs about {:.2g} s, which is less than a GPU takes to prepare", on_cpu),
            true};

  const kernels::Backend* const gpu = checked_gpu();
  if (gpu == nullptr) return {false, "no GPU passed its check"};
  const auto affordable = static_cast<std::int64_t>(std::min(kOperationsInTrial / operations, 1e5));
  const double on_gpu = evaluations * stopwatch(*gpu, work, std::min(work.jobs, std::max(affordable, kFewestJobs)));
  return {on_gpu < on_cpu,
          fmt::format("a brief trial gave about {:.3g} s on the GPU and {:.3g} s on the CPU ({})", on_gpu, on_cpu,
                      cpu.description()),
          true};
}

}  // namespace shoal::studies
