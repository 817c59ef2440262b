// Figures of the catch-at-length model.
#include <cmath>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "report/sections.hpp"

namespace shoal::report {
namespace {

Axis length_axis() { return {"Length"}; }

std::string sample_title(const Rows& rows) {
  return rows.text("fleet") + (rows.text("sex") == "combined" ? "" : ", " + rows.text("sex"));
}

/// The mean over years at each length, without missing values.
Layer mean_by_length(Layer::Kind kind, int style, const Rows& rows, const char* column) {
  Layer layer{kind, style};
  for (const Rows& bin : rows.by("length")) {
    std::vector<double> values = bin.numbers(column);
    std::erase_if(values, [](double value) { return std::isnan(value); });
    layer.x.push_back(bin.number("length"));
    layer.y.push_back(std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size()));
  }
  return layer;
}

Figure selectivity_figure(const Outcome& outcome) {
  Figure figure{"selectivity-at-length", "Selectivity and equilibrium yield",
                "Selectivity is the last year's. The yield is with each fleet taking its share."};
  Panel panel{"Selectivity", length_axis(), {.label = "Share selected", .from_zero = true}};
  for (const Rows& fleet : Rows(outcome.find("selectivity")).by("fleet")) {
    panel.layers.push_back(
        layer_of(Layer::Kind::kLine, static_cast<int>(figure.legend.size()), fleet, "length", "selectivity"));
    figure.legend.push_back({fleet.text("fleet"), Layer::Kind::kLine, panel.layers.back().style});
  }
  if (panel.layers.empty()) return {};
  figure.panels = {
      std::move(panel),
      {"Equilibrium yield",
       quantity_panel(outcome, "harvest_rate").y,
       quantity_panel(outcome, "catch").y,
       {layer_of(Layer::Kind::kLine, kBlack, Rows(outcome.find("yield_curve")), "harvest_rate", "yield")}}};
  return figure;
}

}  // namespace

Section length_section(const Outcome& outcome) {
  Figure means{"length-compositions", "Length compositions", "Means over the years.", 3};
  means.legend = {{"Observed", Layer::Kind::kPoints, kBlack}, {"Fitted", Layer::Kind::kLine, kBlue}};
  Figure residuals{"length-residuals", "Standardised residuals of the lengths",
                   "Positive where the observation is above the fit."};
  residuals.bubble_size = 6.0;
  for (const double size : {-3.0, -1.0, 1.0, 3.0})
    residuals.legend.push_back({fmt::format("{:+}", size), Layer::Kind::kBubbles, kBlue, size});
  for (const Rows& fleet : Rows(outcome.find("length_fits")).by("fleet")) {
    for (const Rows& sex : fleet.by("sex")) {
      const auto add_means = [&](const std::string& title, const char* observed, const char* fitted) {
        means.panels.push_back({title,
                                length_axis(),
                                {.label = "Proportion", .from_zero = true},
                                {mean_by_length(Layer::Kind::kLine, kBlue, sex, fitted),
                                 mean_by_length(Layer::Kind::kPoints, kBlack, sex, observed)}});
      };
      add_means(sample_title(sex), "observed", "fitted");
      if (!std::isnan(sex.number("fitted_female_share")))
        add_means(sex.text("fleet") + ", share female", "observed_female_share", "fitted_female_share");
      residuals.panels.push_back({sample_title(sex),
                                  year_axis(),
                                  length_axis(),
                                  {layer_of(Layer::Kind::kBubbles, kBlue, sex, "year", "length", "residual")}});
    }
  }
  Section section{"Lengths"};
  section.add(selectivity_figure(outcome));
  section.add(std::move(means));
  section.add(std::move(residuals));
  return section;
}

}  // namespace shoal::report
