// How the main fit follows the data.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "io/text.hpp"
#include "report/sections/panels.hpp"
#include "report/sections/residuals.hpp"

namespace shoal::report {
namespace {

/// A year's many small counts say little one by one, so they are added up.
void add_count_panels(const Rows& fleet, Figure& figure) {
  for (const auto& [column, axis] : {std::pair("year", Axis{.label = "Year of release", .whole = true}),
                                     {"age", Axis{.label = "Age at release", .whole = true}}}) {
    std::vector<Rows> groups = fleet.by(column);
    std::ranges::sort(groups, {}, [key = column](const Rows& group) { return group.number(key); });
    Panel panel{{}, axis, {.label = "Recaptures", .from_zero = true}};
    for (Layer layer : {Layer{Mark::kLine, kBlue}, Layer{Mark::kPoints, kBlack}}) {
      for (const Rows& group : groups) {
        const std::vector<double> counts = group.numbers(layer.kind == Mark::kLine ? "fitted" : "observed");
        layer.x.push_back(group.number(column));
        layer.y.push_back(std::accumulate(counts.begin(), counts.end(), 0.0));
      }
      panel.layers.push_back(broken_at_gaps(layer));
    }
    figure.panels.push_back(std::move(panel));
  }
  figure.columns = 2;
}

Text age_title(const Rows& age) {
  if (std::isnan(age.number("age"))) return "All ages";
  return say(age.text("kind") == "period" ? "Period {}" : "Age {}", whole(age.number("age")));
}

Figure fleet_fit_figure(const Rows& fleet, int place) {
  Figure figure{fmt::format("fit-{}", place), say("Fit to {}", name(fleet.text("fleet"))), {}, 3};
  figure.legend = observed_and_fitted();
  const std::string& kind = fleet.text("kind");
  if (kind == "count") {
    add_count_panels(fleet, figure);
    return figure;
  }
  const Text label = io::is_among(kind, "amount period") ? "Value" : kind == "logit" ? "Logit" : "Ratio";
  const auto is_positive = [&](const char* column) {
    return std::ranges::none_of(fleet.numbers(column), [](double value) { return value <= 0.0; });
  };
  const bool is_log = kind != "logit" && is_positive("observed") && is_positive("lower");
  if (std::ranges::any_of(fleet.numbers("upper"), [](double limit) { return std::isfinite(limit); }))
    figure.legend.push_back({"Where 95% of observations should lie", Mark::kBand, kBlue});
  for (const Rows& age : fleet.by("age")) {
    figure.panels.push_back({age_title(age),
                             year_axis(),
                             {.label = is_log ? say("{} (log scale)", label) : label, .log = is_log},
                             {layer_of(Mark::kBand, kBlue, age, "year", "lower", "upper"),
                              layer_of(Mark::kLine, kBlue, age, "year", "fitted"),
                              layer_of(Mark::kPoints, kBlack, age, "year", "observed")}});
  }
  figure.columns = figure.panels.size() <= 2 || figure.panels.size() == 4 ? 2 : figure.panels.size() > 9 ? 4 : 3;
  return figure;
}

Figure totals_figure(const Results& results, const std::string& kind) {
  const bool is_catch = kind == "catch";
  Figure figure{kind + "-totals", is_catch ? "Observed and fitted catch" : "Observed and fitted survey biomass",
                is_catch ? "In weight, over the ages that were observed."
                         : "Indices times stock weights, over the ages that were observed."};
  figure.legend = observed_and_fitted();
  for (const Rows& fleet : results.rows("totals").where("kind", kind).by("fleet")) {
    figure.panels.push_back(
        {name(fleet.text("fleet")),
         year_axis(),
         is_catch ? quantity_words(results, "catch").axis() : Axis{.label = "Biomass index", .from_zero = true},
         {broken_at_gaps(layer_of(Mark::kLine, kBlue, fleet, "year", "fitted")),
          layer_of(Mark::kPoints, kBlack, fleet, "year", "observed")}});
  }
  figure.columns = std::clamp(static_cast<int>(figure.panels.size()), 1, figure.panels.size() > 4 ? 3 : 2);
  return figure;
}

Figure catchability_figure(const Rows& catchability) {
  Figure figure{"catchability", "Catchability at age", "Index units for each unit of numbers.", 3};
  for (const Rows& fleet : catchability.by("fleet")) {
    figure.panels.push_back({name(fleet.text("fleet")),
                             age_axis(),
                             {.label = "Catchability", .from_zero = true},
                             {layer_of(Mark::kLine, kBlue, fleet, "age", "estimate"),
                              layer_of(Mark::kPoints, kBlue, fleet, "age", "estimate")}});
  }
  return figure;
}

Listing objective_listing(const Results& results) {
  Listing listing{"objective", "The fit in numbers", {}, {"Quantity", "Value"}};
  for (const auto& [key, words] : {std::pair("nll", "Negative log-likelihood"),
                                   {"aic", "AIC"},
                                   {"dic", "DIC"},
                                   {"sdnr", "SDNR of the indices"},
                                   {"parameters", "Parameters"},
                                   {"states", "States"},
                                   {"observations", "Observations"},
                                   {"missing", "Missing observations"},
                                   {"chains", "Chains"},
                                   {"draws", "Draws"}}) {
    const double value = results.number(key);
    if (!std::isnan(value)) listing.rows.push_back({words, decimals(value, value == std::round(value) ? 0 : 3)});
  }
  if (results.summary["model"].text() == "imported") listing.rows.clear();
  for (const Rows& row : results.rows("statistics").each())
    listing.rows.push_back({point_name(row.text("name")), number(row.number("value"))});
  return listing;
}

void add_fit_listings(const Results& results, Section& section) {
  section.add(objective_listing(results));
  const Shown label = label_column(results);
  if (results.rows("estimates").empty() || !std::isnan(results.number("nll"))) {
    section.add(list_rows({"parameters", "Parameters",
                           "The estimate and its standard error are on the scale of the fit, which is often the log."},
                          results.rows("parameters").each(),
                          {Shown::of("Parameter", "name", verbatim), label, Shown::of("Natural value", "natural"),
                           Shown::of("Estimate", "estimate"), Shown::of("Standard error", "sd"),
                           Shown::of("Fixed", "fixed", yes_or_no)}));
  }
  section.add(list_rows({"starts", "Starts"}, results.rows("starts").each(),
                        {Shown::of("Start", "start"),
                         Shown::of("Outcome", "status", message),
                         {"Negative log-likelihood", [](const Rows& row) { return decimals(row.number("nll"), 4); }},
                         Shown::of("Largest gradient", "max_gradient"),
                         Shown::of("Rank of its optimum", "optimum"),
                         Shown::of("Largest change in the stock", "largest_ssb_change", percent)}));
  section.add(list_rows({"start-values", "Start values"}, results.rows("start_values").each(),
                        {Shown::of("Parameter", "name", verbatim), label, Shown::of("Start", "start"),
                         Shown::of("Fixed", "fixed", yes_or_no)}));
}

}  // namespace

Section fit_section(const Results& results) {
  Section section{"fit", "The fit to the data"};
  if (const Rows observations = results.rows("observations"); observations.has("fitted")) {
    section.add(totals_figure(results, "catch"));
    section.add(totals_figure(results, "survey"));
    int place = 0;
    for (const Rows& fleet : observations.by("fleet")) section.add(fleet_fit_figure(fleet, ++place));
    section.add(residual_figure({"residuals-at-mode", "Standardised residuals",
                                 results.number("states") > 0.0
                                     ? "Positive where the observation is above the fit. The states have followed "
                                       "these, so their sd is below 1; 'shoal diagnose' gives one-step-ahead residuals."
                                     : "Positive where the observation is above the fit."},
                                observations, "fleet"));
    if (results.rows("residuals").empty()) add_residual_views(observations, section);
    section.add(catchability_figure(results.rows("at_age").where("quantity", "catchability")));
  }
  add_fit_listings(results, section);
  return section;
}

}  // namespace shoal::report
