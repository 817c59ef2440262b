#include "studies/processors.hpp"

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <functional>
#include <optional>
#include <string_view>
#include <utility>

#include "inference/backend_check.hpp"
#include "io/json.hpp"
#include "io/limits.hpp"
#include "io/text.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "platform/cores.hpp"
#include "runs/shards.hpp"

namespace shoal::studies {
namespace {

io::Value table_of(const std::map<std::string, BackendChoice>& choices) {
  io::Value all = io::Value::table();
  for (const auto& [kind, choice] : choices) {
    io::Value& entry = all.set(kind, io::Value::table());
    entry.set("backend", choice.is_gpu ? "cuda" : "cpu");
    entry.set("reason", choice.reason);
  }
  return all;
}

/// If the run goes on from a checkpoint of the first release, the probes that its fit had: one in each spare lane.
std::optional<int> probes_of_first_release(const RunOptions& options) {
  const Checkpoint& checkpoint = options.checkpoint;
  if (checkpoint.folder.empty() || checkpoint.start_over || options.replay > 0) return std::nullopt;
  const std::filesystem::path file = runs::checkpoint_file(checkpoint.folder, checkpoint.shard, checkpoint.shards);
  if (!std::filesystem::exists(file)) return std::nullopt;
  for (const std::string& maker : io::split(runs::Ledger(file).note(runs::kMakersNote).value_or(""), ";")) {
    if (maker.starts_with("shoal 0.1.1 ") || maker.starts_with("shoal 0.1.0 "))
      return maker.ends_with("avx512") ? 7 : maker.ends_with("avx2") ? 3 : 0;
  }
  return std::nullopt;
}

}  // namespace

Processors::Processors(RunOptions options, std::unique_ptr<kernels::GpuSystem> gpus, Stopwatch stopwatch)
    : options_(std::move(options)), system_(std::move(gpus)), stopwatch_(std::move(stopwatch)) {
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
  first_release_probes_ = probes_of_first_release(options_);
  cpu_ = kernels::make_cpu_backend(options_.threads, options_.instruction_set);
  if (options_.backend == Backend::kCuda || !options_.devices.empty()) find_gpus();
}

int Processors::threads() const { return options_.threads > 0 ? options_.threads : platform::available_cores(); }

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

/// Each kind of work is checked once, with the first of it.
const kernels::Backend* Processors::checked_gpu_backend(const Work& work) {
  if (!may_use_gpu()) return nullptr;
  if (gpu_backends_.empty()) gpu_backends_.push_back(system_->make_backend(gpus_, threads()));
  if (!checked_kinds_.insert(work.bulk.kind).second) return gpu_backends_.back().get();
  const bool is_alone = gpus_.size() == 1;
  const std::size_t failed = std::erase_if(gpus_, [&](const kernels::Gpu& gpu) {
    std::string fault;
    try {
      const std::unique_ptr<kernels::Backend> own = is_alone ? nullptr : system_->make_backend({gpu}, 1);
      const double difference = inference::largest_difference(*cpu_, own ? *own : *gpu_backends_.back(), work.objective,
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
  if (failed > 0) gpu_backends_.push_back(system_->make_backend(gpus_, threads()));
  return gpu_backends_.back().get();
}

bool Processors::prefers_gpu(const Work& work) {
  if (options_.backend != Backend::kAuto) return options_.backend == Backend::kCuda;
  if (work.bulk.kind.empty()) return false;
  if (const auto made = choices_.find(work.bulk.kind); made != choices_.end()) return made->second.is_gpu;
  BackendChoice& choice = choices_[work.bulk.kind];
  try {
    choice = choose_backend(
        work, *cpu_, [&] { return may_use_gpu(); }, [&] { return checked_gpu_backend(work); }, stopwatch_);
  } catch (const kernels::DeviceError& error) {
    gpus_.clear();
    give_up_on(error.what());
    choice.reason = "the GPU failed in its trial";
  }
  if (ledger_ != nullptr) ledger_->set_note(runs::kChoicesNote, io::to_json(table_of(choices_)));
  return choice.is_gpu;
}

void Processors::keep_in(runs::Ledger& ledger) {
  const std::scoped_lock lock(mutex_);
  ledger_ = &ledger;
  if (options_.backend != Backend::kAuto) return;
  const io::Value earlier = io::parse_json(ledger.note(runs::kChoicesNote).value_or("{}")).value_or(io::Value());
  for (const io::Value& entry : earlier.entries()) {
    BackendChoice& choice = choices_[entry.key()] = {entry["backend"].text() == "cuda", entry["reason"].text()};
    choice.was_timed = choice.is_gpu;
    if (choice.is_gpu && !may_use_gpu())
      give_up_on("this run's " + entry.key() + " began on one, but there is none here");
  }
}

void Processors::begin_stored_jobs() {
  const std::scoped_lock lock(mutex_);
  storing_backends_.clear();
}

void Processors::note_use(const kernels::Backend& backend) {
  used_gpu_ = used_gpu_ || &backend != cpu_.get();
  if (storing_backends_.insert(backend.name()).second && ledger_ != nullptr)
    ledger_->set_backend(io::join(std::vector(storing_backends_.rbegin(), storing_backends_.rend()), "+"));
}

void Processors::fall_back(const std::string& fault) {
  const std::scoped_lock lock(mutex_);
  gpus_.clear();
  note_use(*cpu_);
  if (std::exchange(fell_back_, true)) return;
  warnings_.push_back("a GPU failed (" + fault + "), so the CPU took over what was left. No results were lost.");
}

inference::Runner Processors::runner_for(const Work& work) {
  const std::scoped_lock lock(mutex_);
  inference::Runner runner;
  runner.backend = cpu_.get();
  runner.pool = &pool_;
  runner.probes = first_release_probes_.value_or(runner.probes);
  runner.on_progress = [this, stage = work.stage](std::int64_t done, std::int64_t total) {
    report_progress(stage, stage.empty() ? 0 : done, stage.empty() ? 0 : total);
  };
  if (const kernels::Backend* gpu = prefers_gpu(work) ? checked_gpu_backend(work) : nullptr) {
    runner.backend = gpu;
    runner.fallback = options_.backend == Backend::kAuto ? cpu_.get() : nullptr;
    runner.on_fallback = [this](const std::string& fault) { fall_back(fault); };
  }
  note_use(*runner.backend);
  return runner;
}

void Processors::report_progress(std::string_view stage, std::int64_t done, std::int64_t total) {
  const std::scoped_lock lock(progress_mutex_);
  if (options_.progress && !options_.progress({stage, done, total})) throw Cancelled();
}

void Processors::record(Outcome& outcome) const {
  const kernels::Backend& used = used_gpu_ ? *gpu_backends_.back() : *cpu_;
  outcome.summary.set("backend", fell_back_ ? "cuda+cpu" : used.name());
  outcome.summary.set("hardware", used.description());
  if (!choices_.empty()) outcome.summary.set("backend_choices", table_of(choices_));
  for (const auto& [kind, choice] : choices_) {
    if (choice.was_timed)
      outcome.text +=
          fmt::format("The {} was chosen for the {}: {}.\n", choice.is_gpu ? "GPU" : "CPU", kind, choice.reason);
  }
  outcome.threads = threads();
  outcome.summary.set("seed", static_cast<std::int64_t>(options_.seed));
  outcome.warnings.insert(outcome.warnings.end(), warnings_.begin(), warnings_.end());
  if (const std::string caution = used.caution(); !caution.empty()) outcome.warnings.push_back(caution + ".");
}

runs::Spread Processors::on_threads() {
  return [this](std::int64_t count, const std::function<void(std::int64_t)>& job) {
    for_each_on_threads(*this, {}, count, job);
  };
}

void for_each_on_threads(Processors& processors, std::string_view stage, std::int64_t count,
                         const std::function<void(std::int64_t)>& job) {
  // Thousands of brief jobs would spend their time on the locks, so each thread takes several at once.
  const std::int64_t stride = stage.empty() ? count / (16 * std::int64_t{processors.threads()}) + 1 : 1;
  std::atomic<std::int64_t> next = 0;
  std::mutex mutex;
  std::int64_t done = 0;
  const auto work = [&](int) {
    for (std::int64_t first = next.fetch_add(stride); first < count; first = next.fetch_add(stride)) {
      for (std::int64_t i = first; i < std::min(first + stride, count); ++i) job(i);
      const std::scoped_lock lock(mutex);
      processors.report_progress(stage, ++done, stage.empty() ? 0 : count);
    }
  };
  processors.report_progress(stage, 0, stage.empty() ? 0 : count);
  processors.pool().run(static_cast<int>(std::min<std::int64_t>(processors.threads(), count)), work);
}

}  // namespace shoal::studies
