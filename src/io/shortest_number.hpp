#pragma once

#include <cstddef>

namespace shoal::io {

/// More than any number takes, since digits are copied in whole blocks.
inline constexpr std::size_t kNumberRoom = 32;

/// Writes a finite number with the fewest digits that read back exactly, and gives their end. The text is that of fmt's
/// "{}", in half the time. `out` must have kNumberRoom bytes.
char* write_shortest(char* out, double number);

}  // namespace shoal::io
