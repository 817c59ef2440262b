// What the words at the head of a column, or of a row, say about it.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace shoal::io {

/// Folded, with underscores for spaces, and with "year", "age" and "fleet" for their French and other usual names.
std::string canonical_heading(std::string_view name);

/// Its folded words and numbers: "biomassCV_95" has biomass, cv and 95.
std::vector<std::string> words_of(std::string_view heading);

struct AgeHeading {
  int age = 0;
  bool is_plus = false;
};
/// The age in a heading such as "3", "7+", "age 3", "a3", or R's "X3" and "X7.".
std::optional<AgeHeading> age_in(std::string_view heading);
/// The year in a heading such as "1983", "1983*" or R's "X1983".
std::optional<int> year_in(std::string_view heading);

/// "Total", "Mean 1990-2000", "Somme" and the like.
bool names_summary(std::string_view heading);

enum class ColumnKind : std::uint8_t {
  kSeries,
  kTotal,     ///< or a mean
  kError,     ///< a CV, a standard error or a variance
  kBound,     ///< of an interval
  kQuota,     ///< or advice
  kSampling,  ///< effort, a count of tows, a month, a flag
};

/// The kind of each column of numbers. They are judged together, since "upper" beside "biomass" is a bound, while
/// "upper bay" beside "lower bay" is a place.
std::vector<ColumnKind> kinds_of_columns(std::span<const std::string> headings);
/// As in "the column holds ...".
std::string_view describe(ColumnKind kind);

/// The heading of a column of errors without the words that say so: "trawl" for "trawl_se".
std::string subject_of_errors(std::string_view heading);

}  // namespace shoal::io
