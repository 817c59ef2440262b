#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "inference/fitting.hpp"
#include "kernels/cuda/gpu_system.hpp"
#include "shoal/shoal.hpp"
#include "studies/outcome.hpp"

namespace shoal::studies {

/// A batch that is about to run.
struct Work {
  const inference::Objective& objective;
  std::span<const double> start_states;
  const inference::FitTask& task;
  std::int64_t jobs = 1;
  /// What its progress is counted in; empty for work too brief to show.
  std::string stage;
};

/// The back ends of one run, and the choice between them. Several threads may use it at once.
class Processors {
 public:
  /// Refuses options that this machine cannot meet. Tests pass simulated `gpus`.
  explicit Processors(RunOptions options, std::unique_ptr<kernels::GpuSystem> gpus = kernels::make_cuda_system());

  /// A GPU is used only after a few lanes of this very work have agreed with the CPU.
  [[nodiscard]] inference::Runner runner_for(const Work& work);

  /// Throws Cancelled if the user asks to stop.
  void report_progress(std::string_view stage, std::int64_t done, std::int64_t total);

  [[nodiscard]] const RunOptions& options() const { return options_; }
  /// Whether the run goes on from a checkpoint of version 0.1.1 or earlier, whose fit must then be made as it was.
  [[nodiscard]] bool resumes_first_release() const { return resumes_first_release_; }
  [[nodiscard]] int threads() const;
  [[nodiscard]] bool may_use_gpu();

  /// Adds the back end that did the work, the seed, and any warnings.
  void record(Outcome& outcome) const;

 private:
  void find_gpus();
  [[nodiscard]] const kernels::Backend* checked_gpu_backend(const Work& work);
  void give_up_on(const std::string& reason);

  RunOptions options_;
  std::unique_ptr<kernels::GpuSystem> system_;
  std::unique_ptr<kernels::Backend> cpu_;
  std::mutex mutex_;
  std::mutex progress_mutex_;
  bool resumes_first_release_ = false;
  bool looked_for_gpus_ = false;
  std::vector<kernels::Gpu> gpus_;
  std::vector<std::unique_ptr<kernels::Backend>> gpu_backends_;
  bool fell_back_ = false;
  std::vector<std::string> warnings_;
};

/// For jobs whose programs differ, so that they cannot share a tile. Each thread takes whole jobs.
void for_each_on_threads(Processors& processors, std::string_view stage, std::int64_t count,
                         const std::function<void(std::int64_t)>& job);

}  // namespace shoal::studies
