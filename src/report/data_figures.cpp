// Views of the data that need no model.
#include <algorithm>
#include <cmath>
#include <map>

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
    if (fleet.by("age").size() < 2) continue;
    proportions.panels.push_back(proportions_panel(fleet));
    consistency.panels.push_back(consistency_panel(fleet));
  }
  Section section{"The data"};
  section.add(std::move(proportions));
  section.add(std::move(consistency));
  return section;
}

}  // namespace shoal::report
