// Figures of production models, and of posteriors.
#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "report/sections.hpp"

namespace shoal::report {
namespace {

/// A path through the years, with its last year marked.
void add_trajectory(Panel& panel, std::vector<double> x, std::vector<double> y) {
  x.resize(std::min(x.size(), y.size()));
  y.resize(x.size());
  panel.layers.push_back({Layer::Kind::kLine, kBlack, x, y, {}});
  panel.layers.push_back({Layer::Kind::kPoints, kBlack, x, y, {}});
  panel.layers.push_back({Layer::Kind::kBubbles, kVermilion, {x.back()}, {y.back()}, {-2.0}});
}

Figure status_figure(const Outcome& outcome) {
  constexpr std::size_t kDrawsShown = 400;
  const Rows series(outcome.find("series"));
  const auto of = [&](const char* quantity) { return series.where("quantity", quantity).numbers("estimate"); };
  if (of("b_bmsy").empty()) return {};
  Figure figure{"status", "Stock status", "In the Kobe plot, the lower right quarter is above Bmsy and below Fmsy."};
  figure.legend = {{"Path through the years", Layer::Kind::kLine, kBlack},
                   {"Last year", Layer::Kind::kBubbles, kVermilion, -2.0}};
  Panel kobe{"Kobe plot",
             {.label = "B / Bmsy", .from_zero = true},
             {.label = "F / Fmsy", .from_zero = true},
             {rule_at(1.0), upright_at(1.0)}};
  if (const Rows draws(outcome.find("draws")); draws.has("F_Fmsy_final")) {
    const Layer all = layer_of(Layer::Kind::kPoints, 5, draws, "B_Bmsy_final", "F_Fmsy_final");
    Layer& cloud = kobe.layers.emplace_back(Layer{all.kind, all.style});
    for (std::size_t i = 0; i < all.x.size(); i += all.x.size() / kDrawsShown + 1) {
      cloud.x.push_back(all.x[i]);
      cloud.y.push_back(all.y[i]);
    }
    figure.legend.push_back({"Draws of the last year", all.kind, all.style});
  }
  add_trajectory(kobe, of("b_bmsy"), of("f_fmsy"));
  figure.panels.push_back(std::move(kobe));
  if (const Rows curve(outcome.find("production")); !curve.empty()) {
    Panel phase{"Catch against surplus production",
                quantity_panel(outcome, "biomass").y,
                quantity_panel(outcome, "catch").y,
                {layer_of(Layer::Kind::kLine, kBlue, curve, "biomass", "production")}};
    add_trajectory(phase, of("biomass"), of("catch"));
    figure.panels.push_back(std::move(phase));
    figure.legend.push_back({"Surplus production", Layer::Kind::kLine, kBlue});
  }
  return figure;
}

Figure prior_figure(const Rows& densities) {
  Figure figure{"priors", "Prior and posterior", {}, 3};
  figure.legend = {{"Prior", Layer::Kind::kLine, kGrey}, {"Posterior", Layer::Kind::kLine, kBlue}};
  for (const Rows& one : densities.by("name")) {
    Panel panel{one.text("name"),
                {.label = one.text("name"), .from_zero = true},
                {.label = "Relative density", .from_zero = true},
                {layer_of(Layer::Kind::kLine, kGrey, one, "value", "prior"),
                 layer_of(Layer::Kind::kLine, kBlue, one, "value", "posterior")}};
    const double peak = *std::max_element(panel.layers[1].y.begin(), panel.layers[1].y.end());
    for (Layer& layer : panel.layers) {
      for (double& height : layer.y) height /= peak;
    }
    figure.panels.push_back(std::move(panel));
  }
  return figure;
}

}  // namespace

Figure forest_figure(const Rows& estimates) {
  Figure figure{"forest", "Estimates with 95% intervals, by run"};
  const Rows converged = estimates.where("status", "converged");
  std::vector<std::string> runs;
  for (const Rows& run : converged.by("run")) runs.insert(runs.begin(), run.text("run"));
  for (const char* name : {"B0", "h", "K", "r", "MSY", "B_Bmsy_final", "F_Fmsy_final"}) {
    Panel panel{name, {.label = std::string(name) + " (log scale)", .log = true}, {.names = runs}};
    for (const Rows& run : converged.where("name", name).by("run")) {
      const auto height = static_cast<double>(std::find(runs.begin(), runs.end(), run.text("run")) - runs.begin());
      panel.layers.push_back(
          {Layer::Kind::kLine, kBlue, {run.number("lower"), run.number("upper")}, {height, height}, {}});
      panel.layers.push_back({Layer::Kind::kPoints, kBlack, {run.number("estimate")}, {height}, {}});
    }
    if (!panel.layers.empty()) figure.panels.push_back(std::move(panel));
  }
  return figure;
}

Section posterior_section(const Outcome& outcome) {
  Section section{outcome.find("posterior") != nullptr ? "The posterior" : "Status",
                  {},
                  {"posterior", "prior_posterior", "index_checks"}};
  if (outcome.find("posterior") == nullptr) section.tables = {"estimates"};
  section.add(status_figure(outcome));
  section.add(prior_figure(Rows(outcome.find("densities"))));
  return section;
}

}  // namespace shoal::report
