#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "inference/thread_pool.hpp"
#include "kernels/cuda/gpu_system.hpp"
#include "runs/row_store.hpp"
#include "shoal/shoal.hpp"
#include "studies/backend_choice.hpp"
#include "studies/outcome.hpp"

namespace shoal::studies {

/// The back ends of one run, and the choice between them. Several threads may use it at once.
class Processors {
 public:
  /// Refuses options that this machine cannot meet. Tests pass simulated `gpus`, and a `stopwatch` of their own.
  explicit Processors(RunOptions options, std::unique_ptr<kernels::GpuSystem> gpus = kernels::make_cuda_system(),
                      Stopwatch stopwatch = time_trial);

  /// A GPU is used only after a few lanes of this kind of work have agreed with the CPU.
  [[nodiscard]] inference::Runner runner_for(const Work& work);

  /// Takes up the choices that the ledger's run made before, and from now on tells it of new ones, and of the back
  /// ends that compute its jobs.
  void keep_in(runs::Ledger& ledger);
  /// Ends that. No other thread may be at work.
  void forget_ledger() noexcept { ledger_ = nullptr; }
  /// The jobs that are stored next are computed by the runners that are asked for from now on.
  void begin_stored_jobs();

  /// Throws Cancelled if the user asks to stop.
  void report_progress(std::string_view stage, std::int64_t done, std::int64_t total);

  [[nodiscard]] const RunOptions& options() const { return options_; }
  /// Whether the run goes on from a checkpoint of version 0.1.1 or earlier, whose fit must then be made as it was.
  [[nodiscard]] bool resumes_first_release() const { return first_release_probes_.has_value(); }
  [[nodiscard]] int threads() const;
  [[nodiscard]] bool may_use_gpu();

  /// Runs jobs as for_each_on_threads does.
  [[nodiscard]] runs::Spread on_threads();

  /// Adds the back end that did the work, the seed, and any warnings.
  void record(Outcome& outcome) const;
  [[nodiscard]] inference::ThreadPool& pool() { return pool_; }

 private:
  void find_gpus();
  [[nodiscard]] const kernels::Backend* checked_gpu_backend(const Work& work);
  [[nodiscard]] bool prefers_gpu(const Work& work);
  void note_use(const kernels::Backend& backend);
  void fall_back(const std::string& fault);
  void give_up_on(const std::string& reason);

  RunOptions options_;
  std::unique_ptr<kernels::GpuSystem> system_;
  std::unique_ptr<kernels::Backend> cpu_;
  Stopwatch stopwatch_;
  std::recursive_mutex mutex_;
  std::mutex progress_mutex_;
  std::optional<int> first_release_probes_;
  bool looked_for_gpus_ = false;
  std::vector<kernels::Gpu> gpus_;
  std::vector<std::unique_ptr<kernels::Backend>> gpu_backends_;  // The last has all of gpus_.
  std::set<std::string> checked_kinds_;
  std::map<std::string, BackendChoice> choices_;  // By kind.
  runs::Ledger* ledger_ = nullptr;
  std::set<std::string> storing_backends_;
  bool used_gpu_ = false;
  bool fell_back_ = false;
  std::vector<std::string> warnings_;
  inference::ThreadPool pool_;
};

/// For work that cannot share a tile: the host's own, or jobs whose programs differ. Each thread takes whole jobs.
void for_each_on_threads(Processors& processors, std::string_view stage, std::int64_t count,
                         const std::function<void(std::int64_t)>& job);

}  // namespace shoal::studies
