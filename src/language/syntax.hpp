// Expressions in R's syntax, read into a tree.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "io/location.hpp"

namespace shoal::language {

inline constexpr std::size_t kMostCharacters = 4000;
inline constexpr int kMostDepth = 100;

/// As in R, an operator is a call of the function with its name: `-`, `<=`, `[` or `if`. `&&` and `||` are read as `&`
/// and `|`.
struct Syntax {
  enum class Kind : std::uint8_t { kNumber, kName, kCall };

  Kind kind = Kind::kNumber;
  double number = 0.0;
  std::string name;
  std::vector<Syntax> arguments;
  std::size_t position = 0;  ///< in the text, from 0
  int depth = 1;             ///< of the tree from here down
};

/// An expression as the user wrote it, for messages.
struct Source {
  std::string text;
  io::Location where;

  /// Throws InputError, and quotes the text from `position` on.
  [[noreturn]] void refuse(std::size_t position, std::string_view problem) const;
};

/// Refuses anything but one whole expression within the limits above.
Syntax parse(const Source& source);

}  // namespace shoal::language
