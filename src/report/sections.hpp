// The parts of a report. Each is made from whichever of an outcome's tables are there, and may come out empty.
#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "report/figure.hpp"
#include "report/rows.hpp"
#include "studies/outcome.hpp"

namespace shoal::report {

using studies::Outcome;

struct Section {
  std::string title;
  std::vector<Figure> figures;
  std::vector<std::string> tables;  ///< names of the outcome's tables to show whole

  /// Ignores a figure without panels.
  void add(Figure figure) {
    if (!figure.panels.empty()) figures.push_back(std::move(figure));
  }
};

Section mse_section(const Outcome& outcome);
Section length_section(const Outcome& outcome);
Section projection_section(const Outcome& outcome);
Section references_section(const Outcome& outcome);
Section selftest_section(const Outcome& outcome);
Section retro_section(const Outcome& outcome);
Section comparison_section(const Outcome& outcome);
Section diagnostics_section(const Outcome& outcome);
Section posterior_section(const Outcome& outcome);
Section stock_section(const Outcome& outcome);
Section fit_section(const Outcome& outcome);
Section data_section(const Outcome& outcome);

// What sections share.

inline Axis year_axis() { return {.label = "Year", .whole = true}; }
inline Axis age_axis() { return {.label = "Age", .whole = true}; }
inline Layer rule_at(double y) { return {Layer::Kind::kRule, kGrey, {}, {y}, {}}; }
inline Layer upright_at(double x) { return {Layer::Kind::kUpright, kGrey, {x}, {}, {}}; }

inline Layer layer_of(Layer::Kind kind, int style, const Rows& rows, std::string_view x, std::string_view y,
                      std::string_view z = {}) {
  return {kind, style, rows.numbers(x), rows.numbers(y), z.empty() ? std::vector<double>() : rows.numbers(z)};
}

/// Panels of bubbles take the whole width if they have many years, so that bubbles do not run together.
inline int columns_for_bubbles(const Rows& rows) { return rows.by("year").size() > 30 ? 1 : 2; }

std::string quantity_title(const std::string& quantity);
/// An empty panel of a quantity by year, with the study's units.
Panel quantity_panel(const Outcome& outcome, const std::string& quantity);
/// A panel for each series of the main fit, with its interval.
Figure series_figure(const Outcome& outcome, int style);
/// One quantity's last fitted years, and then the spread of its replicates.
Panel fan_panel(const Outcome& outcome, const Rows& quantity);
std::vector<LegendEntry> fan_legend();
/// Each run's estimates and intervals, one above another.
Figure forest_figure(const Rows& estimates);
/// Bubbles by year and age for each value of `group`, or points by year where there are no ages.
Figure residual_figure(const Rows& residuals, std::string_view group);

}  // namespace shoal::report
