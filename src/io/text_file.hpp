#pragma once

#include <string>
#include <vector>

#include "io/location.hpp"
#include "kernels/sha256.hpp"

namespace shoal::io {

/// A file as UTF-8 lines without their ends.
struct TextFile {
  std::string name;
  std::vector<std::string> lines;

  /// Of lines[index].
  [[nodiscard]] Location at(std::size_t index) const { return {name, static_cast<int>(index) + 1}; }
};

/// Accepts UTF-8 and UTF-16 with or without a byte-order mark, Windows-1252, and LF, CRLF or CR.
TextFile decode_text(std::string name, std::string bytes);

using kernels::sha256;

}  // namespace shoal::io
