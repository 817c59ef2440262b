// Tables as a reader sees them: with worded headings, and rounded numbers.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "report/language.hpp"
#include "report/rows.hpp"
#include "report/text.hpp"

namespace shoal::report {

/// How well something has done, from best to worst.
enum class Tone : std::uint8_t { kNone, kGood, kMixed, kBad };

struct Listing {
  std::string name;  ///< of its download: letters, digits and hyphens
  Text title;
  Text caption;
  std::vector<Text> headings;
  std::vector<std::vector<Text>> rows;
  /// How many of the first columns say what a row is about. They are repeated if the table is too wide for one piece.
  std::size_t keys = 1;
  /// If there are any, one for each row. They colour its cell in `toned_column`.
  std::vector<Tone> tones;
  std::size_t toned_column = 0;

  [[nodiscard]] bool holds_numbers(std::size_t column) const;
};

/// One column of a listing.
struct Shown {
  Text heading;
  std::function<Text(const Rows&)> cell;

  /// From a column of numbers, or of text.
  static Shown of(Text heading, std::string column, Text (*format)(double) = number);
  static Shown of(Text heading, std::string column, Text (*format)(std::string));
};

/// A row for each of `rows`. A column with nothing in it is left out.
Listing list_rows(Listing listing, const std::vector<Rows>& rows, const std::vector<Shown>& columns);

/// A row for each value of `down`, which `first` shows, and a column of `value` for each name in `across`.
Listing cross_table(Listing listing, const Rows& rows, const Shown& first, const char* down, const char* across,
                    const char* value);

/// One <table>, or several if it is wide. A very long one is cut, and says so.
std::string to_html(const Listing& listing, Language& language);

}  // namespace shoal::report
