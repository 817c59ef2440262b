#pragma once

#include <set>
#include <string>
#include <string_view>

#include "report/text.hpp"

namespace shoal::report {

class Catalogue;

/// Says a report's texts in English or in French. The French is in french/*.toml.
class Language {
 public:
  /// Refuses a code other than "en" and "fr".
  explicit Language(std::string_view code);

  /// What has no translation stays in English, and is noted.
  std::string operator()(const Text& text);

  [[nodiscard]] const char* code() const { return is_french() ? "fr" : "en"; }
  [[nodiscard]] bool is_french() const { return french_ != nullptr; }
  [[nodiscard]] const std::set<std::string>& untranslated() const { return untranslated_; }

 private:
  std::string phrase(const Text& text);

  const Catalogue* french_ = nullptr;
  std::set<std::string> untranslated_;
};

}  // namespace shoal::report
