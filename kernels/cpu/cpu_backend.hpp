#pragma once

#include <memory>
#include <string>
#include <vector>

#include "kernels/backend.hpp"

namespace shoal::kernels {

/// Those of "avx512", "avx2", "neon" and "portable" that this processor runs, fastest first.
std::vector<std::string> supported_instruction_sets();

/// A back end that gives each of `threads` threads (0: one per core) one SIMD vector of lanes.
/// An empty `instruction_set` means the fastest; an unsupported one throws std::invalid_argument.
std::unique_ptr<Backend> make_cpu_backend(int threads = 0, const std::string& instruction_set = {});

}  // namespace shoal::kernels
