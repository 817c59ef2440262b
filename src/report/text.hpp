// What a report says, kept apart from the language that it will be said in.
//
//   say("Fit to {}", name(fleet))    // "Fit to summer survey", or "Ajustement à summer survey"
//   number(14630.2)                  // "14,630", or "14 630"
#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

namespace shoal::report {

struct Text {  // NOLINT(misc-no-recursion): copying one copies its parts.
  enum class Kind : std::uint8_t {
    kVerbatim,  ///< the same in every language, as a user's title or a year is
    kPhrase,    ///< the report's own English, with a {} for each of its parts
    kMessage,   ///< English that a run stored, such as a warning
    kName,      ///< a user's name for something, or one that shoal gave it
    kNumber,    ///< as it is written in English
  };

  Text() = default;
  // NOLINTNEXTLINE(google-explicit-constructor): a literal is a phrase, and any other string must say what it is.
  Text(const char* phrase) : kind(Kind::kPhrase), words(phrase) {}
  Text(Kind its_kind, std::string its_words, std::vector<Text> its_parts = {}, double its_value = 0.0)
      : kind(its_kind), words(std::move(its_words)), parts(std::move(its_parts)), value(its_value) {}

  [[nodiscard]] bool empty() const { return words.empty(); }
  // NOLINTNEXTLINE(misc-no-recursion)
  bool operator==(const Text& other) const { return words == other.words && parts == other.parts; }

  Kind kind = Kind::kVerbatim;
  std::string words;
  std::vector<Text> parts;
  double value = 0.0;  ///< of a number, at full precision
};

template <class... Parts>
Text say(const char* phrase, Parts&&... parts) {
  return {Text::Kind::kPhrase, phrase, {Text(std::forward<Parts>(parts))...}};
}
inline Text verbatim(std::string words) { return {Text::Kind::kVerbatim, std::move(words)}; }
inline Text message(std::string words) { return {Text::Kind::kMessage, std::move(words)}; }
inline Text name(std::string words) { return {Text::Kind::kName, std::move(words)}; }

// Each shows NaN as a dash.

/// To about four significant digits, with its thousands apart.
Text number(double value);
Text decimals(double value, int count);
/// The same, with a sign even if it is positive.
Text change(double value, int count);
/// A year or an age, whose digits stay together.
Text whole(double value);
/// A share, as a percentage with one decimal.
Text percent(double share);
/// With a power of ten, which is left out if it is 0: 2.5 and 7 give 2.5×10⁷.
Text scientific(double value, int power);

}  // namespace shoal::report
