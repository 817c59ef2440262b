#pragma once

#include <string>
#include <string_view>

#include "report/figure.hpp"
#include "report/scale.hpp"

namespace shoal::report {

/// In pixels, from the top left.
struct Box {
  double left, top, right, bottom;

  [[nodiscard]] bool meets(const Box& other) const {
    return left < other.right && other.left < right && top < other.bottom && other.top < bottom;
  }
};

/// The marks of a figure, as the elements of an SVG document. Their colours are the same in a panel and in a legend.
class Canvas {
 public:
  /// `bubble_size` is as in Figure.
  explicit Canvas(double bubble_size) : bubble_size_(bubble_size) {}

  static constexpr double kLargestBubble = 12.0;

  void text(double x, double y, std::string_view content, std::string_view attributes = {});
  /// Reads upwards, with its middle at y.
  void turned_text(double x, double y, std::string_view content);
  /// `steps` is made by step().
  void path(std::string_view steps, std::string_view attributes);
  static void step(std::string& steps, char command, double x, double y);

  /// A sample of a kind of layer, 24 pixels wide from x.
  void key(const LegendEntry& entry, double x, double y);
  /// Nothing is drawn outside the box.
  void draw(const Layer& layer, const Scale& across, const Scale& up, const Box& box);

  [[nodiscard]] const std::string& elements() const { return svg_; }

 private:
  struct Placed;

  void bubble(double x, double y, double size);
  void draw_runs(const Placed& layer);
  void draw_strokes(const Placed& layer, double zero);
  void draw_bubbles(const Placed& layer);
  void draw_years(const Placed& layer, const Box& box);

  double bubble_size_;
  std::string svg_;
};

}  // namespace shoal::report
