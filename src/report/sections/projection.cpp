// Catch options, and the years to come under each.
#include <algorithm>
#include <cmath>

#include "report/sections/panels.hpp"

namespace shoal::report {
namespace {

/// Past this many, the rest are only in the tables.
constexpr std::size_t kMostFans = 12;

Figure fan_figure(const Results& results, const Rows& scenario, std::size_t place) {
  Figure figure{fmt::format("projection-{}", place), say("Projection: {}", name(scenario.text("scenario"))), {}, 3};
  figure.legend = fan_legend();
  const std::vector<Level> levels = levels_of(results);
  for (const Rows& quantity : scenario.by("quantity")) {
    if (figure.panels.size() == 3) break;
    Panel& panel = figure.panels.emplace_back(fan_panel(results, quantity));
    panel.y.spans = {
        highest_of(results.rows("projection").where("quantity", quantity.text("quantity")).numbers("upper"))};
    add_levels(levels, quantity.text("quantity"), panel, figure);
  }
  return figure;
}

Text event_title(const Rows& event) {
  const std::string& kind = event.text("event");
  if (kind == "above") return say("Stock above {}", point_name(event.text("reference")));
  if (kind == "below_lrp") return "Stock below the limit";
  return kind == "collapse" ? "Collapse" : "Catch not taken";
}

/// A panel for each of the stock's levels, or each kind of mishap, with a line for each scenario.
Figure chance_figure(const Results& results) {
  Figure figure{"probabilities", "Probabilities by year",
                "A collapse is a stock that has been below 1% of its largest size. Levels that no scenario has any "
                "chance of are left out.",
                3};
  for (const Rows& event : results.rows("probabilities").by("event")) {
    for (const Rows& level : event.by("reference")) {
      if (level.text("quantity") == Roles(results).fishing || highest_of(level.numbers("probability")) == 0.0) continue;
      Panel& panel = figure.panels.emplace_back(Panel{event_title(level), year_axis(), chance_axis("Probability")});
      for (const Rows& scenario : level.by("scenario")) {
        if (panel.layers.size() == kMostFans) break;
        panel.layers.push_back(
            layer_of(Mark::kLine, figure.style_for(name(scenario.text("scenario"))), scenario, "year", "probability"));
      }
    }
  }
  return figure;
}

}  // namespace

Listing catch_option_listing(const Results& results) {
  const Rows options = results.rows("catch_options");
  Listing listing{"catch-options", say("Catch options for {}", whole(options.number("year")))};
  const Roles roles(results);
  const QuantityWords stock = quantity_words(results, roles.stock);
  const QuantityWords yield = quantity_words(results, roles.yield);
  const bool has_discards = highest_of(options.numbers("discards")) > 0.0;
  const bool has_shortfalls = highest_of(options.numbers("p_shortfall")) > 0.0;
  if (const double limit = results.number("lrp"); !std::isnan(limit))
    listing.caption = say("Medians of the replicates. The risk is the chance that the next year's stock is below {}.",
                          stock.with_unit(number(limit)));
  return list_rows(std::move(listing), options.each(),
                   {Shown::of("Option", "scenario", name), Shown::of(yield.with_unit("Catch"), "catch"),
                    Shown::of(yield.with_unit("Landings"), has_discards ? "landings" : ""),
                    Shown::of(yield.with_unit("Discards"), has_discards ? "discards" : ""),
                    Shown::of("Change in TAC", "tac_change", percent),
                    Shown::of(quantity_words(results, roles.fishing).brief, "fbar"),
                    Shown::of(stock.with_unit(say("{}, next year", stock.brief)), "next_stock"),
                    Shown::of("Change in the stock", "stock_change", percent), Shown::of("Risk", "risk", percent),
                    Shown::of("Catch not taken", has_shortfalls ? "p_shortfall" : "", percent)});
}

Section projection_section(const Results& results) {
  Section section{"projections", "Projections"};
  const std::vector<Rows> scenarios = results.rows("projection").by("scenario");
  section.add(chance_figure(results));
  for (std::size_t i = 0; i < std::min(scenarios.size(), kMostFans); ++i)
    section.add(fan_figure(results, scenarios[i], i + 1));
  for (const std::string& quantity : {Roles(results).stock, Roles(results).yield}) {
    const QuantityWords words = quantity_words(results, quantity);
    section.add(
        cross_table({fmt::format("projected-{}", section.items.size()), say("Medians by year: {}", words.heading())},
                    results.rows("projection").where("quantity", quantity), Shown::of("Year", "year", whole), "year",
                    "scenario", "median"));
  }
  section.add(list_rows({"triggers", "Review triggers"}, results.rows("triggers").each(),
                        {Shown::of("Option", "scenario", name), Shown::of("Trigger", "trigger", message),
                         Shown::of("Observed", "observed"), Shown::of("Lower 95% limit", "lower"),
                         Shown::of("Upper 95% limit", "upper"), Shown::of("Met", "met", yes_or_no)}));
  if (!scenarios.empty()) section.add(recruitment_listing(results));
  return section;
}

}  // namespace shoal::report
