#include "kernels/cuda/shared_library.hpp"

#include "kernels/backend.hpp"

namespace shoal::kernels {

SharedLibrary::SharedLibrary(const std::string& file) : file_(file), library_(platform::load_library(file)) {}

void* SharedLibrary::find(const char* name) const {
  if (library_.handle == nullptr) throw DeviceError(file_ + " cannot be loaded (" + library_.error + ")");
  void* const found = library_.function(name);
  if (found == nullptr) throw DeviceError(file_ + " has no function " + name);
  return found;
}

}  // namespace shoal::kernels
