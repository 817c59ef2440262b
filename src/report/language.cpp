#include "report/language.hpp"

#include <algorithm>
#include <vector>

#include "io/location.hpp"
#include "io/text.hpp"
#include "report/catalogue.hpp"

namespace shoal::report {

Language::Language(std::string_view code) {
  if (code == "fr") {
    french_ = &Catalogue::french();
  } else if (code != "en") {
    io::refuse({}, "there are no reports in '{}'. Give the language as en or fr.", io::excerpt(code));
  }
}

// NOLINTBEGIN(misc-no-recursion): a phrase's parts are as deep as the report's own code nests them.
std::string Language::phrase(const Text& text) {
  std::vector<std::string> parts;
  for (const Text& part : text.parts) parts.push_back((*this)(part));
  const std::string* found = is_french() ? french_->phrase(text.words) : &text.words;
  const bool has_words = std::ranges::any_of(text.words, [](char letter) { return letter >= 'a' && letter <= 'z'; });
  if (found == nullptr && has_words) untranslated_.insert(text.words);
  return fill_holes(found != nullptr ? *found : text.words, parts);
}

std::string Language::operator()(const Text& text) {
  if (text.kind == Text::Kind::kPhrase) return phrase(text);
  if (!is_french() || text.kind == Text::Kind::kVerbatim || text.empty()) return text.words;
  if (text.kind == Text::Kind::kNumber) return french_number(text.words);
  if (text.kind == Text::Kind::kName) return french_->name(text.words);
  const std::optional<std::string> found = french_->message(text.words);
  if (!found) untranslated_.insert(text.words);
  return found.value_or(text.words);
}
// NOLINTEND(misc-no-recursion)

}  // namespace shoal::report
