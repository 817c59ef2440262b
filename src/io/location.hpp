#pragma once

#include <fmt/core.h>

#include <span>
#include <string>
#include <string_view>

#include "shoal/errors.hpp"

namespace shoal::io {

/// Where a user wrote something.
struct Location {
  std::string file;
  int line = 0;

  [[nodiscard]] Location at(int other_line) const { return {file, other_line}; }
  [[nodiscard]] std::string text() const { return line > 0 ? file + ":" + std::to_string(line) : file; }
};

/// Where a value is in a table. Both count from 1; a value that is not from a table has column 0.
struct Place {
  int line = 0;
  int column = 0;
};

/// Throws InputError. The message says what was found, and then what to do.
template <class... Arguments>
[[noreturn]] void refuse(const Location& where, fmt::format_string<Arguments...> message, Arguments&&... arguments) {
  throw InputError(where.file, where.line, fmt::format(message, std::forward<Arguments>(arguments)...));
}

}  // namespace shoal::io
