// Several runs side by side.
#include <algorithm>
#include <cmath>

#include "report/sections/panels.hpp"

namespace shoal::report {
namespace {

/// Beyond this many, the tables with a column for each are left to the result folder.
constexpr std::size_t kMostTabledRuns = 100;
/// Beyond this many, a legend tells nothing.
constexpr std::size_t kMostNamedRuns = 24;
/// Beyond this many, bands hide one another.
constexpr std::size_t kMostBands = 4;

Rows converged_rows(const Results& results, std::string_view table) {
  return results.rows(table).where("status", "converged");
}

/// A figure with a key for each converged run, so that a run looks the same in all.
Figure with_runs(const Results& results, Figure figure) {
  const std::vector<Rows> runs = converged_rows(results, "comparison").each();
  if (runs.size() > kMostNamedRuns) {
    figure.legend = {{say("Each of {} runs", number(static_cast<double>(runs.size()))), Mark::kLine, kGrey}};
  } else {
    for (const Rows& run : runs) figure.style_for(verbatim(run.text("run")));
  }
  return figure;
}

int run_style(const Figure& figure, const Rows& run) {
  const auto found = std::ranges::find(figure.legend, verbatim(run.text("run")), &LegendEntry::label);
  return found == figure.legend.end() ? kGrey : found->style;
}

Figure runs_figure(const Results& results) {
  const std::size_t count = converged_rows(results, "comparison").size();
  Figure figure = with_runs(
      results, {"comparison", "Estimates of the converged runs",
                count <= kMostBands ? "With 95% intervals." : "With the last year's 95% intervals, side by side."});
  for (const Rows& quantity : converged_rows(results, "comparison_series").by("quantity")) {
    Panel& panel = figure.panels.emplace_back(quantity_panel(results, quantity.text("quantity")));
    double offset = 0.0;
    for (const Rows& run : quantity.by("run")) {
      const int style = run_style(figure, run);
      Layer interval = layer_of(count <= kMostBands ? Mark::kBand : Mark::kIntervals, style,
                                count <= kMostBands ? run : run.last(), "year", "lower", "upper");
      if (count > kMostBands) interval.x[0] += offset += std::min(0.5, 3.0 / static_cast<double>(count));
      panel.layers.insert(panel.layers.begin(), std::move(interval));
      panel.layers.push_back(layer_of(Mark::kLine, style, run, "year", "estimate"));
    }
  }
  return figure;
}

Figure curves_figure(const Results& results) {
  Figure figure = with_runs(
      results, {"comparison-selectivity", "Selectivity and catchability", "Selectivity is the last year's.", 3});
  for (const Rows& quantity : converged_rows(results, "comparison_curves").by("quantity")) {
    const Text words = quantity.text("quantity") == "catchability" ? "Catchability" : "Selectivity";
    for (const Rows& fleet : quantity.by("fleet")) {
      Panel& panel = figure.panels.emplace_back(
          Panel{fleet.text("fleet").empty() ? Text("The fishery") : name(fleet.text("fleet")),
                quantity.text("quantity") == "selectivity_at_length" ? Axis{"Length"} : age_axis(),
                {.label = words, .from_zero = true}});
      for (const Rows& run : fleet.by("run"))
        panel.layers.push_back(layer_of(Mark::kLine, run_style(figure, run), run, "at", "estimate"));
    }
  }
  if (figure.panels.size() <= 2) figure.columns = 2;
  return figure;
}

/// Each run's estimates and intervals, one above another.
Figure forest_figure(const Rows& estimates) {
  constexpr std::size_t kMostRuns = 60;
  Figure figure{"forest", "Estimates with 95% intervals, by run"};
  std::vector<Text> runs;
  for (const Rows& run : estimates.by("run")) runs.insert(runs.begin(), verbatim(run.text("run")));
  if (runs.size() > kMostRuns) return figure;
  for (const char* estimate : {"B0", "h", "K", "r", "MSY", "B_Bmsy_final", "F_Fmsy_final"}) {
    Panel panel{
        point_name(estimate), {.label = say("{} (log scale)", point_name(estimate)), .log = true}, {.names = runs}};
    panel.y.spans = {-0.5, static_cast<double>(runs.size()) - 0.5};
    for (const Rows& run : estimates.where("name", estimate).each()) {
      const auto height = static_cast<double>(std::ranges::find(runs, verbatim(run.text("run"))) - runs.begin());
      panel.layers.push_back({Mark::kLine, kBlue, {run.number("lower"), run.number("upper")}, {height, height}});
      panel.layers.push_back({Mark::kPoints, kBlack, {run.number("estimate")}, {height}});
    }
    if (!panel.layers.empty()) figure.panels.push_back(std::move(panel));
  }
  return figure;
}

}  // namespace

Listing comparison_listing(const Results& results) {
  const auto two_places = [](double value) { return decimals(value, 2); };
  const Rows runs = results.rows("comparison");
  const Rows stocks = converged_rows(results, "comparison_series").where("quantity", Roles(results).stock);
  const QuantityWords stock = quantity_words(results, Roles(results).stock);
  return list_rows({"comparison", "The runs",
                    "Differences in AIC and BIC are given only among runs with the same data, priors and penalties."},
                   runs.each(),
                   {Shown::of("Run", "run", verbatim),
                    Shown::of("Outcome", "status", message),
                    {stock.with_unit(say("{}, last year", stock.brief)),
                     [&](const Rows& run) {
                       const Rows own = stocks.where("run", run.text("run"));
                       return number(own.empty() ? io::kMissing : own.last().number("estimate"));
                     }},
                    Shown::of("Negative log-likelihood", "nll", two_places),
                    Shown::of("Parameters", "parameters"),
                    Shown::of("Data set", "data_set"),
                    Shown::of(verbatim("\u0394AIC"), "delta_aic", two_places),
                    Shown::of(verbatim("\u0394BIC"), "delta_bic", two_places),
                    Shown::of("DIC", "dic", two_places)});
}

Section comparison_section(const Results& results) {
  Section section{"comparison", "Comparison"};
  section.add(runs_figure(results));
  section.add(curves_figure(results));
  const Rows estimates = converged_rows(results, "comparison_estimates");
  section.add(forest_figure(estimates));
  if (results.rows("comparison").size() > kMostTabledRuns) return section;
  const Shown quantity = Shown::of("Quantity", "name", point_name);
  section.add(cross_table({"estimates-by-run", "Estimates by run"}, estimates, quantity, "name", "run", "estimate"));
  section.add(cross_table({"statistics-by-run", "Statistics by run"}, converged_rows(results, "comparison_statistics"),
                          quantity, "name", "run", "value"));
  if (estimates.empty()) {
    section.add(cross_table({"parameters-by-run", "Parameters by run", "On their natural scales."},
                            converged_rows(results, "comparison_parameters"), label_column(results), "label", "run",
                            "natural"));
  }
  return section;
}

}  // namespace shoal::report
