#pragma once

#include <string>
#include <string_view>

namespace shoal::report {

/// Any text as the content of an element or a quoted attribute, in HTML or SVG.
inline std::string escape(std::string_view text) {
  std::string safe;
  for (const char letter : text) {
    switch (letter) {
      case '&': safe += "&amp;"; break;
      case '<': safe += "&lt;"; break;
      case '>': safe += "&gt;"; break;
      case '"': safe += "&quot;"; break;
      case '\'': safe += "&#39;"; break;
      // XML has no way to write most control characters.
      default: safe += static_cast<unsigned char>(letter) < ' ' && letter != '\n' ? ' ' : letter;
    }
  }
  return safe;
}

}  // namespace shoal::report
