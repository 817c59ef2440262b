#include "studies/processors.hpp"

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <functional>
#include <future>
#include <string_view>
#include <utility>

#include "inference/backend_check.hpp"
#include "io/limits.hpp"
#include "io/text.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/workload.hpp"
#include "runs/shards.hpp"

namespace shoal::studies {
namespace {

/// A device has to be started and checked, and one of its rounds takes milliseconds however few lanes it has. One
/// tile's heaviest step must also end well within a display GPU's watchdog.
bool suits_a_gpu(const Work& work) {
  constexpr std::int64_t kFewestJobs = 256;
  constexpr double kFewestOperations = 3e8;
  constexpr double kHeaviestStep = 5e7;
  const kernels::Schedule& schedule = work.objective.schedule;
  return work.jobs >= kFewestJobs && static_cast<double>(work.jobs) * round_operations(schedule) >= kFewestOperations &&
         heaviest_step(schedule) <= kHeaviestStep;
}

bool is_of_first_release(const RunOptions& options) {
  const Checkpoint& checkpoint = options.checkpoint;
  if (checkpoint.folder.empty() || checkpoint.start_over || options.replay > 0) return false;
  const std::filesystem::path file = runs::checkpoint_file(checkpoint.folder, checkpoint.shard, checkpoint.shards);
  if (!std::filesystem::exists(file)) return false;
  const std::string makers = runs::Ledger(file).note(runs::kMakersNote).value_or("");
  return makers.find("shoal 0.1.1 ") != std::string::npos || makers.find("shoal 0.1.0 ") != std::string::npos;
}

}  // namespace

Processors::Processors(RunOptions options, std::unique_ptr<kernels::GpuSystem> gpus)
    : options_(std::move(options)), system_(std::move(gpus)) {
  constexpr int kMostThreads = 4096;
  if (options_.threads < 0 || options_.threads > kMostThreads) {
    io::refuse({}, "{} threads were asked for. Give 1 to {}, or 0 for one on each core.", options_.threads,
               kMostThreads);
  }
  const std::vector<std::string> sets = kernels::supported_instruction_sets();
  if (!options_.instruction_set.empty() &&
      std::find(sets.begin(), sets.end(), options_.instruction_set) == sets.end()) {
    io::refuse({}, "this processor does not run '{}'. Choose from: {}.", options_.instruction_set, io::join(sets));
  }
  if (options_.backend == Backend::kCpu && !options_.devices.empty()) {
    io::refuse({}, "--device names a GPU, but --backend is cpu. Remove one of them.");
  }
  if (options_.replay < 0 || options_.replay > io::kMaxReplicates)
    io::refuse({}, "--replicate is {}. Give 1 to {}.", options_.replay, io::kMaxReplicates);
  resumes_first_release_ = is_of_first_release(options_);
  cpu_ = kernels::make_cpu_backend(options_.threads, options_.instruction_set);
  if (options_.backend == Backend::kCuda || !options_.devices.empty()) find_gpus();
}

int Processors::threads() const { return options_.threads > 0 ? options_.threads : kernels::available_cores(); }

bool Processors::may_use_gpu() {
  const std::scoped_lock lock(mutex_);
  if (options_.backend != Backend::kCpu && !looked_for_gpus_) find_gpus();
  return !gpus_.empty();
}

void Processors::find_gpus() {
  looked_for_gpus_ = true;
  const std::vector<int>& wanted = options_.devices;
  std::vector<kernels::Gpu> all;
  std::string reason = "no GPU was found";
  try {
    all = system_->list();
  } catch (const kernels::DeviceError& error) {
    reason = error.what();
  }
  for (const int index : all.empty() ? std::vector<int>() : wanted) {
    if (index < 0 || index >= std::ssize(all)) {
      io::refuse({}, "there is no GPU {}. 'shoal doctor' lists the {} that there are, from 0.", index, all.size());
    }
  }
  for (const kernels::Gpu& gpu : all) {
    if (!wanted.empty() && std::find(wanted.begin(), wanted.end(), gpu.index) == wanted.end()) continue;
    if (gpu.problem.empty()) {
      gpus_.push_back(gpu);
    } else {
      reason = fmt::format("GPU {} ({}) cannot be used: {}", gpu.index, gpu.name, gpu.problem);
      warnings_.push_back(reason + ".");
    }
  }
  if (gpus_.empty() && (options_.backend == Backend::kCuda || !wanted.empty())) give_up_on(reason);
}

void Processors::give_up_on(const std::string& reason) {
  if (options_.backend == Backend::kCuda) {
    throw kernels::DeviceError("the CUDA back end cannot run: " + reason +
                               ". Use --backend auto or cpu, or see 'shoal doctor'.");
  }
  warnings_.push_back("a GPU was not used: " + reason + ".");
}

const kernels::Backend* Processors::checked_gpu_backend(const Work& work) {
  const std::scoped_lock lock(mutex_);
  if (!looked_for_gpus_) find_gpus();
  std::erase_if(gpus_, [&](const kernels::Gpu& gpu) {
    std::string fault;
    try {
      const double difference = inference::largest_difference(*cpu_, *system_->make_backend({gpu}, 1), work.objective,
                                                              work.start_states, work.task);
      if (difference <= inference::kBackendTolerance) return false;
      fault = fmt::format("its results differ from the CPU's by {:.1e}", difference);
    } catch (const kernels::DeviceError& error) {
      fault = error.what();
    }
    give_up_on(fmt::format("GPU {} ({}) failed its check: {}", gpu.index, gpu.name, fault));
    return true;
  });
  if (gpus_.empty()) return nullptr;
  return gpu_backends_.emplace_back(system_->make_backend(gpus_, threads())).get();
}

inference::Runner Processors::runner_for(const Work& work) {
  inference::Runner runner;
  runner.backend = cpu_.get();
  runner.on_progress = [this, stage = work.stage](std::int64_t done, std::int64_t total) {
    report_progress(stage, stage.empty() ? 0 : done, stage.empty() ? 0 : total);
  };
  const bool automatic = options_.backend == Backend::kAuto;
  if (automatic ? !suits_a_gpu(work) : options_.backend == Backend::kCpu) return runner;
  if (const kernels::Backend* gpu = checked_gpu_backend(work)) {
    runner.backend = gpu;
    runner.fallback = automatic ? cpu_.get() : nullptr;
    runner.on_fallback = [this](const std::string& fault) {
      const std::scoped_lock lock(mutex_);
      gpus_.clear();
      if (std::exchange(fell_back_, true)) return;
      warnings_.push_back("a GPU failed (" + fault + "), so the CPU took over what was left. No results were lost.");
    };
  }
  return runner;
}

void Processors::report_progress(std::string_view stage, std::int64_t done, std::int64_t total) {
  const std::scoped_lock lock(progress_mutex_);
  if (options_.progress && !options_.progress({stage, done, total})) throw Cancelled();
}

void Processors::record(Outcome& outcome) const {
  const kernels::Backend& used = gpu_backends_.empty() ? *cpu_ : *gpu_backends_.back();
  outcome.summary.set("backend", fell_back_ ? "cuda+cpu" : used.name());
  outcome.summary.set("hardware", used.description());
  outcome.summary.set("seed", static_cast<std::int64_t>(options_.seed));
  outcome.warnings.insert(outcome.warnings.end(), warnings_.begin(), warnings_.end());
}

void for_each_on_threads(Processors& processors, std::string_view stage, std::int64_t count,
                         const std::function<void(std::int64_t)>& job) {
  std::atomic<std::int64_t> next = 0;
  std::mutex mutex;
  std::int64_t done = 0;
  const auto work = [&] {
    for (std::int64_t i = next++; i < count; i = next++) {
      job(i);
      const std::scoped_lock lock(mutex);
      processors.report_progress(stage, ++done, stage.empty() ? 0 : count);
    }
  };
  processors.report_progress(stage, 0, stage.empty() ? 0 : count);
  std::vector<std::future<void>> workers;
  while (std::ssize(workers) < std::min<std::int64_t>(processors.threads(), count))
    workers.push_back(std::async(std::launch::async, work));
  for (std::future<void>& worker : workers) worker.get();
}

}  // namespace shoal::studies
