#include "report/canvas.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <fmt/compile.h>
#include <fmt/core.h>

#include "report/lettering.hpp"
#include "report/markup.hpp"

namespace shoal::report {
namespace {

using Kind = Layer::Kind;

std::string colour_of(int style) {
  constexpr std::array kPalette{"#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"};
  if (style < 0) return style == kBlack ? "#000000" : style == kGrey ? "#777777" : "#F0E442";
  return kPalette[style % kPalette.size()];
}

/// The attributes of a path that draws such a layer. Points are strokes of no length with round ends, which take a
/// third of the bytes of circles.
std::string paint_of(Kind kind, int style, double bar_width = 12.0) {
  constexpr std::array kDashes{"none", "7 3", "2 3", "8 3 2 3"};
  const std::string colour = colour_of(style);
  const std::string stroke = fmt::format(R"(fill="none" stroke="{}")", colour);
  switch (kind) {
    case Kind::kBand:
    case Kind::kRegion: return fmt::format(R"(fill="{}" fill-opacity=".25")", colour);
    case Kind::kPoints: return stroke + R"( stroke-width="4.8" stroke-linecap="round")";
    case Kind::kIntervals: return stroke + R"( stroke-width="1.3")";
    case Kind::kBars: return stroke + fmt::format(R"( stroke-opacity=".45" stroke-width="{:.1f}")", bar_width);
    case Kind::kRule:
    case Kind::kUpright:
      return stroke + fmt::format(R"( stroke-width="{}" stroke-dasharray="{}")", style == kGrey ? 1.0 : 1.6,
                                  style < 6 ? "5 3" : "1.5 2.5");
    default:
      return stroke + fmt::format(R"( stroke-width="{}" stroke-dasharray="{}" stroke-linejoin="round")",
                                  style == kBlack ? 2.0 : 1.6, kDashes[std::max(style, 0) / 6 % kDashes.size()]);
  }
}

std::string bubble_paint(int style, bool is_negative) {
  return fmt::format(R"(<g fill-opacity=".65" fill="{}">)", colour_of(style == kGrey ? kGrey
                                                                      : is_negative  ? kVermilion
                                                                                     : kBlue));
}

/// Pixels to a tenth. Formatting whole numbers is several times faster than formatting doubles.
std::string pixels(double value) {
  const auto tenths = static_cast<int>(std::lrint(10.0 * std::fmin(std::fmax(value, 0.0), 1e6)));
  std::array<char, 12> digits{};
  return {digits.data(), fmt::format_to(digits.data(), FMT_COMPILE("{}.{}"), tenths / 10, tenths % 10)};
}

}  // namespace

/// A layer with its x, y and, where that is a height, its z in pixels.
struct Canvas::Placed : Layer {
  [[nodiscard]] bool shows(std::size_t i) const {
    return i < x.size() && !std::isnan(x[i] + y[i] + (z.empty() ? 0.0 : z[i]));
  }
};

void Canvas::text(double x, double y, std::string_view content, std::string_view attributes) {
  svg_ += fmt::format(R"(<text x="{}" y="{}"{}{}>{}</text>)", pixels(x), pixels(y), attributes.empty() ? "" : " ",
                      attributes, escape(content));
}

void Canvas::turned_text(double x, double y, std::string_view content) {
  text(x, y, content, fmt::format(R"svg(text-anchor="middle" transform="rotate(-90 {} {})")svg", pixels(x), pixels(y)));
}

void Canvas::path(std::string_view steps, std::string_view attributes) {
  if (!steps.empty()) svg_ += fmt::format(R"(<path d="{}" {}/>)", steps, attributes);
}

void Canvas::step(std::string& steps, char command, double x, double y) {
  steps.append(1, command).append(pixels(x)).append(" ").append(pixels(y));
}

void Canvas::bubble(double x, double y, double size) {
  svg_.append("<circle cx=\"").append(pixels(x)).append("\" cy=\"").append(pixels(y)).append("\" r=\"");
  svg_.append(pixels(std::min(8.0 * std::sqrt(std::abs(size) / bubble_size_), kLargestBubble))).append("\"/>");
}

void Canvas::key(const LegendEntry& entry, double x, double y) {
  if (entry.kind == Kind::kBubbles) {
    svg_ += bubble_paint(entry.style, entry.size < 0.0);
    bubble(x + 12.0, y, entry.size);
    svg_ += "</g>";
    return;
  }
  std::string steps;
  if (entry.kind == Kind::kPoints || entry.kind == Kind::kIntervals) {
    step(steps, 'M', x + 12.0, entry.kind == Kind::kPoints ? y : y - 7.0);
    steps += entry.kind == Kind::kPoints ? "h0" : "v14";
  } else {
    const bool is_area = entry.kind == Kind::kBand || entry.kind == Kind::kRegion;
    step(steps, 'M', x, is_area ? y - 6.0 : y);
    steps += is_area ? "h24v12h-24" : "h24";
  }
  path(steps, paint_of(entry.kind, entry.style));
}

void Canvas::draw(const Layer& layer, const Scale& across, const Scale& up, const Box& box) {
  Placed placed{layer};
  const auto place = [](std::vector<double>& values, const Scale& scale, double least, double most) {
    for (double& value : values) value = std::clamp(scale(value), least, most);
  };
  place(placed.x, across, box.left, box.right);
  place(placed.y, up, box.top, box.bottom);
  if (layer.kind == Kind::kBand || layer.kind == Kind::kIntervals) place(placed.z, up, box.top, box.bottom);
  switch (layer.kind) {
    case Kind::kRule: return draw_runs({{layer.kind, layer.style, {box.left, box.right}, {placed.y[0], placed.y[0]}}});
    case Kind::kUpright:
      return draw_runs({{layer.kind, layer.style, {placed.x[0], placed.x[0]}, {box.top, box.bottom}}});
    case Kind::kRegion:
      return draw_runs({{Kind::kBand, layer.style, placed.x, {placed.y[0], placed.y[0]}, {placed.y[1], placed.y[1]}}});
    case Kind::kLine:
    case Kind::kBand: return draw_runs(placed);
    case Kind::kBubbles: return draw_bubbles(placed);
    case Kind::kYears: return draw_years(placed, box);
    default: return draw_strokes(placed, std::clamp(up(0.0), box.top, box.bottom));
  }
}

/// Each unbroken run of points is a line or a band of its own. A run of one is a point or an interval.
void Canvas::draw_runs(const Placed& layer) {
  const bool is_band = layer.kind == Kind::kBand;
  std::string steps;
  Placed singles{{is_band ? Kind::kBars : Kind::kPoints, layer.style}};
  for (std::size_t first = 0, end = 0; first < layer.x.size(); first = end + 1) {
    for (end = first; layer.shows(end); ++end) step(steps, end == first ? 'M' : 'L', layer.x[end], layer.y[end]);
    for (std::size_t i = end; is_band && i > first; --i) step(steps, 'L', layer.x[i - 1], layer.z[i - 1]);
    if (end != first + 1) continue;
    singles.x.push_back(layer.x[first]);
    singles.y.push_back(layer.y[first]);
    if (is_band) singles.z.push_back(layer.z[first]);
  }
  path(steps, paint_of(layer.kind, layer.style));
  draw_strokes(singles, 0.0);
}

/// A stroke for each point: to its z, or for a bar without one to `zero`, or else of no length.
void Canvas::draw_strokes(const Placed& layer, double zero) {
  std::string steps;
  double bar_width = layer.z.empty() ? 24.0 : 4.0;
  for (std::size_t i = 0; i < layer.x.size(); ++i) {
    if (!layer.shows(i)) continue;
    if (i > 0) bar_width = std::fmin(bar_width, 0.8 * std::abs(layer.x[i] - layer.x[i - 1]));
    step(steps, 'M', layer.x[i], layer.y[i]);
    steps += layer.kind == Kind::kPoints ? "h0" : "V" + pixels(layer.z.empty() ? zero : layer.z[i]);
  }
  path(steps, paint_of(layer.kind, layer.style, bar_width));
}

void Canvas::draw_bubbles(const Placed& layer) {
  for (const bool is_negative : {false, true}) {
    svg_ += bubble_paint(layer.style, is_negative);
    for (std::size_t i = 0; i < layer.x.size(); ++i) {
      if (layer.shows(i) && std::isfinite(layer.z[i]) && (layer.z[i] < 0.0) == is_negative)
        bubble(layer.x[i], layer.y[i], layer.z[i]);
    }
    svg_ += "</g>";
  }
}

void Canvas::draw_years(const Placed& layer, const Box& box) {
  constexpr double kSize = 10.0;
  std::vector<Box> taken;
  for (std::size_t i = 0; i < layer.x.size(); ++i) {
    if (!layer.shows(i)) continue;
    const std::string year = fmt::format("{:.0f}", layer.z[i]);
    const double width = text_width(year, kSize);
    const double left = layer.x[i] + 4.0 + width > box.right ? layer.x[i] - 4.0 - width : layer.x[i] + 4.0;
    const double base = std::max(layer.y[i] - 4.0, box.top + kSize);
    const Box room{left - 3.0, base - kSize - 2.0, left + width + 3.0, base + 5.0};
    if (std::ranges::any_of(taken, [&](const Box& other) { return room.meets(other); })) continue;
    taken.push_back(room);
    text(left, base, year, R"(font-size="10" stroke="#ffffff" stroke-width="2" paint-order="stroke")");
  }
}

}  // namespace shoal::report
