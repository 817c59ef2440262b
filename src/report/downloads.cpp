#include "report/downloads.hpp"

#include <algorithm>
#include <cmath>
#include <new>
#include <sstream>

#include <nettle/base64.h>
#include <zlib.h>

#include "io/age_table.hpp"
#include "io/table.hpp"

namespace shoal::report {
namespace {

std::string packed(const Table& table, const Language& language) {
  std::ostringstream stream;
  stream << "\xEF\xBB\xBF";  // Without this mark, Excel does not take it for UTF-8.
  io::write_csv(table, stream, 1, language.is_french() ? io::CsvStyle::kDecimalComma : io::CsvStyle::kDecimalPoint);
  const std::string csv = std::move(stream).str();
  uLongf size = compressBound(csv.size());
  std::string deflated(size, '\0');
  if (compress2(reinterpret_cast<Bytef*>(deflated.data()), &size, reinterpret_cast<const Bytef*>(csv.data()),
                csv.size(), Z_BEST_SPEED) != Z_OK)
    throw std::bad_alloc();
  return base64(std::string_view(deflated).substr(0, size));
}

double to_six_digits(const std::vector<double>& values, std::size_t i) {
  if (i >= values.size()) return io::kMissing;
  const double value = values[i];
  if (!std::isnormal(value)) return std::round(value);
  double scale = 1.0;
  while (std::abs(value) * scale < 1e5 && scale < 1e22) scale *= 10.0;  // Powers of ten are exact up to there.
  return std::round(value * scale) / scale;
}

/// Its words in the legend. Failing those, what kind of mark it is.
Text series_label(const Figure& figure, const Layer& layer) {
  const bool is_interval = layer.kind == Layer::Kind::kBand || layer.kind == Layer::Kind::kIntervals;
  if (layer.kind == Layer::Kind::kBubbles) return "Bubble size";
  const LegendEntry* same_style = nullptr;
  for (const LegendEntry& entry : figure.legend) {
    if (entry.style != layer.style || entry.kind == Layer::Kind::kBubbles) continue;
    if (entry.kind == layer.kind) return entry.label;
    if (same_style == nullptr) same_style = &entry;
  }
  if (same_style != nullptr) return is_interval ? say("{}: {}", same_style->label, "Interval") : same_style->label;
  return is_interval ? "Interval" : "Value";
}

}  // namespace

std::string base64(std::string_view bytes) {
  std::string letters(BASE64_ENCODE_RAW_LENGTH(bytes.size()), '\0');
  base64_encode_raw(letters.data(), bytes.size(), reinterpret_cast<const std::uint8_t*>(bytes.data()));
  return letters;
}

std::string packed_csv(const Figure& figure, Language& language) {
  Table table = io::make_table({}, {language("Panel"), language("Series"), "x", "y", "z"});
  for (const Panel& panel : figure.panels) {
    const std::string title = language(panel.title);
    for (const Layer& layer : panel.layers) {
      const bool is_guide =
          (layer.kind == Layer::Kind::kRule || layer.kind == Layer::Kind::kUpright) && layer.style == kGrey;
      if (is_guide || layer.kind == Layer::Kind::kRegion) continue;
      const std::string series = language(layer.kind == Layer::Kind::kYears ? "Year" : series_label(figure, layer));
      for (std::size_t i = 0; i < std::max(layer.x.size(), layer.y.size()); ++i) {
        if (i < layer.y.size() && std::isnan(layer.y[i])) continue;
        const double y = to_six_digits(layer.y, i);
        const bool is_named = y >= 0.0 && y < static_cast<double>(panel.y.names.size());
        io::add_row(table, {title, is_named ? language(panel.y.names[static_cast<std::size_t>(y)]) : series,
                            to_six_digits(layer.x, i), y, to_six_digits(layer.z, i)});
      }
    }
  }
  return packed(table, language);
}

std::string packed_csv(const Listing& listing, Language& language) {
  Table table;
  for (std::size_t i = 0; i < listing.headings.size(); ++i) {
    Column& column = table.columns.emplace_back(Column{language(listing.headings[i])});
    const bool holds_numbers = listing.holds_numbers(i);
    for (const std::vector<Text>& row : listing.rows) {
      if (holds_numbers) {
        column.numbers.push_back(row[i].empty() ? io::kMissing : row[i].value);
      } else {
        column.text.push_back(language(row[i]));
      }
    }
  }
  return packed(table, language);
}

}  // namespace shoal::report
