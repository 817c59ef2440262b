#include "io/age_table.hpp"

#include "io/limits.hpp"

namespace shoal::io {
namespace {

Span checked_span(int first, int last, const Location& where, std::string_view what, int most, int highest) {
  if (first < 0 || last < first || last > highest) {
    refuse(where, "the {} run from {} to {}. Give the first and then the last, between 0 and {}.", what, first, last,
           highest);
  }
  if (last - first >= most) {
    refuse(where, "the {} {}-{} are more than {}, which is the limit. Check them.", what, first, last, most);
  }
  return {first, last};
}

}  // namespace

Span checked_years(int first, int last, const Location& where) {
  return checked_span(first, last, where, "years", kMaxYears, 9999);
}

Span checked_ages(int first, int last, const Location& where) {
  return checked_span(first, last, where, "ages", kMaxAges, 500);
}

}  // namespace shoal::io
