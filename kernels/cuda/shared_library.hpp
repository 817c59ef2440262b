#pragma once

#include <string>

#include "platform/library.hpp"

namespace shoal::kernels {

/// A library that is loaded when first needed, so that shoal starts where it is not installed. It is never unloaded.
class SharedLibrary {
 public:
  explicit SharedLibrary(const std::string& file);

  /// The loader's own words, which name a missing dependency too. Empty if it was loaded.
  [[nodiscard]] const std::string& error() const { return library_.error; }

  /// Throws DeviceError if the library or the function is not there.
  template <class Function>
  [[nodiscard]] Function* function(const char* name) const {
    return reinterpret_cast<Function*>(find(name));
  }

 private:
  [[nodiscard]] void* find(const char* name) const;

  std::string file_;
  platform::Library library_;
};

/// The function of that name in a library, with the type that its header declares.
#define SHOAL_IN_LIBRARY(library, name) (library).function<decltype(name)>(#name)

}  // namespace shoal::kernels
