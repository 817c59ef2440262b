#pragma once

#include <any>
#include <memory>
#include <mutex>

namespace shoal::kernels {

/// Where a back end keeps what it makes from a schedule, such as machine code, so that all batches and threads share
/// it. That may point into the schedule's tables, so a copy or a move starts empty.
class BackendCache {
 public:
  BackendCache() = default;
  BackendCache(const BackendCache& /*other*/) noexcept {}
  BackendCache& operator=(const BackendCache& other) noexcept {
    if (this != &other) content_.reset();
    return *this;
  }
  ~BackendCache() = default;

  /// Made at the first call. Every call must name the same type, which must guard itself against other threads.
  template <class Content>
  Content& get() const {
    const std::scoped_lock lock(mutex_);
    if (!content_.has_value()) content_ = std::make_shared<Content>();
    return *std::any_cast<const std::shared_ptr<Content>&>(content_);
  }

 private:
  mutable std::mutex mutex_;
  mutable std::any content_;
};

}  // namespace shoal::kernels
