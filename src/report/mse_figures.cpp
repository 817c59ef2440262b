// Figures of a closed loop.
#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "report/sections.hpp"

namespace shoal::report {
namespace {

/// Past this many, the rest are only in the tables.
constexpr std::size_t kMostLoopsDrawn = 12;

/// The rows of each procedure in each scenario.
std::vector<Rows> loops_in(const Rows& rows) {
  std::vector<Rows> loops;
  for (const Rows& scenario : rows.by("scenario")) {
    for (const Rows& procedure : scenario.by("procedure")) loops.push_back(procedure);
  }
  if (loops.size() > kMostLoopsDrawn) loops.erase(loops.begin() + kMostLoopsDrawn, loops.end());
  return loops;
}

std::string loop_title(const Rows& loop) { return loop.text("procedure") + " in " + loop.text("scenario"); }

/// Those that have series too, which of a grid is only its best point.
std::vector<Rows> shown_loops(const Outcome& outcome, std::string_view table) {
  std::vector<Rows> loops;
  for (const Rows& loop : loops_in(Rows(outcome.find("mse_series"))))
    loops.push_back(
        Rows(outcome.find(table)).where("scenario", loop.text("scenario")).where("procedure", loop.text("procedure")));
  return loops;
}

Figure trade_off_figure(const Outcome& outcome) {
  Figure figure{"trade-offs", "Trade-offs", "Lines reach two Monte Carlo errors either way.", 3};
  const std::vector<std::array<const char*, 2>> costs{{"risk3", "Largest yearly risk"},
                                                      {"pBtGtBmsy", "Share of years above Bmsy"},
                                                      {"catchAAV", "Yearly change in catch"}};
  for (const auto& [metric, label] : costs) {
    Panel panel{metric, {.label = "Mean catch", .from_zero = true}, {.label = label, .from_zero = true}};
    figure.legend.clear();
    for (const Rows& loop : shown_loops(outcome, "performance")) {
      const Rows x = loop.where("metric", "avgCatch");
      const Rows y = loop.where("metric", metric);
      const auto style = static_cast<int>(figure.legend.size());
      const auto reach = [](const Rows& one) {
        return std::vector{one.number("value") - 2.0 * one.number("mc_se"),
                           one.number("value") + 2.0 * one.number("mc_se")};
      };
      figure.legend.push_back({loop_title(loop), Layer::Kind::kPoints, style});
      if (std::isnan(y.number("value"))) continue;
      panel.layers.insert(panel.layers.end(),
                          {{Layer::Kind::kLine, style, reach(x), std::vector(2, y.number("value"))},
                           {Layer::Kind::kLine, style, std::vector(2, x.number("value")), reach(y)},
                           {Layer::Kind::kPoints, style, {x.number("value")}, {y.number("value")}}});
    }
    if (!panel.layers.empty()) figure.panels.push_back(std::move(panel));
  }
  return figure;
}

Figure envelope_figure(const Outcome& outcome, const Rows& loop, std::size_t number) {
  Figure figure{fmt::format("envelopes-{}", number), loop_title(loop), {}, 3};
  figure.legend = fan_legend();
  const std::vector<Rows> replicates = Rows(outcome.find("trajectories"))
                                           .where("scenario", loop.text("scenario"))
                                           .where("procedure", loop.text("procedure"))
                                           .by("replicate");
  const std::vector<Rows> quantities = loop.by("quantity");
  for (const char* column : {"stock", "fbar", "catch"}) {
    Panel panel = fan_panel(outcome, quantities[figure.panels.size()]);
    for (int i = 0; i < std::min(3, static_cast<int>(replicates.size())); ++i) {
      panel.layers.push_back(layer_of(Layer::Kind::kLine, i + 1, replicates[i], "year", column));
      if (figure.panels.empty())
        figure.legend.push_back(
            {fmt::format("Replicate {}", replicates[i].number("replicate")), Layer::Kind::kLine, i + 1});
    }
    figure.panels.push_back(std::move(panel));
  }
  return figure;
}

Figure assessment_error_figure(const Outcome& outcome) {
  Figure figure{"assessment-errors", "Errors of the assessments in the loop",
                "(Estimate - truth) / truth of the stock in the last year that each assessment has catch for.", 3};
  figure.legend = {{"Median", Layer::Kind::kLine, kBlue}, {"95% of replicates", Layer::Kind::kBand, kBlue}};
  for (const Rows& loop : loops_in(Rows(outcome.find("assessment_errors")))) {
    const Rows stock = loop.by("quantity").front();
    figure.panels.push_back({loop_title(loop),
                             year_axis(),
                             {"Relative error"},
                             {layer_of(Layer::Kind::kBand, kBlue, stock, "year", "lower", "upper"), rule_at(0.0),
                              layer_of(Layer::Kind::kLine, kBlue, stock, "year", "mre")}});
  }
  return figure;
}

/// Each value of the grid's other constants is a line over its first.
Figure search_figure(const Outcome& outcome, const Rows& grid, std::size_t number) {
  const io::Value& search = outcome.summary["search"][grid.text("procedure")];
  const std::vector<io::Value>& keys = search["varied"].items();
  const std::string across = "at_" + keys[0].text();
  const std::string gain = search["maximised"].text();
  const std::string risk = search["risk_metric"].text();
  Figure figure{
      fmt::format("search-{}", number), "Yield and risk of " + grid.text("procedure"),
      fmt::format("For {}. The limit on {} is {:g}.", search["years"].span().text(), risk, search["limit"].number())};
  const std::array<std::pair<const char*, int>, 3> verdicts{
      {{"Over the limit", kVermilion}, {"Within it", kBlue}, {"Best", kBlack}}};
  const std::array groups{grid.where("within_limit", 0.0), grid.where("within_limit", 1.0).where("best", 0.0),
                          grid.where("best", 1.0)};
  const auto add_panel = [&](Panel panel, const std::string& x, const std::string& y) {
    for (std::size_t i = 0; i < groups.size(); ++i)
      panel.layers.push_back(layer_of(Layer::Kind::kPoints, verdicts[i].second, groups[i], x, y));
    figure.panels.push_back(std::move(panel));
  };
  const auto lines_of = [&](const char* column) {
    std::vector<Layer> lines;
    for (const Rows& line : keys.size() == 1 ? std::vector{grid} : grid.by("at_" + keys[1].text())) {
      if (keys.size() <= 2) lines.push_back(layer_of(Layer::Kind::kLine, kGrey, line, across, column));
    }
    return lines;
  };
  if (keys.size() > 1) add_panel({"The grid", {keys[0].text()}, {keys[1].text()}}, across, "at_" + keys[1].text());
  add_panel({"Yield against risk", {.label = risk, .from_zero = true}, {gain}, {upright_at(search["limit"].number())}},
            "risk", "objective");
  add_panel({"Yield", {keys[0].text()}, {gain}, lines_of("objective")}, across, "objective");
  add_panel({"Risk", {keys[0].text()}, {.label = risk, .from_zero = true}, lines_of("risk")}, across, "risk");
  figure.panels.back().layers.push_back(rule_at(search["limit"].number()));
  for (const auto& [label, style] : verdicts) figure.legend.push_back({label, Layer::Kind::kPoints, style});
  return figure;
}

Figure yearly_risk_figure(const Outcome& outcome) {
  Figure figure{"risk-by-year", "Risk by year", "The share of replicates in which the stock is below its limit.", 1};
  Panel panel{{}, year_axis(), {.label = "Risk", .from_zero = true}};
  for (const Rows& loop : shown_loops(outcome, "risk_by_year")) {
    const auto style = static_cast<int>(figure.legend.size());
    figure.legend.push_back({loop_title(loop), Layer::Kind::kLine, style});
    if (!std::isnan(loop.number("risk")))
      panel.layers.push_back(layer_of(Layer::Kind::kLine, style, loop, "year", "risk"));
  }
  if (!panel.layers.empty()) figure.panels.push_back(std::move(panel));
  return figure;
}

}  // namespace

Section mse_section(const Outcome& outcome) {
  Section section{
      "Closed loop", {}, {"levels", "search", "performance", "performance_by_period", "rebuilding", "tuning"}};
  std::size_t number = 0;
  for (const Rows& grid : Rows(outcome.find("search")).by("procedure"))
    section.add(search_figure(outcome, grid, ++number));
  section.add(trade_off_figure(outcome));
  section.add(yearly_risk_figure(outcome));
  number = 0;
  for (const Rows& loop : loops_in(Rows(outcome.find("mse_series"))))
    section.add(envelope_figure(outcome, loop, ++number));
  section.add(assessment_error_figure(outcome));
  return section;
}

}  // namespace shoal::report
