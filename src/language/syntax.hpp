// Expressions and statements in R's syntax, read into a tree.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "io/location.hpp"

namespace shoal::language {

inline constexpr std::size_t kMostCharacters = 4000;
inline constexpr std::size_t kMostProgramCharacters = 200'000;
inline constexpr int kMostDepth = 100;

/// As in R, an operator is a call of the function with its name: `-`, `<=`, `[` or `if`. `&&` and `||` are read as `&`
/// and `|`. So is a statement: `=` (also for `<-`), `~`, `{`, `if`, and `for` with a name, a range and a body.
struct Syntax {
  enum class Kind : std::uint8_t {
    kNumber,
    kName,
    kCall,
    kText,   ///< in quotes; it is kept in `name`
    kEmpty,  ///< an index that is left out, as in x[y, ]
  };

  Kind kind = Kind::kNumber;
  double number = 0.0;
  std::string name;
  std::vector<Syntax> arguments;
  std::size_t position = 0;  ///< in the text, from 0
  int depth = 1;             ///< of the tree from here down
  std::string label;         ///< of an argument that is given by name

  [[nodiscard]] bool is_call(std::string_view function) const { return kind == Kind::kCall && name == function; }
};

/// What the user wrote, for messages.
struct Source {
  std::string text;
  io::Location where;  ///< of a program: its first line
  /// A program has statements, text in quotes, named arguments and arrays. Otherwise it is one expression.
  bool is_program = false;

  [[nodiscard]] io::Location location(std::size_t position) const;
  /// Throws InputError, and shows the text at `position`.
  [[noreturn]] void refuse(std::size_t position, std::string_view problem) const;
};

/// Refuses bad syntax, and text beyond the limits above. A program gives a call of `{`.
Syntax parse(const Source& source);

}  // namespace shoal::language
