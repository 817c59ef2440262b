#include "io/text_file.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>

#include <boost/locale/encoding_utf.hpp>

#include "io/letter_set.hpp"
#include "io/limits.hpp"
#include "io/text.hpp"

namespace shoal::io {
namespace {

/// Nothing if the text is not valid UTF-8 or UTF-16, whichever its type holds.
template <class Letter>
std::optional<std::string> to_utf8(const std::basic_string<Letter>& text) {
  try {
    return boost::locale::conv::utf_to_utf<char>(text, boost::locale::conv::stop);
  } catch (const boost::locale::conv::conversion_error&) {
    return std::nullopt;
  }
}

std::optional<std::string> from_utf16(std::string_view bytes, bool is_little_endian) {
  if (bytes.size() % 2 != 0) return std::nullopt;
  const auto byte = [&](std::size_t i) { return static_cast<unsigned char>(bytes[is_little_endian ? i : i ^ 1U]); };
  std::u16string text;
  for (std::size_t i = 0; i < bytes.size(); i += 2) text += static_cast<char16_t>(byte(i) + 256 * byte(i + 1));
  return to_utf8(text);
}

/// Its bytes are their own code points, except for 32 from 0x80. Five of those are no letter, and become NUL.
std::optional<std::string> from_windows_1252(std::string_view bytes) {
  using std::string_view_literals::operator""sv;
  constexpr std::u16string_view kOthers = u"€\0‚ƒ„…†‡ˆ‰Š‹Œ\0Ž\0\0‘’“”•–—˜™š›œ\0žŸ"sv;
  std::u16string text;
  for (const unsigned char byte : bytes) text += byte >= 0x80U && byte < 0xA0U ? kOthers[byte - 0x80U] : char16_t{byte};
  return to_utf8(text);
}

std::optional<std::string> decode(std::string bytes) {
  const bool two = bytes.size() >= 2;
  if (bytes.starts_with("\xFF\xFE") || (two && bytes[0] != '\0' && bytes[1] == '\0')) return from_utf16(bytes, true);
  if (bytes.starts_with("\xFE\xFF") || (two && bytes[0] == '\0' && bytes[1] != '\0')) return from_utf16(bytes, false);
  if (is_ascii(bytes)) return bytes;
  std::optional<std::string> text = to_utf8(bytes);
  return text ? text : from_windows_1252(bytes);
}

/// Drops byte-order marks, and gives look-alike spaces and minus signs their plain forms.
std::string plain(std::string_view text) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 6> kForms{{{"\xEF\xBB\xBF", ""},
                                                                                 {"\xE2\x80\x8B", ""},
                                                                                 {"\xC2\xA0", " "},
                                                                                 {"\xE2\x80\xAF", " "},
                                                                                 {"\xE2\x80\x89", " "},
                                                                                 {"\xE2\x88\x92", "-"}}};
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
  static constexpr LetterSet kLineEnds("\r\n");
  std::string_view rest = *text;
  const bool is_plain = is_ascii(rest);
  while (!rest.empty()) {
    if (file.lines.size() == kMaxFileLines) {
      refuse({file.name}, "the file has more than {} lines, which is the limit. Check that it is the right one.",
             kMaxFileLines);
    }
    const std::size_t end = kLineEnds.first_in(rest);
    file.lines.push_back(is_plain ? std::string(rest.substr(0, end)) : plain(rest.substr(0, end)));
    rest.remove_prefix(end);
    // A CRLF that was converted once more has two CRs.
    const std::size_t ending = rest.starts_with("\r\r\n") ? 3 : 1 + static_cast<std::size_t>(rest.starts_with("\r\n"));
    rest.remove_prefix(std::min(ending, rest.size()));
  }
  return file;
}

}  // namespace shoal::io
