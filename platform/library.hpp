#pragma once

#include <string>

namespace shoal::platform {

struct Library {
  void* handle = nullptr;
  std::string error;  ///< the loader's own words, if there is no handle

  /// Null if it has none of that name.
  [[nodiscard]] void* function(const char* name) const;
};

/// Loads a shared library, which is never unloaded. Only CUDA's are, so on Windows this always fails.
Library load_library(const std::string& file);

}  // namespace shoal::platform
