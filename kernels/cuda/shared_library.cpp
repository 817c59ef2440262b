#include "kernels/cuda/shared_library.hpp"

#include <dlfcn.h>

#include "kernels/backend.hpp"

namespace shoal::kernels {

SharedLibrary::SharedLibrary(const std::string& file)
    : file_(file),
      handle_(dlopen(file.c_str(), RTLD_NOW | RTLD_LOCAL)),
      error_(handle_ == nullptr ? dlerror() : "") {}  // NOLINT(concurrency-mt-unsafe): glibc keeps it for each thread.

void* SharedLibrary::find(const char* name) const {
  if (handle_ == nullptr) throw DeviceError(file_ + " cannot be loaded (" + error_ + ")");
  void* const found = dlsym(handle_, name);
  if (found == nullptr) throw DeviceError(file_ + " has no function " + name);
  return found;
}

}  // namespace shoal::kernels
