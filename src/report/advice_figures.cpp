// Figures of reference points and projections.
#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "report/sections.hpp"

namespace shoal::report {
namespace {

/// Past this many, the rest are only in the tables.
constexpr std::size_t kMostFans = 12;

std::string curve_title(const std::string& curve) {
  if (curve == "ricker") return "Ricker";
  return curve == "beverton_holt" ? "Beverton-Holt" : "Hockey stick";
}

Figure per_recruit_figure(const Outcome& outcome) {
  const Rows points(outcome.find("per_recruit"));
  if (points.empty()) return {};
  Figure figure{"per-recruit", "Yield and SSB per recruit"};
  const Axis f{.label = "Mean F (per year)", .from_zero = true};
  figure.panels = {{"Yield per recruit",
                    f,
                    {.label = "Weight", .from_zero = true},
                    {layer_of(Layer::Kind::kLine, kBlack, points, "fbar", "yield_per_recruit")}},
                   {"SSB per recruit",
                    f,
                    {.label = "Weight", .from_zero = true},
                    {layer_of(Layer::Kind::kLine, kBlack, points, "fbar", "ssb_per_recruit")}}};
  for (const Rows& point : Rows(outcome.find("reference_points")).by("name")) {
    if (point.text("name") == "SPR0") break;
    if (!(point.number("estimate") <= points.numbers("fbar").back())) continue;
    const auto style = static_cast<int>(figure.legend.size());
    figure.legend.push_back({point.text("name"), Layer::Kind::kUpright, style});
    for (Panel& panel : figure.panels)
      panel.layers.push_back({Layer::Kind::kUpright, style, {point.number("estimate")}});
  }
  return figure;
}

/// For a model whose recruits are not a curve of their own.
Figure equilibrium_figure(const Outcome& outcome) {
  const Rows settled(outcome.find("equilibrium"));
  if (settled.empty() || outcome.find("stock_recruit") != nullptr) return {};
  Figure figure{"equilibrium", "Equilibrium yield and stock", "Where the equations settle without noise."};
  for (const auto& [column, label] : {std::pair("yield", "Yield"), {"ssb", "Stock"}}) {
    figure.panels.push_back({label,
                             {.label = "Fishing", .from_zero = true},
                             {.label = label, .from_zero = true},
                             {layer_of(Layer::Kind::kLine, kBlue, settled, "fbar", column)}});
  }
  return figure;
}

Figure stock_recruit_figure(const Outcome& outcome) {
  const Rows pairs(outcome.find("stock_recruit"));
  if (pairs.empty()) return {};
  Figure figure{"stock-recruit", "Stock, recruits and equilibrium yield",
                "A curve that cannot replace the stock even without fishing has no equilibrium, and no line of yield."};
  figure.legend = {{"Estimates", Layer::Kind::kPoints, kBlack}};
  Panel recruits{"Recruits against SSB",
                 quantity_panel(outcome, "ssb").y,
                 quantity_panel(outcome, "recruitment").y,
                 {layer_of(Layer::Kind::kPoints, kBlack, pairs, "ssb", "recruitment")}};
  Panel yield{"Equilibrium yield", quantity_panel(outcome, "fbar").y, quantity_panel(outcome, "catch").y};
  for (const Rows& curve : Rows(outcome.find("stock_recruit_curves")).by("curve")) {
    const auto style = static_cast<int>(figure.legend.size()) - 1;
    figure.legend.push_back({curve_title(curve.text("curve")), Layer::Kind::kLine, style});
    recruits.layers.push_back(layer_of(Layer::Kind::kLine, style, curve, "ssb", "recruitment"));
    const Rows settled = Rows(outcome.find("equilibrium")).where("curve", curve.text("curve"));
    if (!settled.empty()) yield.layers.push_back(layer_of(Layer::Kind::kLine, style, settled, "fbar", "yield"));
  }
  figure.panels.push_back(std::move(recruits));
  if (!yield.layers.empty()) figure.panels.push_back(std::move(yield));
  return figure;
}

Figure fan_figure(const Outcome& outcome, const Rows& scenario, std::size_t number) {
  Figure figure{fmt::format("projection-{}", number), "Projection: " + scenario.text("scenario"), {}, 3};
  figure.legend = fan_legend();
  for (const Rows& quantity : scenario.by("quantity")) {
    if (figure.panels.size() < 3) figure.panels.push_back(fan_panel(outcome, quantity));
  }
  return figure;
}

/// A panel for each of the stock's levels, or each kind of mishap, with a line for each scenario.
Figure chance_figure(const Outcome& outcome) {
  Figure figure{"probabilities", "Probabilities by year",
                "A collapse is a stock that has been below 1% of its largest size. Levels that no scenario has any "
                "chance of are left out.",
                3};
  for (const Rows& event : Rows(outcome.find("probabilities")).by("event")) {
    for (const Rows& level : event.by("reference")) {
      const std::vector<double> all = level.numbers("probability");
      if (level.text("quantity") == "fbar" || *std::max_element(all.begin(), all.end()) == 0.0) continue;
      const std::string title = event.text("event") == "above"      ? "Stock above " + level.text("reference")
                                : event.text("event") == "collapse" ? "Collapse"
                                                                    : "Catch not taken";
      Panel& panel = figure.panels.emplace_back(
          Panel{title, year_axis(), {.label = "Probability", .from_zero = true}, {rule_at(1.0)}});
      figure.legend.clear();
      for (const Rows& scenario : level.by("scenario")) {
        if (figure.legend.size() == kMostFans) break;
        panel.layers.push_back(
            layer_of(Layer::Kind::kLine, static_cast<int>(figure.legend.size()), scenario, "year", "probability"));
        figure.legend.push_back({scenario.text("scenario"), Layer::Kind::kLine, panel.layers.back().style});
      }
    }
  }
  return figure;
}

Figure stochastic_figure(const Outcome& outcome) {
  Figure figure{"stochastic-equilibria", "Long-term yield, stock and risk",
                "Medians over the last years of all replicates.", 3};
  const std::vector<Rows> runs = Rows(outcome.find("stochastic_equilibrium")).by("run");
  for (const auto& [column, title] : {std::pair("yield", "Yield"), {"stock", "Stock"}, {"risk", "Risk of Blim"}}) {
    Panel panel{title, {"Target F"}, {.label = title, .from_zero = true}};
    for (const Rows& run : runs)
      panel.layers.push_back(layer_of(Layer::Kind::kLine, static_cast<int>(panel.layers.size()), run, "f", column));
    if (!runs.empty()) figure.panels.push_back(std::move(panel));
  }
  for (const Rows& run : runs)
    figure.legend.push_back({run.text("run"), Layer::Kind::kLine, static_cast<int>(figure.legend.size())});
  return figure;
}

}  // namespace

std::vector<LegendEntry> fan_legend() {
  return {{"Fit", Layer::Kind::kLine, kBlack},
          {"Median", Layer::Kind::kLine, kBlue},
          {"50% and 95% of replicates", Layer::Kind::kBand, kBlue}};
}

Panel fan_panel(const Outcome& outcome, const Rows& quantity) {
  constexpr std::ptrdiff_t kYearsOfHistory = 15;
  Panel panel = quantity_panel(outcome, quantity.text("quantity"));
  Layer past = layer_of(Layer::Kind::kLine, kBlack,
                        Rows(outcome.find("series")).where("quantity", quantity.text("quantity")), "year", "estimate");
  for (std::vector<double>* values : {&past.x, &past.y})
    values->erase(values->begin(), values->end() - std::min(kYearsOfHistory, std::ssize(*values)));
  panel.layers = {layer_of(Layer::Kind::kBand, kBlue, quantity, "year", "lower", "upper"),
                  layer_of(Layer::Kind::kBand, kBlue, quantity, "year", "lower_quartile", "upper_quartile"),
                  std::move(past), layer_of(Layer::Kind::kLine, kBlue, quantity, "year", "median")};
  return panel;
}

Section references_section(const Outcome& outcome) {
  Section section{"Reference points", {}, {"reference_points", "stochastic_points"}};
  section.add(stochastic_figure(outcome));
  section.add(per_recruit_figure(outcome));
  section.add(stock_recruit_figure(outcome));
  section.add(equilibrium_figure(outcome));
  return section;
}

Section projection_section(const Outcome& outcome) {
  Section section{"Projections", {}, {"catch_options", "triggers"}};
  const std::vector<Rows> scenarios = Rows(outcome.find("projection")).by("scenario");
  section.add(chance_figure(outcome));
  for (std::size_t i = 0; i < std::min(scenarios.size(), kMostFans); ++i)
    section.add(fan_figure(outcome, scenarios[i], i + 1));
  return section;
}

}  // namespace shoal::report
