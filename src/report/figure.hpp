// Figures as data. svg.cpp draws them.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "report/language.hpp"
#include "report/text.hpp"

namespace shoal::report {

/// Styles 0, 1, 2 and so on are colours from Okabe and Ito's colour-blind-safe palette, and then the same dashed.
inline constexpr int kBlack = -1;
inline constexpr int kGrey = -2;
inline constexpr int kYellow = -3;
inline constexpr int kBlue = 0;
inline constexpr int kVermilion = 1;
inline constexpr int kGreen = 2;
inline constexpr int kOrange = 4;
inline constexpr int kSkyBlue = 5;

/// Points with a NaN in them are not drawn, and break a line.
struct Layer {
  enum class Kind : std::uint8_t {
    kLine,
    kPoints,
    kBand,       ///< from y to z
    kIntervals,  ///< an upright line from y to z at each x
    kBars,       ///< from 0 to y
    kBubbles,    ///< with area in proportion to z; blue above 0 and vermilion below, unless the style is grey
    kYears,      ///< z is written beside each point where there is room; the first have the first choice
    kRule,       ///< across the panel at y[0]
    kUpright,    ///< up the panel at x[0]
    kRegion,     ///< from x[0] to x[1] and y[0] to y[1], as far as the panel goes
  };

  Kind kind = Kind::kLine;
  int style = kBlack;
  std::vector<double> x;
  std::vector<double> y;
  std::vector<double> z;
};

struct Axis {
  Text label;
  bool whole = false;  ///< ticks only at whole numbers, as for years and ages
  bool log = false;
  bool from_zero = false;
  std::vector<Text> names;     ///< of the values 0, 1, 2 and so on, in place of ticks; only for a y axis
  std::vector<double> spans;   ///< values that it must show, whatever the data
  bool ends_at_spans = false;  ///< what is higher than all of them is cut off
};

struct Panel {
  Text title;
  Axis x;
  Axis y;
  std::vector<Layer> layers;
};

struct LegendEntry {
  Text label;
  Layer::Kind kind = Layer::Kind::kLine;
  int style = kBlack;
  double size = 0.0;  ///< of a bubble
};

struct Figure {
  std::string name;  ///< of its file: letters, digits and hyphens
  Text title;
  Text caption;
  int columns = 2;
  std::vector<Panel> panels;
  std::vector<LegendEntry> legend;
  /// The z of a bubble with a radius of 8 pixels.
  double bubble_size = 3.0;
  bool is_compact = false;  ///< with lower panels, to leave room on its page

  /// Adds the entry, unless the legend has one with its label. Gives the style of the one that it then has.
  int enter(LegendEntry entry);
  /// The same with a style that no other entry has.
  int style_for(const Text& label, Layer::Kind kind = Layer::Kind::kLine);
  /// In pixels.
  [[nodiscard]] double panel_height() const;
};

/// The figure itself, or parts of it that each fit on a printed page.
std::vector<Figure> split_into_pages(Figure figure);

/// A complete SVG document, which can also stand inside HTML.
std::string to_svg(const Figure& figure, Language& language);

}  // namespace shoal::report
