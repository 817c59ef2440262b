// A closed loop.
#include <algorithm>
#include <array>
#include <cmath>

#include "report/sections/panels.hpp"

namespace shoal::report {
namespace {

/// Past this many, the rest are only in the tables.
constexpr std::size_t kMostLoopsDrawn = 12;
constexpr double kUsualRiskLimit = 0.05;

/// The rows of each procedure in each scenario.
std::vector<Rows> loops_in(const Rows& rows, std::size_t most = kMostLoopsDrawn) {
  std::vector<Rows> loops;
  for (const Rows& scenario : rows.by("scenario")) {
    for (const Rows& procedure : scenario.by("procedure")) {
      if (loops.size() < most) loops.push_back(procedure);
    }
  }
  return loops;
}

Text loop_title(const Rows& loop) { return say("{} ({})", name(loop.text("procedure")), name(loop.text("scenario"))); }

Rows of_loop(const Rows& rows, const Rows& loop) {
  return rows.where("scenario", loop.text("scenario")).where("procedure", loop.text("procedure"));
}

/// Those that have series too, which of a grid is only its best point.
std::vector<Rows> shown_loops(const Results& results, std::string_view table) {
  std::vector<Rows> loops;
  for (const Rows& loop : loops_in(results.rows("mse_series"))) loops.push_back(of_loop(results.rows(table), loop));
  return loops;
}

/// Of the whole loop's metrics, only the risks can be of fewer years.
Text overall_metric_words(const Results& results, const std::string& metric) {
  const io::Value& years = results.summary["settings"]["mse"]["risk_years"];
  const Text words = metric_words(results, metric);
  return metric == "risk3" && years.is_list() ? say("{}, {}", words, verbatim(years.span().text())) : words;
}

std::vector<Shown> loop_columns() {
  return {Shown::of("Scenario", "scenario", name), Shown::of("Procedure", "procedure", name)};
}

std::vector<Shown> after_loop_columns(const std::vector<Shown>& others) {
  std::vector<Shown> columns = loop_columns();
  columns.insert(columns.end(), others.begin(), others.end());
  return columns;
}

/// The medians over a scenario's replicates of the levels that its metrics use.
std::vector<Level> loop_levels(const Results& results, const std::string& scenario) {
  const Roles roles(results);
  std::vector<Level> levels;
  for (const Rows& row : results.rows("levels").where("scenario", scenario).each()) {
    const std::string& level = row.text("level");
    if (std::isnan(row.number("median"))) continue;
    levels.push_back({level == "lrp"    ? "LRP"
                      : level == "bmsy" ? "Bmsy"
                                        : "Fmsy",
                      level == "fmsy" ? roles.fishing : roles.stock, row.number("median")});
  }
  return levels;
}

Figure trade_off_figure(const Results& results) {
  Figure figure{"trade-offs", "Trade-offs", "Lines reach two Monte Carlo errors either way.", 3};
  for (const std::string metric : {"risk3", "pBtGtBmsy", "catchAAV"}) {
    Panel panel{overall_metric_words(results, metric),
                {.label = metric_words(results, "avgCatch"), .from_zero = true},
                metric == "catchAAV" ? Axis{.label = "Share", .from_zero = true} : chance_axis("Probability")};
    for (const Rows& loop : shown_loops(results, "performance")) {
      const Rows x = loop.where("metric", "avgCatch");
      const Rows y = loop.where("metric", metric);
      const auto reach = [](const Rows& one) {
        return std::vector{one.number("value") - 2.0 * one.number("mc_se"),
                           one.number("value") + 2.0 * one.number("mc_se")};
      };
      if (std::isnan(y.number("value"))) continue;
      const int style = figure.style_for(loop_title(loop));
      panel.layers.insert(panel.layers.end(), {{Mark::kLine, style, reach(x), std::vector(2, y.number("value"))},
                                               {Mark::kLine, style, std::vector(2, x.number("value")), reach(y)},
                                               {Mark::kPoints, style, {x.number("value")}, {y.number("value")}}});
    }
    if (panel.layers.empty()) continue;
    if (metric == "risk3") panel.layers.push_back(rule_at(kUsualRiskLimit));
    figure.panels.push_back(std::move(panel));
  }
  return figure;
}

Figure envelope_figure(const Results& results, const Rows& loop, std::size_t place) {
  Figure figure{fmt::format("envelopes-{}", place), loop_title(loop),
                place == 1 ? Text("All procedures are drawn to the same scales, which may cut off the highest "
                                  "replicates. Levels are medians over the replicates.")
                           : Text(),
                3};
  figure.legend = fan_legend();
  const std::vector<Rows> replicates = of_loop(results.rows("trajectories"), loop).by("replicate");
  const std::vector<Rows> quantities = loop.by("quantity");
  const std::vector<Level> levels = loop_levels(results, loop.text("scenario"));
  for (const char* column : {"stock", "fbar", "catch"}) {
    const std::string& quantity = quantities.at(figure.panels.size()).text("quantity");
    Panel panel = fan_panel(results, quantities[figure.panels.size()]);
    // A few replicates that grow without bound must not flatten the rest.
    const Rows all = results.rows("mse_series").where("quantity", quantity);
    panel.y.ends_at_spans = true;
    panel.y.spans = {std::min(highest_of(all.numbers("upper")), 1.5 * highest_of(all.numbers("upper_quartile")))};
    for (const Layer& layer : panel.layers) panel.y.spans.push_back(layer.style == kBlack ? highest_of(layer.y) : 0.0);
    for (const Rows& scenario : results.rows("levels").by("scenario")) {
      for (const Level& level : loop_levels(results, scenario.text("scenario")))
        panel.y.spans.push_back(level.quantity == quantity ? level.value : 0.0);
    }
    for (std::size_t i = 0; i < std::min<std::size_t>(3, replicates.size()); ++i) {
      Layer line =
          layer_of(Mark::kLine, figure.enter({"Single replicates", Mark::kLine, kGrey}), replicates[i], "year", column);
      panel.layers.insert(panel.layers.end() - 1, std::move(line));
    }
    add_levels(levels, quantity, panel, figure);
    figure.panels.push_back(std::move(panel));
  }
  return figure;
}

Figure assessment_error_figure(const Results& results) {
  Figure figure{"assessment-errors", "Errors of the assessments in the loop",
                "(Estimate - truth) / truth of the stock in the last year that each assessment has catch for.", 3};
  figure.legend = {{"Median", Mark::kLine, kBlue}, {"95% of replicates", Mark::kBand, kBlue}};
  const Rows errors = results.rows("assessment_errors").where("quantity", Roles(results).stock);
  Axis common{.label = "Relative error", .spans = errors.numbers("lower")};
  common.spans.push_back(highest_of(errors.numbers("upper")));
  for (const Rows& loop : loops_in(errors)) {
    figure.panels.push_back({loop_title(loop),
                             year_axis(),
                             common,
                             {layer_of(Mark::kBand, kBlue, loop, "year", "lower", "upper"), rule_at(0.0),
                              layer_of(Mark::kLine, kBlue, loop, "year", "mre")}});
  }
  return figure;
}

/// Of the first and the last assessment that has each.
Listing assessment_error_listing(const Results& results) {
  std::vector<Rows> rows;
  for (const Rows& loop : loops_in(results.rows("assessment_errors"))) {
    for (const Rows& quantity : loop.by("quantity")) {
      rows.push_back(quantity);
      if (quantity.size() > 1) rows.push_back(quantity.last());
    }
  }
  return list_rows(
      {"assessment-errors", "Errors of the first and the last assessment"}, rows,
      after_loop_columns(
          {{"Quantity", [&](const Rows& row) { return quantity_words(results, row.text("quantity")).brief; }},
           Shown::of("Year", "year", whole),
           Shown::of("Median error (MRE)", "mre", percent),
           Shown::of("Median size of error (MARE)", "mare", percent)}));
}

/// Each value of the grid's other constants is a line over its first.
Figure search_figure(const Results& results, const Rows& grid, std::size_t place) {
  const io::Value& search = results.summary["search"][grid.text("procedure")];
  const std::vector<io::Value>& keys = search["varied"].items();
  const std::string across = "at_" + keys.at(0).text();
  const Axis first{verbatim(keys[0].text())};
  const Axis gain{metric_words(results, search["maximised"].text())};
  const Axis risk{.label = metric_words(results, search["risk_metric"].text()), .from_zero = true};
  const double limit = search["limit"].number();
  Figure figure{fmt::format("search-{}", place), say("Yield and risk of {}", name(grid.text("procedure"))),
                say("For {}. The limit on the risk is {}.", verbatim(search["years"].span().text()), number(limit))};
  figure.legend = {{"Over the limit", Mark::kPoints, kVermilion},
                   {"Within it", Mark::kPoints, kBlue},
                   {"Best", Mark::kPoints, kBlack}};
  const std::array groups{grid.where("within_limit", 0.0), grid.where("within_limit", 1.0).where("best", 0.0),
                          grid.where("best", 1.0)};
  const auto add_panel = [&](Panel panel, const std::string& x, const std::string& y) {
    for (std::size_t i = 0; i < groups.size(); ++i)
      panel.layers.push_back(layer_of(Mark::kPoints, figure.legend[i].style, groups[i], x, y));
    figure.panels.push_back(std::move(panel));
  };
  const auto lines_of = [&](const char* column) {
    std::vector<Layer> lines;
    for (const Rows& line : keys.size() == 1 ? std::vector{grid} : grid.by("at_" + keys[1].text())) {
      if (keys.size() <= 2) lines.push_back(layer_of(Mark::kLine, kGrey, line, across, column));
    }
    return lines;
  };
  if (keys.size() > 1) add_panel({"The grid", first, {verbatim(keys[1].text())}}, across, "at_" + keys[1].text());
  add_panel({"Yield against risk", risk, gain, {upright_at(limit)}}, "risk", "objective");
  add_panel({"Yield", first, gain, lines_of("objective")}, across, "objective");
  add_panel({"Risk", first, risk, lines_of("risk")}, across, "risk");
  figure.panels.back().layers.push_back(rule_at(limit));
  return figure;
}

Figure yearly_risk_figure(const Results& results) {
  Figure figure{"risk-by-year", "Risk by year",
                "The share of replicates in which the stock is below its limit. The dashed line is at 5%.", 1};
  Panel panel{{}, year_axis(), {.label = "Risk", .from_zero = true}, {rule_at(kUsualRiskLimit)}};
  for (const Rows& loop : shown_loops(results, "risk_by_year")) {
    if (!std::isnan(loop.number("risk")))
      panel.layers.push_back(layer_of(Mark::kLine, figure.style_for(loop_title(loop)), loop, "year", "risk"));
  }
  if (panel.layers.size() > 1) figure.panels.push_back(std::move(panel));
  return figure;
}

Listing metric_listing(const Results& results, Listing listing, std::string_view table) {
  const auto in_its_unit = [](const char* column) {
    return [column](const Rows& row) { return metric_value(row.text("metric"), row.number(column)); };
  };
  return list_rows(
      std::move(listing), results.rows(table).each(),
      after_loop_columns({Shown::of("Period", "period", name),
                          {"Metric", [&](const Rows& row) { return metric_words(results, row.text("metric")); }},
                          Shown::of("Its code", "metric", verbatim),
                          {"Value", in_its_unit("value")},
                          {"Monte Carlo error", in_its_unit("mc_se")}}));
}

void add_loop_listings(const Results& results, Section& section) {
  section.add(list_rows(
      {"levels", "Levels that the metrics use", "Each replicate has those of its own stock."},
      results.rows("levels").each(),
      {Shown::of("Scenario", "scenario", name), Shown::of("Level", "level", verbatim),
       Shown::of("As stated", "stated", name), Shown::of("Median", "median"), Shown::of("Lower 95% limit", "lower"),
       Shown::of("Upper 95% limit", "upper"), Shown::of("By the study's reference points", "by_reference_points")}));
  if (!section.items.empty()) section.add(recruitment_listing(results));
  section.add(list_rows({"search", "Every point of the grids"}, results.rows("search").each(),
                        {Shown::of("Point", "point", verbatim), Shown::of("Objective", "objective"),
                         Shown::of("Monte Carlo error", "objective_mc_se"), Shown::of("Risk", "risk", percent),
                         Shown::of("Within the limit", "within_limit", yes_or_no), Shown::of("Best", "best", yes_or_no),
                         Shown::of("Chance of being the best", "p_best", percent)}));
  section.add(metric_listing(results, {"metrics", "Every metric"}, "performance"));
  section.add(metric_listing(results, {"metrics-by-period", "Every metric by period"}, "performance_by_period"));
  section.add(list_rows({"rebuilding", "Rebuilding"}, results.rows("rebuilding").each(),
                        after_loop_columns({Shown::of("Replicates that rebuild", "p_rebuilt", percent),
                                            Shown::of("Median years to rebuild", "median_years")})));
  section.add(list_rows({"tuning", "Tuning"}, results.rows("tuning").each(),
                        {Shown::of("Procedure", "procedure", name),
                         Shown::of("Constant", "key", verbatim),
                         Shown::of("Value", "value"),
                         {"Metric", [&](const Rows& row) { return metric_words(results, row.text("metric")); }},
                         Shown::of("In the worst scenario", "worst"),
                         Shown::of("Monte Carlo error", "mc_se")}));
}

}  // namespace

Listing performance_listing(const Results& results) {
  constexpr std::size_t kMostRows = 40;
  const Rows performance = results.rows("performance");
  // Of a large grid, only the best points have series.
  std::vector<Rows> loops = loops_in(performance, kMostRows + 1);
  if (loops.size() > kMostRows) loops = shown_loops(results, "performance");
  std::vector<Shown> columns = loop_columns();
  for (const std::string metric : {"avgCatch", "catchAAV", "finalStock", "pLRP", "pBtGtBmsy", "pOverfish", "risk3"}) {
    columns.push_back({overall_metric_words(results, metric), [metric](const Rows& loop) {
                         return metric_value(metric, loop.where("metric", metric).number("value"));
                       }});
  }
  Listing listing = list_rows({"performance", "Performance of the procedures",
                               "Catches and stocks are medians over replicates. ICES calls a procedure precautionary "
                               "if its highest yearly risk is at most 5%."},
                              loops, columns);
  if (std::ranges::count(listing.headings, columns.back().heading) == 0) return listing;
  listing.toned_column = listing.headings.size() - 1;
  for (const std::vector<Text>& row : listing.rows)
    listing.tones.push_back(std::isnan(row.back().value)          ? Tone::kNone
                            : row.back().value <= kUsualRiskLimit ? Tone::kGood
                                                                  : Tone::kBad);
  return listing;
}

Section mse_section(const Results& results) {
  Section section{"closed-loop", "Closed loop"};
  std::size_t place = 0;
  for (const Rows& grid : results.rows("search").by("procedure")) section.add(search_figure(results, grid, ++place));
  section.add(trade_off_figure(results));
  section.add(yearly_risk_figure(results));
  place = 0;
  for (const Rows& loop : loops_in(results.rows("mse_series"))) section.add(envelope_figure(results, loop, ++place));
  section.add(assessment_error_figure(results));
  section.add(assessment_error_listing(results));
  add_loop_listings(results, section);
  return section;
}

}  // namespace shoal::report
