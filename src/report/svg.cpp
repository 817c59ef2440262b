// Lays out a figure: its legend, and its panels with their titles and axes.
#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include <fmt/core.h>

#include "report/canvas.hpp"
#include "report/figure.hpp"
#include "report/lettering.hpp"
#include "report/markup.hpp"
#include "report/scale.hpp"

namespace shoal::report {
namespace {

constexpr double kFigureWidth = 960.0;
constexpr double kLabelSize = 12.0;
constexpr double kBoldSize = 13.0;  // What a bold label is as wide as.
constexpr double kTickSize = 11.0;
constexpr double kLineHeight = 15.0;
constexpr double kNamesWidth = 190.0;

/// What a panel's scales must cover.
struct Extent {
  explicit Extent(const Panel& panel) {
    // One wild interval must not flatten the estimates, so bands are cut off at this many times the highest of them.
    constexpr double kFurthestReach = 4.0;
    std::vector<double> uppers;
    for (const Layer& layer : panel.layers) {
      if (layer.kind == Layer::Kind::kRegion) continue;
      xs.insert(xs.end(), layer.x.begin(), layer.x.end());
      ys.insert(ys.end(), layer.y.begin(), layer.y.end());
      if (layer.kind == Layer::Kind::kBand || layer.kind == Layer::Kind::kIntervals)
        uppers.insert(uppers.end(), layer.z.begin(), layer.z.end());
      if (layer.kind == Layer::Kind::kBubbles) margin = Canvas::kLargestBubble;
      if (layer.kind == Layer::Kind::kBars) x_margin = Canvas::kLargestBubble;
    }
    double highest = 0.0;
    for (const double y : ys) highest = std::fmax(highest, y);
    const double reach = panel.y.from_zero && highest > 0.0 ? kFurthestReach * highest : HUGE_VAL;
    for (const double upper : uppers) ys.push_back(std::min(upper, reach));
    if (panel.y.ends_at_spans) ys.clear();
  }

  std::vector<double> xs, ys;
  double margin = 5.0;
  double x_margin = 5.0;
};

/// A tick as it is drawn.
struct Label {
  double pixel;
  std::string words;
};

class Layout {
 public:
  Layout(const Figure& figure, Language& language)
      : figure_(figure),
        language_(language),
        canvas_(figure.bubble_size),
        width_(kFigureWidth / figure.columns),
        height_(figure.panel_height()) {
    for (const Panel& panel : figure.panels) {
      extents_.emplace_back(panel);
      title_lines_ = std::max(title_lines_, static_cast<double>(title_of(panel).size()));
      x_lines_ = std::max(x_lines_, static_cast<double>(x_label_of(panel).size()));
    }
  }

  std::string draw() && {
    const double top = draw_legend();
    const int columns = figure_.columns;
    // Panels in one column share a left edge.
    std::vector margins(columns, 0.0);
    for (std::size_t i = 0; i < figure_.panels.size(); ++i)
      margins[i % columns] = std::max(margins[i % columns], left_margin(i));
    for (int i = 0; i < std::ssize(figure_.panels); ++i) {
      const int row = i / columns;
      draw_panel(i, i % columns * width_, top + row * height_, margins[i % columns]);
    }
    const auto rows = (std::ssize(figure_.panels) + columns - 1) / columns;
    return fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {0} {1}" width="{0}" height="{1}" role="img" )"
        R"(font-family="Helvetica, Arial, Liberation Sans, sans-serif" font-size="12" fill="#222222"><title>{2}</title>)"
        R"(<rect width="{0}" height="{1}" fill="#ffffff"/>{3}</svg>)"
        "\n",
        kFigureWidth, top + static_cast<double>(rows) * height_, escape(language_(figure_.title)), canvas_.elements());
  }

 private:
  std::vector<std::string> title_of(const Panel& panel) {
    return wrapped(language_(panel.title), kBoldSize, width_ - 30.0, 2);
  }
  std::vector<std::string> x_label_of(const Panel& panel) {
    return wrapped(language_(panel.x.label), kLabelSize, width_ - (panel.y.names.empty() ? 100.0 : kNamesWidth + 30.0),
                   2);
  }
  std::vector<std::string> y_label_of(const Panel& panel) {
    return wrapped(language_(panel.y.label), kLabelSize, plot_bottom() - plot_top() + 8.0, 3);
  }
  [[nodiscard]] double plot_top() const { return 14.0 + kLineHeight * title_lines_; }
  [[nodiscard]] double plot_bottom() const { return height_ - 28.0 - kLineHeight * x_lines_; }

  [[nodiscard]] Scale height_scale(std::size_t panel, double y) const {
    return {figure_.panels[panel].y, extents_[panel].ys, y + plot_bottom(), y + plot_top(), extents_[panel].margin};
  }

  std::vector<Label> height_labels(const Axis& axis, const Scale& up) {
    std::vector<Label> labels;
    for (const Text& label : axis.names) {
      const std::vector<std::string> lines = wrapped(language_(label), kTickSize, kNamesWidth, 1);
      labels.push_back({up(static_cast<double>(labels.size())), lines.empty() ? "" : lines[0]});
    }
    for (const Scale::Tick& tick :
         axis.names.empty() ? up.ticks(axis.whole ? 16.0 : 26.0) : std::vector<Scale::Tick>()) {
      if (labels.empty() || labels.back().pixel - up(tick.value) >= 14.0)
        labels.push_back({up(tick.value), language_(tick.label)});
    }
    return labels;
  }

  /// As many as there is room for, within the panel's share of the figure.
  std::vector<Label> width_labels(const Scale& across, double left_edge) {
    std::vector<Label> labels;
    for (const double spacing : {38.0, 52.0, 70.0, 95.0, 130.0}) {
      labels.clear();
      bool is_crowded = false;
      double taken = left_edge;
      for (const Scale::Tick& tick : across.ticks(spacing)) {
        const Label label{across(tick.value), language_(tick.label)};
        const double half = text_width(label.words, kTickSize) / 2.0;
        is_crowded = is_crowded || label.pixel - half < taken;
        if (label.pixel - half < taken || label.pixel + half > left_edge + width_) continue;
        taken = label.pixel + half + 7.0;
        labels.push_back(label);
      }
      if (!is_crowded) break;
    }
    return labels;
  }

  double left_margin(std::size_t panel) {
    double widest = 0.0;
    for (const Label& label : height_labels(figure_.panels[panel].y, height_scale(panel, 0.0)))
      widest = std::max(widest, text_width(label.words, kTickSize));
    return 16.0 + kLineHeight * static_cast<double>(y_label_of(figure_.panels[panel]).size()) + widest;
  }

  /// Returns the height that it takes.
  double draw_legend() {
    constexpr double kRow = 22.0;
    constexpr double kLeft = 16.0;
    double x = kLeft;
    double y = 14.0;
    for (const LegendEntry& entry : figure_.legend) {
      const std::vector<std::string> lines = wrapped(language_(entry.label), kLabelSize, 880.0, 1);
      const std::string label = lines.empty() ? "" : lines[0];
      const double width = 44.0 + text_width(label, kLabelSize);
      if (x > kLeft && x + width > kFigureWidth) {
        x = kLeft;
        y += kRow;
      }
      canvas_.key(entry, x, y);
      canvas_.text(x + 30.0, y + 4.0, label);
      x += width;
    }
    return figure_.legend.empty() ? 0.0 : y + 12.0;
  }

  void draw_lettering(const Panel& panel, double x, const Box& box) {
    const std::vector<std::string> title = title_of(panel);
    double widest = 0.0;
    for (const std::string& line : title) widest = std::max(widest, text_width(line, kBoldSize));
    double base = box.top - 10.0 - kLineHeight * (static_cast<double>(title.size()) - 1.0);
    for (const std::string& line : title) {
      canvas_.text(std::min(box.left, x + width_ - 4.0 - widest), base, line, R"(font-weight="bold")");
      base += kLineHeight;
    }
    base = box.bottom + 18.0;
    for (const std::string& line : x_label_of(panel))
      canvas_.text((box.left + box.right) / 2.0, base += kLineHeight, line, R"(text-anchor="middle")");
    base = x + 2.0;
    for (const std::string& line : y_label_of(panel))
      canvas_.turned_text(base += kLineHeight, (box.top + box.bottom) / 2.0, line);
  }

  void draw_panel(std::size_t number, double x, double y, double left_margin) {
    const Panel& panel = figure_.panels[number];
    const Extent& extent = extents_[number];
    const Box box{x + left_margin, y + plot_top(), x + width_ - 16.0, y + plot_bottom()};
    const Scale across(panel.x, extent.xs, box.left, box.right, std::max(extent.margin, extent.x_margin));
    const Scale up = height_scale(number, y);
    std::string grid;
    for (const Label& label : width_labels(across, x)) {
      Canvas::step(grid, 'M', label.pixel, box.top);
      Canvas::step(grid, 'L', label.pixel, box.bottom);
      canvas_.text(label.pixel, box.bottom + 18.0, label.words, R"(text-anchor="middle" font-size="11")");
    }
    for (const Label& label : height_labels(panel.y, up)) {
      Canvas::step(grid, 'M', box.left, label.pixel);
      Canvas::step(grid, 'L', box.right, label.pixel);
      canvas_.text(box.left - 5.0, label.pixel + 4.0, label.words, R"(text-anchor="end" font-size="11")");
    }
    canvas_.path(grid, R"(stroke="#e6e6e6")");
    std::string frame;
    Canvas::step(frame, 'M', box.left, box.top);
    Canvas::step(frame, 'L', box.left, box.bottom);
    Canvas::step(frame, 'L', box.right, box.bottom);
    canvas_.path(frame, R"(fill="none" stroke="#555555")");
    draw_lettering(panel, x, box);
    for (const Layer& layer : panel.layers) canvas_.draw(layer, across, up, box);
  }

  const Figure& figure_;
  Language& language_;
  Canvas canvas_;
  double width_, height_;  // Of a panel, with its lettering.
  double title_lines_ = 0.0;
  double x_lines_ = 0.0;
  std::vector<Extent> extents_;
};

}  // namespace

std::string to_svg(const Figure& figure, Language& language) { return Layout(figure, language).draw(); }

}  // namespace shoal::report
