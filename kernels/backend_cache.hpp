#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <typeindex>

namespace shoal::kernels {

/// Where a back end keeps what it makes from a schedule, such as machine code, so that all batches and threads share
/// it. That may point into the schedule's tables, so a copy or a move starts empty.
class BackendCache {
 public:
  BackendCache() = default;
  BackendCache(const BackendCache& /*other*/) noexcept {}
  BackendCache& operator=(const BackendCache& other) noexcept {
    if (this != &other) contents_.clear();
    return *this;
  }
  ~BackendCache() = default;

  /// Made at the first call for each type, which must guard itself against other threads.
  template <class Content>
  Content& get() const {
    const std::scoped_lock lock(mutex_);
    std::shared_ptr<void>& content = contents_[typeid(Content)];
    if (!content) content = std::make_shared<Content>();
    return *static_cast<Content*>(content.get());
  }

 private:
  mutable std::mutex mutex_;
  mutable std::map<std::type_index, std::shared_ptr<void>> contents_;
};

}  // namespace shoal::kernels
