#pragma once

#include <string>
#include <string_view>

#include "io/location.hpp"

namespace shoal::io {

/// Reads the numbers of one file, which may use decimal commas or separate its thousands.
///
/// A comma means the same throughout a file. Show every cell to observe() first: one "0,58" settles that commas are
/// decimal, and one "1,234.5" that they separate thousands. If nothing settles it, "1,234" is refused.
class NumberStyle {
 public:
  void observe(std::string_view cell);
  [[nodiscard]] bool is_settled() const { return decimal_commas_ || decimal_points_; }

  /// NaN for an empty cell or a usual word for a missing value.
  [[nodiscard]] double read(std::string_view cell, const Location& where) const;

 private:
  bool decimal_commas_ = false;
  bool decimal_points_ = false;
};

bool is_number_in_any_style(std::string_view cell);
/// The same, with or without a footnote mark.
bool is_numeric_cell(std::string_view cell);
/// An empty cell, or a usual word for a missing value.
bool is_missing_mark(std::string_view cell);
/// Without the asterisks or daggers that point to a footnote, as in "2022*".
std::string_view without_footnote_mark(std::string_view cell);

}  // namespace shoal::io
