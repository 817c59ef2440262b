#include "io/text_file.hpp"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>

#include "io/limits.hpp"
#include "io/text.hpp"

namespace shoal::io {
namespace {

std::optional<std::string> to_utf8(std::string bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  std::string text(3 * bytes.size(), '\0');
  char* in = bytes.data();
  char* out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  if (in_left != 0) return std::nullopt;
  text.resize(text.size() - out_left);
  return text;
}

bool is_ascii(std::string_view text) {
  return std::all_of(text.begin(), text.end(), [](unsigned char byte) { return byte < 0x80U; });
}

std::optional<std::string> decode(std::string bytes) {
  const bool two = bytes.size() >= 2;
  if (bytes.starts_with("\xFF\xFE") || (two && bytes[0] != '\0' && bytes[1] == '\0')) return to_utf8(bytes, "UTF-16LE");
  if (bytes.starts_with("\xFE\xFF") || (two && bytes[0] == '\0' && bytes[1] != '\0')) return to_utf8(bytes, "UTF-16BE");
  if (is_ascii(bytes)) return bytes;
  std::optional<std::string> text = to_utf8(bytes, "UTF-8");
  return text ? text : to_utf8(bytes, "WINDOWS-1252");
}

/// Drops byte-order marks, and gives look-alike spaces and minus signs their plain forms.
std::string plain(std::string_view text) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 6> kForms{{{"\xEF\xBB\xBF", ""},
                                                                                 {"\xE2\x80\x8B", ""},
                                                                                 {"\xC2\xA0", " "},
                                                                                 {"\xE2\x80\xAF", " "},
                                                                                 {"\xE2\x80\x89", " "},
                                                                                 {"\xE2\x88\x92", "-"}}};
  if (is_ascii(text)) return std::string(text);
  std::string result;
  while (!text.empty()) {
    const auto* form = kForms.end();
    if (static_cast<unsigned char>(text.front()) >= 0x80U) {
      form = std::find_if(kForms.begin(), kForms.end(), [&](const auto& one) { return text.starts_with(one.first); });
    }
    result += form == kForms.end() ? text.substr(0, 1) : form->second;
    text.remove_prefix(form == kForms.end() ? 1 : form->first.size());
  }
  return result;
}

}  // namespace

TextFile decode_text(std::string name, std::string bytes) {
  TextFile file{std::move(name), {}};
  if (bytes.ends_with('\x1A')) bytes.pop_back();  // The end-of-file mark of DOS editors.
  const std::optional<std::string> text = decode(std::move(bytes));
  if (!text || text->find('\0') != std::string::npos) {
    refuse({file.name},
           "this is not a text file in UTF-8, UTF-16 or Windows-1252. If it is a workbook, save it as .xlsx or CSV.");
  }
  std::string_view rest = *text;
  while (!rest.empty()) {
    if (file.lines.size() == kMaxFileLines) {
      refuse({file.name}, "the file has more than {} lines, which is the limit. Check that it is the right one.",
             kMaxFileLines);
    }
    const auto is_line_end = [](char letter) { return letter == '\r' || letter == '\n'; };
    const std::size_t end = std::find_if(rest.begin(), rest.end(), is_line_end) - rest.begin();
    file.lines.push_back(plain(rest.substr(0, end)));
    rest.remove_prefix(end);
    // A CRLF that was converted once more has two CRs.
    const std::size_t ending = rest.starts_with("\r\r\n") ? 3 : 1 + static_cast<std::size_t>(rest.starts_with("\r\n"));
    rest.remove_prefix(std::min(ending, rest.size()));
  }
  return file;
}

}  // namespace shoal::io
