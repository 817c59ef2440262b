#include "report/figure.hpp"

#include <algorithm>
#include <iterator>

#include <fmt/core.h>

namespace shoal::report {

int Figure::enter(LegendEntry entry) {
  const auto found = std::ranges::find(legend, entry.label, &LegendEntry::label);
  return found != legend.end() ? found->style : legend.emplace_back(std::move(entry)).style;
}

int Figure::style_for(const Text& label, Layer::Kind kind) {
  int style = 0;
  while (std::ranges::count(legend, style, &LegendEntry::style) > 0) ++style;
  return enter({label, kind, style});
}

double Figure::panel_height() const {
  double height = columns <= 2 && !is_compact ? 270.0 : columns <= 3 ? 220.0 : 170.0;
  for (const Panel& panel : panels) height = std::max(height, 90.0 + 15.0 * static_cast<double>(panel.y.names.size()));
  return height;
}

std::vector<Figure> split_into_pages(Figure figure) {
  constexpr double kPageHeight = 1100.0;  // What Letter and A4 both have left under a caption and a legend.
  const std::ptrdiff_t most = std::max(1, static_cast<int>(kPageHeight / figure.panel_height())) * figure.columns;
  if (std::ssize(figure.panels) <= most) return {std::move(figure)};
  std::vector<Panel> panels = std::exchange(figure.panels, {});
  std::vector<Figure> pages;
  for (std::ptrdiff_t first = 0; first < std::ssize(panels); first += most) {
    Figure& page = pages.emplace_back(figure);
    std::move(panels.begin() + first, panels.begin() + std::min(first + most, std::ssize(panels)),
              std::back_inserter(page.panels));
    if (first == 0) continue;
    page.name += fmt::format("-part-{}", pages.size());
    page.title = say("{} (continued)", figure.title);
    page.caption = {};
  }
  return pages;
}

}  // namespace shoal::report
