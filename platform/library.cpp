#include "platform/library.hpp"

#ifndef _WIN32
#include <dlfcn.h>
#endif

namespace shoal::platform {

#ifdef _WIN32

void* Library::function(const char* /*name*/) const { return nullptr; }

Library load_library(const std::string& /*file*/) { return {nullptr, "shoal loads no libraries on Windows"}; }

#else

void* Library::function(const char* name) const { return dlsym(handle, name); }

Library load_library(const std::string& file) {
  void* const handle = dlopen(file.c_str(), RTLD_NOW | RTLD_LOCAL);
  return {handle, handle == nullptr ? dlerror() : ""};  // NOLINT(concurrency-mt-unsafe): each thread has its own.
}

#endif

}  // namespace shoal::platform
