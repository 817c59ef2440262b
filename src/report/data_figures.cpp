// Views of the data that need no model.
#include <algorithm>
#include <cmath>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "inference/statistics.hpp"
#include "report/sections.hpp"

namespace shoal::report {
namespace {

Panel proportions_panel(const Rows& fleet) {
  Layer bubbles = layer_of(Layer::Kind::kBubbles, kGrey, fleet, "year", "age", "observed");
  std::map<double, double> totals;
  for (std::size_t i = 0; i < bubbles.x.size(); ++i) totals[bubbles.x[i]] += std::fmax(bubbles.z[i], 0.0);
  for (std::size_t i = 0; i < bubbles.x.size(); ++i) bubbles.z[i] = std::fmax(bubbles.z[i], 0.0) / totals[bubbles.x[i]];
  return {fleet.text("fleet"), year_axis(), age_axis(), {std::move(bubbles)}};
}

/// For each age, the correlation of its logs with those of the same cohorts a year later.
Panel consistency_panel(const Rows& fleet) {
  constexpr std::size_t kFewestCohorts = 4;
  const Layer cells = layer_of(Layer::Kind::kPoints, kBlue, fleet, "age", "year", "observed");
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
  Layer line{Layer::Kind::kLine, kBlue};
  for (const auto& [age, both] : pairs) {
    line.x.push_back(age);
    line.y.push_back(both.first.size() < kFewestCohorts ? io::kMissing
                                                        : inference::correlation(both.first, both.second));
  }
  Layer points = line;
  points.kind = Layer::Kind::kPoints;
  return {fleet.text("fleet"),
          {.label = "Age, against the next", .whole = true},
          {"Correlation"},
          {rule_at(0.0), rule_at(1.0), std::move(line), std::move(points)}};
}

/// A panel for each fleet, with a line for each value of `group`. A group has the same style in every panel.
Figure lines_by_fleet(Figure figure, const Rows& rows, const char* group, const Axis& x_axis, const char* x,
                      const Axis& y_axis, const char* y) {
  for (const Rows& fleet : rows.by("fleet")) {
    Panel& panel = figure.panels.emplace_back(Panel{fleet.text("fleet"), x_axis, y_axis});
    for (const Rows& part : fleet.by(group)) {
      const std::string_view column = group;
      const std::string label = column == "age" ? fmt::format("Age {}", part.number(group))
                                                : (column == "ages" ? "Ages " : "") + part.text(group);
      const auto known = std::find_if(figure.legend.begin(), figure.legend.end(),
                                      [&](const LegendEntry& one) { return one.label == label; });
      const auto style = static_cast<int>(known - figure.legend.begin());
      if (known == figure.legend.end()) figure.legend.push_back({label, Layer::Kind::kLine, style});
      Layer& line = panel.layers.emplace_back(layer_of(Layer::Kind::kLine, style, part, x, y));
      if (y_axis.log) std::replace(line.y.begin(), line.y.end(), 0.0, io::kMissing);
    }
  }
  return figure;
}

void add_analyses(const Outcome& outcome, Section& section) {
  const Rows by_period(outcome.find("analyses_by_period"));
  section.add(
      lines_by_fleet({"relative-f", "Relative F",
                      "The catch at age over the survey's index. Its trend is that of F, if catchability is constant."},
                     Rows(outcome.find("analyses")).where("quantity", "relative_f"), "age", year_axis(), "year",
                     {.label = "Catch / index (log scale)", .log = true}, "value"));
  section.add(lines_by_fleet({"survey-z", "Survey Z",
                              "The mean fall in a cohort's log index from one age to the next. It is too low at ages "
                              "that the survey does not fully see."},
                             by_period.where("quantity", "survey_z"), "period", age_axis(), "age", {"Z (per year)"},
                             "value"));
  section.add(lines_by_fleet({"catch-curves", "Catch curves", "Z from the slope of each cohort's log index on age."},
                             Rows(outcome.find("catch_curves")), "ages", {.label = "Cohort", .whole = true}, "cohort",
                             {"Z (per year)"}, "z"));
  section.add(lines_by_fleet({"relative-selectivity", "Relative selectivity",
                              "The fishery's proportions at age over the survey's, scaled to a largest value of 1."},
                             by_period.where("quantity", "relative_selectivity"), "period", age_axis(), "age",
                             {.label = "Fishery / survey", .from_zero = true}, "value"));
}

}  // namespace

Section data_section(const Outcome& outcome) {
  Figure proportions{"proportions-at-age", "Proportions at age", "Strong cohorts run up the diagonals."};
  proportions.bubble_size = 0.6;
  proportions.columns = columns_for_bubbles(Rows(outcome.find("observations")));
  for (const double share : {0.1, 0.5})
    proportions.legend.push_back({fmt::format("{:.0f}%", 100.0 * share), Layer::Kind::kBubbles, kGrey, share});
  Figure consistency{
      "cohort-consistency", "Cohort consistency",
      "The correlation between the log of a cohort at one age and at the next. Near 1, the fleet tracks cohorts well.",
      3};
  for (const Rows& fleet : Rows(outcome.find("observations")).where("kind", "amount").by("fleet")) {
    // A few negative values may be noise. With more, a custom model's data are no amounts, but logits or the like.
    const std::vector<double> values = fleet.numbers("observed");
    const bool is_signed = 10 * std::ranges::count_if(values, [](double x) { return x < 0.0; }) > std::ssize(values);
    if (fleet.by("age").size() < 2 || is_signed) continue;
    proportions.panels.push_back(proportions_panel(fleet));
    consistency.panels.push_back(consistency_panel(fleet));
  }
  Section section{"The data"};
  section.add(std::move(proportions));
  section.add(std::move(consistency));
  add_analyses(outcome, section);
  return section;
}

}  // namespace shoal::report
