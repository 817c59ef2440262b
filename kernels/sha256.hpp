#pragma once

#include <string>
#include <string_view>

namespace shoal::kernels {

/// In hexadecimal.
std::string sha256(std::string_view bytes);

}  // namespace shoal::kernels
