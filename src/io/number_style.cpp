#include "io/number_style.hpp"

#include <algorithm>
#include <array>
#include <optional>

#include "io/age_table.hpp"
#include "io/text.hpp"

namespace shoal::io {
namespace {

bool all_digits(std::string_view text) { return text.find_first_not_of("0123456789") == std::string_view::npos; }

/// The cell without `separator`, if that splits its whole part into proper thousands; otherwise the cell itself.
std::string ungrouped(std::string_view cell, char separator, char decimal_mark) {
  const std::size_t sign = cell.starts_with('-') || cell.starts_with('+') ? 1 : 0;
  const std::size_t end = std::min(cell.find(decimal_mark), cell.size());
  const std::size_t first = cell.find(separator);
  if (first >= end || first == sign || first > sign + 3 || cell[sign] == '0' || (end - first) % 4 != 0) {
    return std::string(cell);
  }
  std::string joined(cell.substr(0, first));
  for (std::size_t group = first; group < end; group += 4) {
    if (cell[group] != separator || !all_digits(cell.substr(group + 1, 3))) return std::string(cell);
    joined += cell.substr(group + 1, 3);
  }
  return joined.append(cell.substr(end));
}

std::optional<double> with_decimal_point(std::string_view cell) {
  if (const std::optional<double> plain = parse_number(cell)) return plain;
  return parse_number(ungrouped(ungrouped(ungrouped(cell, ' ', '.'), '\'', '.'), ',', '.'));
}

std::optional<double> with_decimal_comma(std::string_view cell) {
  std::string text = ungrouped(ungrouped(cell, ' ', ','), '.', ',');
  if (text.find('.') != std::string::npos) return std::nullopt;
  std::replace(text.begin(), text.end(), ',', '.');
  return parse_number(text);
}

}  // namespace

bool is_number_in_any_style(std::string_view cell) { return with_decimal_point(cell) || with_decimal_comma(cell); }

bool is_numeric_cell(std::string_view cell) { return is_number_in_any_style(without_footnote_mark(cell)); }

bool is_missing_mark(std::string_view cell) {
  constexpr std::array<std::string_view, 13> kMarks{"",   "na",   "nan", "n/a",  "#n/a",   "-",     ".",
                                                    "nd", "null", "--",  "n.a.", "\u2013", "\u2014"};
  return cell.size() <= 4 && std::find(kMarks.begin(), kMarks.end(), fold(cell)) != kMarks.end();
}

std::string_view without_footnote_mark(std::string_view cell) {
  for (const std::string_view mark : {"*", "\u2020", "\u2021"}) {
    while (cell.ends_with(mark)) cell.remove_suffix(mark.size());
  }
  return trim(cell);
}

void NumberStyle::observe(std::string_view cell) {
  const bool has_comma = cell.find(',') != std::string_view::npos;
  if (!has_comma && (decimal_points_ || cell.find('.') == std::string_view::npos)) return;
  const bool point = with_decimal_point(cell).has_value();
  const bool comma = with_decimal_comma(cell).has_value();
  decimal_points_ = decimal_points_ || (point && !comma);
  decimal_commas_ = decimal_commas_ || (comma && !point);
}

double NumberStyle::read(std::string_view cell, const Location& where) const {
  const bool has_comma = cell.find(',') != std::string_view::npos;
  if (decimal_commas_ && decimal_points_ && has_comma) {
    refuse(where, "found '{}', but this file has both decimal commas and decimal points. Use one kind.", excerpt(cell));
  }
  const bool commas = decimal_commas_ && !decimal_points_;
  if (const std::optional<double> value = commas ? with_decimal_comma(cell) : with_decimal_point(cell)) {
    const bool unsettled = commas ? cell.find('.') != std::string_view::npos : !decimal_points_;
    if (unsettled && has_comma != commas) {
      refuse(where, "in '{}' the mark could be decimal or could separate thousands. Write numbers as 1234.5.", cell);
    }
    return *value;
  }
  if (is_missing_mark(cell)) return kMissing;
  if (const std::string_view bare = without_footnote_mark(cell); bare != cell && !bare.empty())
    return read(bare, where);
  refuse(where, "found '{}' where a number should be. Write a number, or NA for a missing value.", excerpt(cell));
}

}  // namespace shoal::io
