#include "report/listing.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include <fmt/core.h>

#include "io/text.hpp"
#include "report/markup.hpp"

namespace shoal::report {
namespace {

constexpr std::size_t kMostRows = 500;
constexpr std::size_t kMostColumns = 11;

bool is_blank(const Text& cell) { return cell.empty() || (cell.kind == Text::Kind::kNumber && std::isnan(cell.value)); }

/// A long word may break anywhere, so that it cannot widen the page. Other words stay whole.
std::string cell_html(const char* tag, std::string classes, const std::string& words) {
  constexpr std::size_t kLongestWord = 18;
  if (std::ranges::any_of(io::split(words), [](const std::string& word) { return word.size() > kLongestWord; }))
    classes += " long";
  return classes.empty() ? fmt::format("<{}>{}", tag, escape(words))
                         : fmt::format("<{} class=\"{}\">{}", tag, io::trim(classes), escape(words));
}

std::string table_html(const Listing& listing, const std::vector<std::size_t>& columns, Language& language) {
  constexpr std::array kTones{"", " good", " mixed", " bad"};
  std::vector<std::string> classes;
  std::string html = "<table><thead><tr>";
  for (const std::size_t column : columns) {
    classes.emplace_back(listing.holds_numbers(column) ? "n" : "");
    html += cell_html("th", classes.back(), language(listing.headings[column]));
  }
  html += "<tbody>";
  for (std::size_t row = 0; row < std::min(listing.rows.size(), kMostRows); ++row) {
    html += "\n<tr>";
    for (std::size_t i = 0; i < columns.size(); ++i) {
      const bool is_toned = !listing.tones.empty() && columns[i] == listing.toned_column;
      html += cell_html("td", classes[i] + kTones[is_toned ? static_cast<int>(listing.tones[row]) : 0],
                        language(listing.rows[row][columns[i]]));
    }
  }
  return html + "</table>\n";
}

}  // namespace

bool Listing::holds_numbers(std::size_t column) const {
  return std::ranges::all_of(rows, [&](const std::vector<Text>& row) {
    return row[column].empty() || row[column].kind == Text::Kind::kNumber;
  });
}

Shown Shown::of(Text heading, std::string column, Text (*format)(double)) {
  return {std::move(heading),
          [column = std::move(column), format](const Rows& row) { return format(row.number(column)); }};
}

Shown Shown::of(Text heading, std::string column, Text (*format)(std::string)) {
  return {std::move(heading),
          [column = std::move(column), format](const Rows& row) { return format(row.text(column)); }};
}

Listing list_rows(Listing listing, const std::vector<Rows>& rows, const std::vector<Shown>& columns) {
  listing.rows.resize(rows.size());
  for (const Shown& column : columns) {
    std::vector<Text> cells;
    for (const Rows& row : rows) cells.push_back(column.cell(row));
    if (std::ranges::all_of(cells, is_blank)) continue;
    listing.headings.push_back(column.heading);
    for (std::size_t row = 0; row < rows.size(); ++row) listing.rows[row].push_back(std::move(cells[row]));
  }
  if (listing.headings.empty()) listing.rows.clear();
  return listing;
}

Listing cross_table(Listing listing, const Rows& rows, const Shown& first, const char* down, const char* across,
                    const char* value) {
  std::vector<Shown> columns{first};
  for (const Rows& column : rows.by(across)) {
    columns.push_back({name(column.text(across)), [=, key = column.text(across)](const Rows& row) {
                         return number(row.where(across, key).number(value));
                       }});
  }
  return list_rows(std::move(listing), rows.by(down), columns);
}

std::string to_html(const Listing& listing, Language& language) {
  const std::size_t keys = std::min(listing.keys, listing.headings.size());
  const std::size_t others = listing.headings.size() - keys;
  const std::size_t pieces = std::max<std::size_t>(1, (others + kMostColumns - keys - 1) / (kMostColumns - keys));
  std::string html;
  for (std::size_t piece = 0; piece < pieces; ++piece) {
    std::vector<std::size_t> columns;
    for (std::size_t column = 0; column < listing.headings.size(); ++column) {
      if (column < keys || (column - keys) * pieces / others == piece) columns.push_back(column);
    }
    html += table_html(listing, columns, language);
  }
  if (listing.rows.size() <= kMostRows) return html;
  return html + fmt::format("<p class=\"about\">{}</p>\n",
                            escape(language(say("These are the first {} of {} rows. The download has them all.",
                                                number(kMostRows), number(static_cast<double>(listing.rows.size()))))));
}

}  // namespace shoal::report
