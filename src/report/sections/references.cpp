// Reference points, and the curves behind them.
#include <algorithm>
#include <cmath>

#include "report/sections/panels.hpp"

namespace shoal::report {
namespace {

Axis fishing_axis(const Results& results) { return quantity_words(results, Roles(results).fishing).axis(); }

Figure per_recruit_figure(const Results& results) {
  const Rows points = results.rows("per_recruit");
  if (points.empty()) return {};
  Figure figure{"per-recruit", "Yield and SSB per recruit"};
  for (const auto& [column, title] :
       {std::pair("yield_per_recruit", "Yield per recruit"), {"ssb_per_recruit", "SSB per recruit"}}) {
    figure.panels.push_back({title,
                             fishing_axis(results),
                             {.label = "Weight", .from_zero = true},
                             {layer_of(Mark::kLine, kBlack, points, "fbar", column)}});
  }
  for (const Rows& point : results.rows("reference_points").each()) {
    if (point.text("name") == "SPR0") break;
    const double f = point.number("estimate");
    if (std::isnan(f) || f > points.last().number("fbar")) continue;
    const int style = figure.style_for(say("{} = {}", point_name(point.text("name")), number(f)), Mark::kUpright);
    for (Panel& panel : figure.panels) panel.layers.push_back(upright_at(f, style));
  }
  return figure;
}

/// For a model whose recruits are not a curve of their own.
Figure equilibrium_figure(const Results& results) {
  const Rows settled = results.rows("equilibrium");
  if (settled.empty() || !results.rows("stock_recruit").empty()) return {};
  Figure figure{"equilibrium", "Equilibrium yield and stock", "Where the equations settle without noise."};
  const Roles roles(results);
  for (const auto& [column, quantity, title] :
       {std::tuple("yield", roles.yield, "Equilibrium yield"), {"ssb", roles.stock, "Equilibrium stock"}}) {
    figure.panels.push_back({title,
                             fishing_axis(results),
                             quantity_words(results, quantity).axis(),
                             {layer_of(Mark::kLine, kBlue, settled, "fbar", column)}});
  }
  return figure;
}

Figure stock_recruit_figure(const Results& results) {
  const Rows pairs = results.rows("stock_recruit");
  if (pairs.empty()) return {};
  Figure figure{"stock-recruit", "Stock, recruits and equilibrium yield",
                "A curve that cannot replace the stock even without fishing has no equilibrium, and no line of yield."};
  figure.legend = {{"Estimates", Mark::kPoints, kBlack}};
  const QuantityWords words = quantity_words(results, "recruitment");
  Panel recruits{words.title,
                 quantity_words(results, "ssb").axis(),
                 words.axis(),
                 {layer_of(Mark::kPoints, kBlack, pairs, "ssb", "recruitment")}};
  Panel yield{"Equilibrium yield", fishing_axis(results), quantity_words(results, "catch").axis()};
  for (const Rows& curve : results.rows("stock_recruit_curves").by("curve")) {
    const int style = figure.style_for(curve_name(curve.text("curve")));
    recruits.layers.push_back(layer_of(Mark::kLine, style, curve, "ssb", "recruitment"));
    const Rows settled = results.rows("equilibrium").where("curve", curve.text("curve"));
    if (!settled.empty()) yield.layers.push_back(layer_of(Mark::kLine, style, settled, "fbar", "yield"));
  }
  recruits.layers.push_back(layer_of(Mark::kYears, kBlack, pairs, "ssb", "recruitment", "year"));
  figure.panels.push_back(std::move(recruits));
  if (!yield.layers.empty()) figure.panels.push_back(std::move(yield));
  return figure;
}

Figure stochastic_figure(const Results& results) {
  Figure figure{"stochastic-equilibria", "Long-term yield, stock and risk",
                "Medians over the last years of all replicates.", 3};
  const std::vector<Rows> runs = results.rows("stochastic_equilibrium").by("run");
  if (runs.empty()) return figure;
  const Roles roles(results);
  for (const auto& [column, title, axis] :
       {std::tuple<const char*, Text, Axis>("yield", "Yield", quantity_words(results, roles.yield).axis()),
        {"stock", "Stock", quantity_words(results, roles.stock).axis()},
        {"risk", "Risk of Blim", chance_axis("Probability")}}) {
    Panel& panel = figure.panels.emplace_back(Panel{title, {"Target F"}, axis});
    for (const Rows& run : runs)
      panel.layers.push_back(layer_of(Mark::kLine, figure.style_for(message(run.text("run"))), run, "f", column));
  }
  return figure;
}

Listing point_listing(const Results& results, Listing listing, const std::vector<Rows>& points) {
  // Earlier releases stored limits however few draws had the point.
  const auto limit = [](const char* column) {
    return [column](const Rows& point) {
      return number(point.number("share_defined") < 0.5 ? io::kMissing : point.number(column));
    };
  };
  listing.caption = "Limits are given only for a point that at least half of the draws have.";
  return list_rows(std::move(listing), points,
                   {Shown::of("Point", "name", point_name),
                    meaning_column(),
                    unit_column(results),
                    Shown::of("Estimate", "estimate"),
                    {"Lower 95% limit", limit("lower")},
                    {"Upper 95% limit", limit("upper")},
                    Shown::of("Draws that have it", "share_defined", percent),
                    {"Why there is none", [](const Rows& point) {
                       return point.text("outcome") == "ok" ? Text() : message(point.text("outcome"));
                     }}});
}

/// Those that are given for each stock-recruit curve, or else the others.
std::vector<Rows> points_by_curve(const Results& results, bool wanted) {
  std::vector<Rows> points = results.rows("reference_points").each();
  std::erase_if(points, [&](const Rows& point) { return is_of_curve(point.text("name")) != wanted; });
  return points;
}

}  // namespace

Listing main_point_listing(const Results& results) {
  return point_listing(results, {"reference-points", "Reference points"}, points_by_curve(results, false));
}

Section references_section(const Results& results) {
  Section section{"references", "Reference points"};
  Listing advised{
      "advised-points", "Stochastic reference points", "The Fmsy range is capped at Fp05.", {"Point", "Value"}};
  for (const io::Value& point : results.summary["stochastic_points"].entries())
    advised.rows.push_back({name(point.key()), number(Results::number_in(point))});
  section.add(std::move(advised));
  section.add(stochastic_figure(results));
  section.add(list_rows({"stochastic-points", "Stochastic points of each run, without caps"},
                        results.rows("stochastic_points").each(),
                        {Shown::of("Run", "run", message), Shown::of("Point", "name", name),
                         Shown::of(verbatim("F"), "f"), Shown::of(metric_words(results, "medianCatch"), "yield"),
                         Shown::of(metric_words(results, "medianStock"), "stock")}));
  section.add(per_recruit_figure(results));
  section.add(stock_recruit_figure(results));
  section.add(equilibrium_figure(results));
  section.add(point_listing(results, {"points-by-curve", "Points for each stock-recruit curve"},
                            points_by_curve(results, true)));
  return section;
}

}  // namespace shoal::report
