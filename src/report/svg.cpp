#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <string_view>
#include <vector>

#include <fmt/compile.h>
#include <fmt/core.h>

#include "report/figure.hpp"
#include "report/markup.hpp"
#include "report/scale.hpp"

namespace shoal::report {
namespace {

using Kind = Layer::Kind;

constexpr double kFigureWidth = 960.0;
constexpr double kLetterWidth = 6.8;  // A generous mean at 12 pixels, since the reader's font is not known.
constexpr double kLargestBubble = 12.0;
constexpr double kNamesWidth = 170.0;

std::string colour_of(int style) {
  constexpr std::array kPalette{"#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"};
  if (style < 0) return style == kBlack ? "#000000" : "#777777";
  return kPalette[style % kPalette.size()];
}

std::string stroke_of(int style) {
  constexpr std::array kDashes{"none", "7 3", "2 3", "8 3 2 3"};
  return fmt::format(R"(fill="none" stroke="{}" stroke-width="{}" stroke-dasharray="{}" stroke-linejoin="round")",
                     colour_of(style), style == kBlack ? 2.0 : 1.6, kDashes[std::max(style, 0) / 6 % kDashes.size()]);
}

/// Shortened, at a whole letter, to fit a width.
std::string fitted(const std::string& text, double width) {
  std::size_t end = 0;
  for (double used = 0.0; end < text.size(); ++end) {
    if ((static_cast<unsigned char>(text[end]) & 0xC0U) == 0x80U) continue;
    used += kLetterWidth;
    if (used > width && end + 3 < text.size()) return text.substr(0, end) + "\u2026";
  }
  return text;
}

/// Pixels to a tenth. Formatting whole numbers is several times faster than formatting doubles.
std::string pixels(double value) {
  const auto tenths = static_cast<int>(std::lrint(10.0 * std::fmin(std::fmax(value, 0.0), 1e6)));
  std::array<char, 12> digits{};
  return {digits.data(), fmt::format_to(digits.data(), FMT_COMPILE("{}.{}"), tenths / 10, tenths % 10)};
}

class Canvas {
 public:
  explicit Canvas(const Figure& figure) : figure_(figure) {}

  std::string draw() && {
    const double top = draw_legend();
    const int columns = figure_.columns;
    const double width = kFigureWidth / columns;
    double height = columns <= 2 ? 270.0 : 210.0;
    for (const Panel& panel : figure_.panels)
      height = std::max(height, 80.0 + 15.0 * static_cast<double>(panel.y.names.size()));
    for (int i = 0; i < std::ssize(figure_.panels); ++i) {
      const int row = i / columns;
      draw_panel(figure_.panels[i], i % columns * width, top + row * height, width, height);
    }
    const auto rows = (std::ssize(figure_.panels) + columns - 1) / columns;
    return fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {0} {1}" width="{0}" height="{1}" role="img" )"
        R"(font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#222222"><title>{2}</title>)"
        R"(<rect width="{0}" height="{1}" fill="#ffffff"/>{3}</svg>)"
        "\n",
        kFigureWidth, top + static_cast<double>(rows) * height, escape(figure_.title), svg_);
  }

 private:
  void text(double x, double y, const std::string& content, std::string_view attributes) {
    svg_ += fmt::format(R"(<text x="{}" y="{}" {}>{}</text>)", pixels(x), pixels(y), attributes, escape(content));
  }

  void segment(double x0, double y0, double x1, double y1, std::string_view attributes) {
    svg_ += fmt::format(R"(<path d="M{} {}L{} {}" {}/>)", pixels(x0), pixels(y0), pixels(x1), pixels(y1), attributes);
  }

  void circle(double x, double y, double radius, std::string_view attributes = {}) {
    svg_.append("<circle cx=\"").append(pixels(x)).append("\" cy=\"").append(pixels(y)).append("\" r=\"");
    svg_.append(pixels(radius)).append("\"").append(attributes).append("/>");
  }

  void bubble(double x, double y, double size, int style) {
    const int signed_style = size < 0.0 ? kVermilion : kBlue;
    circle(x, y, std::min(8.0 * std::sqrt(std::abs(size) / figure_.bubble_size), kLargestBubble),
           " fill-opacity=\".65\" fill=\"" + colour_of(style == kGrey ? kGrey : signed_style) + "\"");
  }

  /// Returns the height that it takes.
  double draw_legend() {
    constexpr double kRow = 20.0;
    constexpr double kLeft = 20.0;
    double x = kLeft;
    double y = 14.0;
    for (const LegendEntry& entry : figure_.legend) {
      const std::string label = fitted(entry.label, 860.0);
      const double width = 46.0 + kLetterWidth * static_cast<double>(label.size());
      if (x > kLeft && x + width > kFigureWidth) {
        x = kLeft;
        y += kRow;
      }
      if (entry.kind == Kind::kBubbles) {
        bubble(x + 14.0, y, entry.size, entry.style);
      } else if (entry.kind == Kind::kPoints) {
        circle(x + 14.0, y, 2.6, " fill=\"" + colour_of(entry.style) + "\"");
      } else if (entry.kind == Kind::kBand) {
        segment(x, y, x + 24.0, y,
                fmt::format(R"(stroke="{}" stroke-opacity=".25" stroke-width="12")", colour_of(entry.style)));
      } else {
        segment(x, y, x + 24.0, y, stroke_of(entry.style));
      }
      text(x + 30.0, y + 4.0, label, {});
      x += width;
    }
    svg_ += '\n';
    return figure_.legend.empty() ? 0.0 : y + 12.0;
  }

  void draw_panel(const Panel& panel, double x, double y, double width, double height) {
    const double left = x + (panel.y.names.empty() ? 68.0 : kNamesWidth);
    const double right = x + width - 16.0;
    const double top = y + 26.0;
    const double bottom = y + height - 42.0;
    std::vector<double> xs;
    std::vector<double> ys;
    double margin = 5.0;
    for (const Layer& layer : panel.layers) {
      xs.insert(xs.end(), layer.x.begin(), layer.x.end());
      ys.insert(ys.end(), layer.y.begin(), layer.y.end());
      if (layer.kind == Kind::kBand) ys.insert(ys.end(), layer.z.begin(), layer.z.end());
      if (layer.kind == Kind::kBubbles) margin = kLargestBubble;
    }
    const Scale across(panel.x, xs, left, right, margin);
    const Scale up(panel.y, ys, bottom, top, margin);

    constexpr std::string_view kRuleLine = R"(stroke="#555555" stroke-dasharray="4 3")";
    constexpr std::string_view kGridLine = R"(stroke="#e6e6e6")";
    for (const Scale::Tick& tick : across.ticks(44.0)) {
      segment(across(tick.value), top, across(tick.value), bottom, kGridLine);
      text(across(tick.value), bottom + 15.0, tick.label, R"(text-anchor="middle" font-size="11")");
    }
    std::vector<Scale::Tick> heights;
    for (const std::string& name : panel.y.names)
      heights.push_back({static_cast<double>(heights.size()), fitted(name, kNamesWidth - 10.0)});
    for (const Scale::Tick& tick : heights.empty() ? up.ticks(panel.y.whole ? 16.0 : 26.0) : heights) {
      segment(left, up(tick.value), right, up(tick.value), kGridLine);
      text(left - 5.0, up(tick.value) + 4.0, tick.label, R"(text-anchor="end" font-size="11")");
    }
    svg_ += fmt::format(R"(<path d="M{0} {1}V{2}H{3}" fill="none" stroke="#555555"/>)", pixels(left), pixels(top),
                        pixels(bottom), pixels(right));
    text(left, top - 8.0, fitted(panel.title, (right - left + 10.0) * 0.92), R"(font-weight="bold")");
    text((left + right) / 2.0, bottom + 32.0, fitted(panel.x.label, right - left), R"(text-anchor="middle")");
    const double middle = (top + bottom) / 2.0;
    text(x + 16.0, middle, fitted(panel.y.label, height - 10.0),
         fmt::format(R"svg(text-anchor="middle" transform="rotate(-90 {} {})")svg", pixels(x + 16.0), pixels(middle)));
    for (const Layer& layer : panel.layers) {
      if (layer.kind == Kind::kRule) {
        segment(left, up(layer.y[0]), right, up(layer.y[0]), kRuleLine);
      } else if (layer.kind == Kind::kUpright) {
        segment(across(layer.x[0]), top, across(layer.x[0]), bottom, kRuleLine);
      } else if (layer.kind == Kind::kLine || layer.kind == Kind::kBand) {
        draw_path(layer, across, up);
      } else {
        draw_marks(layer, across, up);
      }
    }
    svg_ += '\n';
  }

  /// Each unbroken run of points is a line or a band of its own.
  void draw_path(const Layer& layer, const Scale& across, const Scale& up) {
    const bool band = layer.kind == Kind::kBand;
    const auto shown = [&](std::size_t i) {
      return i < layer.x.size() && !std::isnan(across(layer.x[i]) + up(layer.y[i]) + (band ? up(layer.z[i]) : 0.0));
    };
    std::string path;
    const auto add = [&](char command, std::size_t i, const std::vector<double>& heights) {
      path.append(1, command).append(pixels(across(layer.x[i]))).append(" ").append(pixels(up(heights[i])));
    };
    for (std::size_t first = 0, end = 0; first < layer.x.size(); first = end + 1) {
      for (end = first; shown(end); ++end) add(end == first ? 'M' : 'L', end, layer.y);
      for (std::size_t i = end; band && i > first; --i) add('L', i - 1, layer.z);
      if (!band && end == first + 1)
        circle(across(layer.x[first]), up(layer.y[first]), 2.0, " fill=\"" + colour_of(layer.style) + "\"");
    }
    svg_ += fmt::format(
        R"(<path d="{}" {}/>)", path,
        band ? fmt::format(R"(fill="{}" fill-opacity=".25")", colour_of(layer.style)) : stroke_of(layer.style));
  }

  void draw_marks(const Layer& layer, const Scale& across, const Scale& up) {
    svg_ += fmt::format(R"(<g fill="{}">)", colour_of(layer.style));
    for (std::size_t i = 0; i < layer.x.size(); ++i) {
      const double x = across(layer.x[i]);
      const double y = up(layer.y[i]);
      if (std::isnan(x + y)) continue;
      if (layer.kind == Kind::kPoints) {
        circle(x, y, 2.4);
      } else if (std::isfinite(layer.z[i])) {
        bubble(x, y, layer.z[i], layer.style);
      }
    }
    svg_ += "</g>";
  }

  const Figure& figure_;
  std::string svg_;
};

}  // namespace

std::string to_svg(const Figure& figure) { return Canvas(figure).draw(); }

}  // namespace shoal::report
