#include "inference/thread_pool.hpp"

#include <atomic>
#include <latch>
#include <mutex>
#include <set>
#include <stdexcept>
#include <thread>

#include <gtest/gtest.h>

namespace shoal::inference {
namespace {

TEST(ThreadPool, RunsAllJobsAtOnceAndKeepsItsThreads) {
  ThreadPool pool;
  std::mutex mutex;
  std::set<std::thread::id> threads;
  for (int turn = 0; turn < 50; ++turn) {
    std::latch all_here(5);
    pool.run(5, [&](int) {
      all_here.arrive_and_wait();
      const std::scoped_lock lock(mutex);
      threads.insert(std::this_thread::get_id());
    });
  }
  EXPECT_EQ(threads.size(), 5U);
  EXPECT_FALSE(threads.contains(std::this_thread::get_id()));
}

TEST(ThreadPool, AJobMayShareOutWorkOfItsOwn) {
  ThreadPool pool;
  std::latch all_here(12);
  std::atomic<int> sum = 0;
  pool.run(3, [&](int outer) {
    pool.run(4, [&](int inner) {
      all_here.arrive_and_wait();
      sum += 4 * outer + inner;
    });
  });
  EXPECT_EQ(sum, 66);
}

TEST(ThreadPool, ThrowsOnlyAfterEveryJobHasEnded) {
  ThreadPool pool;
  std::atomic<int> ended = 0;
  const auto job = [&](int i) {
    if (i == 0) throw std::runtime_error("the first");
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
    ++ended;
  };
  EXPECT_THROW(pool.run(4, job), std::runtime_error);
  EXPECT_EQ(ended, 3);
}

}  // namespace
}  // namespace shoal::inference
