// Views of the data that need no model.
#include <algorithm>
#include <cmath>
#include <map>

#include "inference/statistics.hpp"
#include "report/sections/panels.hpp"

namespace shoal::report {
namespace {

std::map<double, double> totals_by_year(const Rows& fleet) {
  const Layer cells = layer_of(Mark::kPoints, kBlack, fleet, "year", "observed");
  std::map<double, double> totals;
  for (std::size_t i = 0; i < cells.x.size(); ++i) {
    if (!std::isnan(cells.y[i])) totals[cells.x[i]] += std::fmax(cells.y[i], 0.0);
  }
  return totals;
}

Panel total_panel(const Rows& fleet) {
  Layer bars{Mark::kBars, kBlue};
  for (const auto& [year, total] : totals_by_year(fleet)) {
    bars.x.push_back(year);
    bars.y.push_back(total);
  }
  return {name(fleet.text("fleet")), year_axis(), {.label = "Total", .from_zero = true}, {std::move(bars)}};
}

Panel proportions_panel(const Rows& fleet) {
  Layer bubbles = layer_of(Mark::kBubbles, kGrey, fleet, "year", "age", "observed");
  std::map<double, double> totals = totals_by_year(fleet);
  for (std::size_t i = 0; i < bubbles.x.size(); ++i) bubbles.z[i] = std::fmax(bubbles.z[i], 0.0) / totals[bubbles.x[i]];
  return {name(fleet.text("fleet")), year_axis(), age_axis(), {std::move(bubbles)}};
}

/// For each age, the correlation of its logs with those of the same cohorts a year later.
Panel consistency_panel(const Rows& fleet) {
  constexpr std::size_t kFewestCohorts = 4;
  const Layer cells = layer_of(Mark::kPoints, kBlue, fleet, "age", "year", "observed");
  std::map<std::pair<double, double>, double> logs;
  for (std::size_t i = 0; i < cells.x.size(); ++i) {
    if (cells.z[i] > 0.0) logs[{cells.x[i], cells.y[i]}] = std::log(cells.z[i]);
  }
  std::map<double, std::pair<std::vector<double>, std::vector<double>>> pairs;
  for (const auto& [cell, value] : logs) {
    const auto later = logs.find({cell.first + 1.0, cell.second + 1.0});
    if (later == logs.end()) continue;
    pairs[cell.first].first.push_back(value);
    pairs[cell.first].second.push_back(later->second);
  }
  Layer bars{Mark::kBars, kBlue};
  for (const auto& [age, both] : pairs) {
    bars.x.push_back(age);
    bars.y.push_back(both.first.size() < kFewestCohorts ? io::kMissing
                                                        : inference::correlation(both.first, both.second));
  }
  return {name(fleet.text("fleet")),
          {.label = "Age, against the next", .whole = true},
          {.label = "Correlation", .spans = {1.0}},
          {rule_at(0.0), std::move(bars)}};
}

void add_observations(const Results& results, Section& section) {
  const Rows amounts = results.rows("observations").where("kind", "amount");
  Figure totals{"data-totals", "Catches and indices", "As observed, and summed over ages.", 3};
  Figure proportions{"proportions-at-age", "Proportions at age", "Strong cohorts run up the diagonals.",
                     columns_for_bubbles(amounts)};
  proportions.bubble_size = 0.6;
  for (const double share : {0.1, 0.5}) proportions.legend.push_back({percent(share), Mark::kBubbles, kGrey, share});
  Figure consistency{
      "cohort-consistency", "Cohort consistency",
      "The correlation between the log of a cohort at one age and at the next. Near 1, the fleet tracks cohorts well.",
      3};
  for (const Rows& fleet : amounts.by("fleet")) {
    // A few negative values may be noise. With more, a custom model's data are no amounts, but logits or the like.
    const std::vector<double> values = fleet.numbers("observed");
    if (10 * std::ranges::count_if(values, [](double x) { return x < 0.0; }) > std::ssize(values)) continue;
    totals.panels.push_back(total_panel(fleet));
    if (fleet.by("age").size() < 2) continue;
    proportions.panels.push_back(proportions_panel(fleet));
    consistency.panels.push_back(consistency_panel(fleet));
  }
  Figure standardised{"standardised-proportions", "Standardised proportions at age",
                      "Each age's share of the year, in sds from its mean over the years.", proportions.columns};
  standardised.legend = signed_keys(1.0, 3.0);
  for (const Rows& fleet : results.rows("analyses").where("quantity", "standardised_proportion").by("fleet")) {
    standardised.panels.push_back({name(fleet.text("fleet")),
                                   year_axis(),
                                   age_axis(),
                                   {layer_of(Mark::kBubbles, kBlue, fleet, "year", "age", "value")}});
  }
  for (Figure* figure : {&totals, &proportions, &standardised, &consistency}) section.add(std::move(*figure));
}

/// A table that is the same in every year is drawn by age. Any other has a line for each age.
Figure biology_figure(const Rows& biology) {
  Figure figure{"biology", "Weights, maturity and natural mortality",
                "As they were read, in the units of their files."};
  for (const auto& [key, title] : biology_tables()) {
    const Rows table = biology.where("quantity", key);
    if (highest_of(table.numbers("value")) == 0.0) continue;
    const std::vector<Rows> ages = table.by("age");
    Panel& panel = figure.panels.emplace_back(Panel{title, year_axis(), {.label = title, .from_zero = true}});
    if (std::ranges::all_of(ages, [](const Rows& age) { return age.by("value").size() == 1; })) {
      const Rows first_year = table.where("year", table.number("year"));
      panel.x = age_axis();
      panel.layers = {
          layer_of(Mark::kLine, figure.enter({"All years", Mark::kLine, kBlack}), first_year, "age", "value")};
      continue;
    }
    for (const Rows& age : ages)
      panel.layers.push_back(
          layer_of(Mark::kLine, figure.style_for(say("Age {}", whole(age.number("age")))), age, "year", "value"));
  }
  return figure;
}

/// A panel for each fleet, with a line for each value of `group`. A group has the same style in every panel.
Figure lines_by_fleet(Figure figure, const Rows& rows, std::string_view group, const Axis& x_axis, const char* x,
                      const Axis& y_axis, const char* y) {
  for (const Rows& fleet : rows.by("fleet")) {
    Panel& panel = figure.panels.emplace_back(Panel{name(fleet.text("fleet")), x_axis, y_axis});
    for (const Rows& part : fleet.by(group)) {
      const Text label = group == "age"    ? say("Age {}", whole(part.number(group)))
                         : group == "ages" ? say("Ages {}", verbatim(part.text(group)))
                                           : verbatim(part.text(group));
      panel.layers.push_back(layer_of(Mark::kLine, figure.style_for(label), part, x, y));
    }
  }
  if (figure.panels.size() > 4) figure.columns = 3;
  return figure;
}

void add_analyses(const Results& results, Section& section) {
  const Rows by_period = results.rows("analyses_by_period");
  section.add(
      lines_by_fleet({"relative-f", "Relative F",
                      "The catch at age over the survey's index. Its trend is that of F, if catchability is constant."},
                     results.rows("analyses").where("quantity", "relative_f"), "age", year_axis(), "year",
                     {.label = "Catch / index (log scale)", .log = true}, "value"));
  section.add(lines_by_fleet({"survey-z", "Survey Z",
                              "The mean fall in a cohort's log index from one age to the next. It is too low at ages "
                              "that the survey does not fully see."},
                             by_period.where("quantity", "survey_z"), "period", age_axis(), "age", {"Z (per year)"},
                             "value"));
  section.add(lines_by_fleet({"catch-curves", "Catch curves", "Z from the slope of each cohort's log index on age."},
                             results.rows("catch_curves"), "ages", {.label = "Cohort", .whole = true}, "cohort",
                             {"Z (per year)"}, "z"));
  section.add(lines_by_fleet({"relative-selectivity", "Relative selectivity",
                              "The fishery's proportions at age over the survey's, scaled to a largest value of 1."},
                             by_period.where("quantity", "relative_selectivity"), "period", age_axis(), "age",
                             {.label = "Fishery / survey", .from_zero = true}, "value"));
}

}  // namespace

Section data_section(const Results& results) {
  Section section{"data", "The data"};
  add_observations(results, section);
  section.add(biology_figure(results.rows("biology_read")));
  add_analyses(results, section);
  return section;
}

}  // namespace shoal::report
