#pragma once

#include <array>
#include <cstddef>
#include <string_view>

namespace shoal::io {

/// For searching text. The standard's find_first_of calls a function for each letter.
class LetterSet {
 public:
  constexpr explicit LetterSet(std::string_view letters) {
    for (const char letter : letters) has_[static_cast<unsigned char>(letter)] = true;
  }

  [[nodiscard]] constexpr bool has(char letter) const { return has_[static_cast<unsigned char>(letter)]; }

  /// The first position from `start` that has one of them, or else the text's size.
  [[nodiscard]] constexpr std::size_t first_in(std::string_view text, std::size_t start = 0) const {
    while (start < text.size() && !has(text[start])) ++start;
    return start;
  }

  /// The same for any other letter.
  [[nodiscard]] constexpr std::size_t first_other_in(std::string_view text, std::size_t start = 0) const {
    while (start < text.size() && has(text[start])) ++start;
    return start;
  }

 private:
  std::array<bool, 256> has_{};
};

}  // namespace shoal::io
