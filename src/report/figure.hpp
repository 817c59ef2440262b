// Figures as data. svg.cpp draws them.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace shoal::report {

/// Styles 0, 1, 2 and so on are colours from Okabe and Ito's colour-blind-safe palette, and then the same dashed.
inline constexpr int kBlack = -1;
inline constexpr int kGrey = -2;
inline constexpr int kBlue = 0;
inline constexpr int kVermilion = 1;

/// Points with a NaN in them are not drawn, and break a line.
struct Layer {
  enum class Kind : std::uint8_t {
    kLine,
    kPoints,
    kBand,     ///< from y to z
    kBubbles,  ///< with area in proportion to z; blue above 0 and vermilion below, unless the style is grey
    kRule,     ///< across the panel at y[0]
    kUpright,  ///< up the panel at x[0]
  };

  Kind kind = Kind::kLine;
  int style = kBlack;
  std::vector<double> x;
  std::vector<double> y;
  std::vector<double> z;
};

struct Axis {
  std::string label;
  bool whole = false;  ///< ticks only at whole numbers, as for years and ages
  bool log = false;
  bool from_zero = false;
  std::vector<std::string> names;  ///< of the values 0, 1, 2 and so on, in place of ticks; only for a y axis
};

struct Panel {
  std::string title;
  Axis x;
  Axis y;
  std::vector<Layer> layers;
};

struct LegendEntry {
  std::string label;
  Layer::Kind kind = Layer::Kind::kLine;
  int style = kBlack;
  double size = 0.0;  ///< of a bubble
};

struct Figure {
  std::string name;  ///< of its file: letters, digits and hyphens
  std::string title;
  std::string caption;
  int columns = 2;
  std::vector<Panel> panels;
  std::vector<LegendEntry> legend;
  /// The z of a bubble with a radius of 8 pixels.
  double bubble_size = 3.0;
};

/// A complete SVG document, which can also stand inside HTML.
std::string to_svg(const Figure& figure);

}  // namespace shoal::report
