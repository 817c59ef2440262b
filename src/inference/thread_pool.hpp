#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <future>
#include <mutex>
#include <thread>
#include <vector>

namespace shoal::inference {

/// Threads that are kept between jobs. A closed loop shares out work twice a year, and starting 16 threads takes longer
/// than much of that work. It has as many as were ever needed at once, so work may be shared out from within a job.
class ThreadPool {
 public:
  ThreadPool() = default;
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool();

  /// Calls `job` with each number below `count`, all at the same time. When all have ended, it throws the error of the
  /// first that had one. A single job runs on the calling thread.
  void run(int count, const std::function<void(int)>& job);

 private:
  void serve();

  std::mutex mutex_;
  std::condition_variable has_news_;
  std::deque<std::packaged_task<void()>> waiting_;
  std::size_t promised_ = 0;  // Jobs of the calls that have not yet returned.
  bool is_closing_ = false;
  std::vector<std::jthread> threads_;  // Last, so that they end before the rest goes.
};

}  // namespace shoal::inference
