// The source that NVRTC would be given, compiled for the host.
#pragma once

#include <string>

#include "tests/simulated_gpu/calling_team.hpp"

namespace shoal::testing {

/// Keeps what it compiles in the build folder. Throws if the compiler fails.
HostKernel* compile_for_host(const std::string& source);

}  // namespace shoal::testing
