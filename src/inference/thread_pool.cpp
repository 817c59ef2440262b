#include "inference/thread_pool.hpp"

#include <utility>

namespace shoal::inference {

ThreadPool::~ThreadPool() {
  const std::scoped_lock lock(mutex_);
  is_closing_ = true;
  has_news_.notify_all();
}

void ThreadPool::run(int count, const std::function<void(int)>& job) {
  if (count == 1) return job(0);
  std::vector<std::future<void>> ends;
  {
    const std::scoped_lock lock(mutex_);
    // Threads come first, so that no job is left waiting if the system refuses one.
    while (threads_.size() < promised_ + count) threads_.emplace_back([this] { serve(); });
    promised_ += count;
    for (int i = 0; i < count; ++i) ends.push_back(waiting_.emplace_back([&job, i] { job(i); }).get_future());
  }
  has_news_.notify_all();
  for (const std::future<void>& end : ends) end.wait();
  {
    const std::scoped_lock lock(mutex_);
    promised_ -= count;
  }
  for (std::future<void>& end : ends) end.get();
}

void ThreadPool::serve() {
  for (std::unique_lock lock(mutex_);; lock.lock()) {
    has_news_.wait(lock, [this] { return is_closing_ || !waiting_.empty(); });
    if (waiting_.empty()) return;
    std::packaged_task<void()> task = std::move(waiting_.front());
    waiting_.pop_front();
    lock.unlock();
    task();
  }
}

}  // namespace shoal::inference
