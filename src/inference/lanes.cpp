#include "inference/lanes.hpp"

#include <algorithm>
#include <exception>
#include <mutex>
#include <utility>

#include "inference/mailbox.hpp"
#include "inference/thread_pool.hpp"

namespace shoal::inference {
namespace {

constexpr std::int64_t kIdle = -1;

/// What the workers of one run share.
class JobBoard {
 public:
  JobBoard(const Runner& runner, std::int64_t count) : runner_(runner), count_(count) {}

  /// Gives the idle lanes jobs while there are any, and lists those lanes. A GPU's worker has thousands, and a lock for
  /// each would take most of a projection's time.
  void fill(std::vector<std::int64_t>& numbers, std::vector<int>& filled) {
    filled.clear();
    if (std::ranges::find(numbers, kIdle) == numbers.end()) return;
    const std::scoped_lock lock(mutex_);
    for (int lane = 0; lane < std::ssize(numbers) && (next_ < count_ || !returned_.empty()); ++lane) {
      if (numbers[lane] != kIdle) continue;
      numbers[lane] = returned_.empty() ? next_++ : returned_.back();
      if (!returned_.empty()) returned_.pop_back();
      filled.push_back(lane);
    }
  }

  /// False if the run has been stopped.
  bool end_round(int finished) {
    const std::scoped_lock lock(mutex_);
    done_ += finished;
    if (error_) return false;
    if (runner_.on_progress) runner_.on_progress(done_, count_);
    return true;
  }

  /// A device fault returns the worker's jobs for others to take. Any other error stops the run.
  void fail(const std::vector<std::int64_t>& unfinished, int finished, const std::string& device_fault) {
    const std::scoped_lock lock(mutex_);
    done_ += finished;
    std::copy_if(unfinished.begin(), unfinished.end(), std::back_inserter(returned_),
                 [](std::int64_t job) { return job != kIdle; });
    if (!device_fault.empty() && runner_.fallback != nullptr) {
      device_fault_ = device_fault;
    } else if (!error_) {
      error_ = std::current_exception();
    }
  }

  // These are for the time after the workers have ended.
  [[nodiscard]] std::int64_t remaining() const { return count_ - done_; }
  [[nodiscard]] const std::string& device_fault() const { return device_fault_; }
  void rethrow() const {
    if (error_) std::rethrow_exception(error_);
  }

 private:
  const Runner& runner_;
  std::mutex mutex_;
  std::int64_t count_;
  std::int64_t next_ = 0;
  std::int64_t done_ = 0;
  std::vector<std::int64_t> returned_;
  std::exception_ptr error_;
  std::string device_fault_;
};

struct Work {
  const Objective& objective;
  std::span<const double> start_states;
  const std::function<std::unique_ptr<LaneJob>()>& make_job;
  JobBoard& board;
};

class Worker {
 public:
  explicit Worker(const Work& work) : work_(work) {}

  void run(const kernels::Backend& backend, std::int64_t jobs, int index) noexcept {
    try {
      serve(*backend.open(work_.objective.schedule, jobs, index));
    } catch (const kernels::DeviceError& error) {
      work_.board.fail(numbers_, finished_, error.what());
    } catch (...) {
      work_.board.fail(numbers_, finished_, {});
    }
  }

 private:
  void serve(kernels::Batch& batch) {
    Mailbox mailbox(work_.objective, batch, work_.start_states);
    numbers_.assign(batch.lanes(), kIdle);
    filled_.reserve(batch.lanes());
    jobs_.resize(batch.lanes());
    while (refill(mailbox)) {
      batch.run_round();
      for (int lane = 0; lane < batch.lanes(); ++lane) {
        if (numbers_[lane] != kIdle) answer(mailbox, lane);
      }
      if (!work_.board.end_round(std::exchange(finished_, 0))) return;
    }
  }

  /// False when no lane has a job.
  bool refill(Mailbox& mailbox) {
    work_.board.fill(numbers_, filled_);
    for (const int lane : filled_) {
      if (!jobs_[lane]) jobs_[lane] = work_.make_job();
      mailbox.post(lane, jobs_[lane]->start(numbers_[lane]), true);
    }
    return std::ranges::any_of(numbers_, [](std::int64_t job) { return job != kIdle; });
  }

  void answer(Mailbox& mailbox, int lane) {
    const std::optional<Evaluation> evaluation = mailbox.collect(lane);
    if (!evaluation) return;
    if (const std::optional<Request> request = jobs_[lane]->resume(*evaluation)) {
      mailbox.post(lane, *request, false);
      return;
    }
    numbers_[lane] = kIdle;
    ++finished_;
    mailbox.release(lane);
  }

  const Work& work_;
  std::vector<std::int64_t> numbers_;
  std::vector<int> filled_;
  std::vector<std::unique_ptr<LaneJob>> jobs_;
  int finished_ = 0;
};

void run_workers(const kernels::Backend& backend, const Work& work, ThreadPool& pool) {
  const std::int64_t jobs = work.board.remaining();
  pool.run(backend.workers(jobs), [&](int index) { Worker(work).run(backend, jobs, index); });
  work.board.rethrow();
}

class SingleRequest final : public LaneJob {
 public:
  SingleRequest(const Ask& ask, const Tell& tell) : ask_(ask), tell_(tell) {}

  Request start(std::int64_t job) override {
    job_ = job;
    return ask_(job, scratch_);
  }

  std::optional<Request> resume(const Evaluation& evaluation) override {
    tell_(job_, evaluation);
    return std::nullopt;
  }

 private:
  const Ask& ask_;
  const Tell& tell_;
  std::vector<double> scratch_;
  std::int64_t job_ = 0;
};

}  // namespace

void run_jobs(const Runner& runner, const Objective& objective, std::span<const double> start_states,
              std::int64_t count, const std::function<std::unique_ptr<LaneJob>()>& make_job) {
  if (count == 0) return;
  JobBoard board(runner, count);
  const Work work{objective, start_states, make_job, board};
  ThreadPool own;
  ThreadPool& pool = runner.pool != nullptr ? *runner.pool : own;
  run_workers(*runner.backend, work, pool);
  if (board.device_fault().empty()) return;
  if (runner.on_fallback) runner.on_fallback(board.device_fault());
  if (board.remaining() > 0) run_workers(*runner.fallback, work, pool);
  if (board.remaining() > 0) throw kernels::DeviceError(board.device_fault());
}

void evaluate_each(const Runner& runner, const Objective& objective, std::span<const double> start_states,
                   std::int64_t count, const Ask& ask, const Tell& tell) {
  run_jobs(runner, objective, start_states, count, [&] { return std::make_unique<SingleRequest>(ask, tell); });
}

void sort_on(const Runner& runner, std::span<double> values) {
  try {
    runner.backend->sort(values);
  } catch (const kernels::DeviceError& error) {
    if (runner.fallback == nullptr) throw;
    if (runner.on_fallback) runner.on_fallback(error.what());
    runner.fallback->sort(values);
  }
}

}  // namespace shoal::inference
