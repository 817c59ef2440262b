// Panels, layers and columns that several sections have.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "report/sections/sections.hpp"
#include "report/sections/words.hpp"

namespace shoal::report {

using Mark = Layer::Kind;

inline Axis year_axis() { return {.label = "Year", .whole = true}; }
inline Axis age_axis() { return {.label = "Age", .whole = true}; }
inline Axis chance_axis(Text label) { return {.label = std::move(label), .from_zero = true, .spans = {1.0}}; }
inline Layer rule_at(double y, int style = kGrey) { return {Mark::kRule, style, {}, {y}, {}}; }
inline Layer upright_at(double x, int style = kGrey) { return {Mark::kUpright, style, {x}, {}, {}}; }

inline Layer layer_of(Mark kind, int style, const Rows& rows, std::string_view x, std::string_view y,
                      std::string_view z = {}) {
  return {kind, style, rows.numbers(x), rows.numbers(y), z.empty() ? std::vector<double>() : rows.numbers(z)};
}

/// A layer over whole years, broken wherever a year is absent.
Layer broken_at_gaps(const Layer& layer);
/// Without NaNs; 0 if there is nothing else.
double highest_of(const std::vector<double>& values);

/// Panels of bubbles take the whole width if they have many years, so that bubbles do not run together.
inline int columns_for_bubbles(const Rows& rows) { return rows.by("year").size() > 30 ? 1 : 2; }
/// Keys for bubbles of each sign, of these sizes.
std::vector<LegendEntry> signed_keys(double small, double large);
std::vector<LegendEntry> observed_and_fitted();

/// A reference point that can be drawn on a series.
struct Level {
  std::string name;
  std::string quantity;
  double value;
};

/// The study's own levels, a projection's limit, and Bmsy and Fmsy, as far as the results have them.
std::vector<Level> levels_of(const Results& results);
/// Draws those of the quantity across the panel, and names them in the figure's legend.
void add_levels(const std::vector<Level>& levels, const std::string& quantity, Panel& panel, Figure& figure);

/// An empty panel of a quantity by year, with the study's units.
Panel quantity_panel(const Results& results, const std::string& quantity);
/// The same with a series of the main fit, and its interval.
Panel series_panel(const Results& results, const Rows& series, int style);
/// One quantity's last fitted years, and then the spread of its replicates.
Panel fan_panel(const Results& results, const Rows& quantity);
std::vector<LegendEntry> fan_legend();
/// Each series of the main fit, and over it those of the runs in `table`, with their last years marked.
Figure against_main_fit(const Results& results, std::string_view table, Figure figure);

/// The stock, its fishing, recruitment and the catch, as far as the main fit has them. Failing all, its first series.
std::vector<std::string> main_quantities(const Results& results);
/// The main series with their intervals, in the last `years`.
Listing yearly_listing(const Results& results, Listing listing, int years);
/// How each scenario's recruits are made.
Listing recruitment_listing(const Results& results);

// For tables whose `name` is a reference point, or whose `label` says what a parameter is. The results must outlive
// them.
Shown meaning_column();
Shown unit_column(const Results& results);
Shown label_column(const Results& results);

}  // namespace shoal::report
