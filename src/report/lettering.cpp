#include "report/lettering.hpp"

namespace shoal::report {
namespace {

/// In units of the font size. A letter beyond ASCII counts at its first byte.
double letter_width(char letter) {
  const auto byte = static_cast<unsigned char>(letter);
  if (byte >= 0x80U) return byte < 0xC0U ? 0.0 : byte < 0xC4U ? 0.62 : byte < 0xE0U ? 0.78 : 1.05;
  if (std::string_view("ijlftI.,:;'|!/ ").find(letter) != std::string_view::npos) return 0.3;
  if (std::string_view("r()[]-\"").find(letter) != std::string_view::npos) return 0.37;
  if (std::string_view("mwMW%@").find(letter) != std::string_view::npos) return 0.98;
  return (letter >= 'A' && letter <= 'Z') || letter == '&' ? 0.78 : 0.59;
}

/// How many bytes fit.
std::size_t fitting(std::string_view text, double size, double width) {
  std::size_t end = 0;
  for (double used = 0.0; end < text.size(); ++end) {
    used += size * letter_width(text[end]);
    if (used > width && end > 0 && letter_width(text[end]) > 0.0) break;
  }
  return end;
}

}  // namespace

double text_width(std::string_view text, double size) {
  double width = 0.0;
  for (const char letter : text) width += size * letter_width(letter);
  return width;
}

std::vector<std::string> wrapped(std::string_view text, double size, double width, int most) {
  std::vector<std::string> lines;
  while (!text.empty()) {
    std::size_t end = fitting(text, size, width);
    if (end < text.size() && std::ssize(lines) + 1 == most) {
      lines.push_back(std::string(text.substr(0, fitting(text, size, width - size))) + "\u2026");
      break;
    }
    if (const std::size_t space = text.rfind(' ', end);
        end < text.size() && space != std::string_view::npos && space > 0)
      end = space;
    lines.emplace_back(text.substr(0, end));
    text.remove_prefix(end < text.size() && text[end] == ' ' ? end + 1 : end);
  }
  return lines;
}

}  // namespace shoal::report
