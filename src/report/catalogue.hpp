#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "io/value.hpp"

namespace shoal::report {

/// Translations, by their English.
///
/// A result folder stores its warnings and labels as finished English sentences, so that a report can be drawn later in
/// either language. Such a sentence is matched against patterns in which {} stands for anything:
///
///   "{} of {} replicates failed." = "{} répétitions sur {} ont échoué."
///
/// What a hole catches is translated in its turn if it can be, and otherwise kept. If that is a whole sentence, such as
/// an error message, the pattern fails instead, so that no text is half translated.
class Catalogue {
 public:
  /// Read when it is first needed.
  static const Catalogue& french();

  /// Null if there is none.
  [[nodiscard]] const std::string* phrase(const std::string& english) const;
  /// A place or a name and a colon may come before it, or a colon and its particulars after it.
  [[nodiscard]] std::optional<std::string> message(std::string_view english, int depth = 0) const;
  /// Unchanged unless it is one that shoal gives.
  [[nodiscard]] std::string name(std::string_view english) const;

 private:
  struct Pattern {
    std::vector<std::string> between;  ///< the English before, between and after the holes
    std::string translation;
  };

  Catalogue(const io::Value& phrases, const io::Value& stored);
  static std::vector<Pattern> patterns_in(const io::Value& table);
  [[nodiscard]] std::optional<std::string> match(std::span<const Pattern> patterns, std::string_view english,
                                                 int depth) const;
  [[nodiscard]] std::optional<std::string> sentence(std::string_view english, int depth) const;
  [[nodiscard]] std::string caught(std::string_view english, int depth) const;

  std::map<std::string, std::string> phrases_;
  std::vector<Pattern> messages_, joins_, names_;  // As in messages.toml, with the most particular first.
};

/// Each {} takes the next part, and {0} to {9} take that one.
std::string fill_holes(std::string_view pattern, std::span<const std::string> parts);

/// "1 234,5 %" for "1,234.5%", with spaces that do not break.
std::string french_number(std::string_view english);

}  // namespace shoal::report
