#include "studies/mse/statement.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <string>
#include <vector>

#include "inference/statistics.hpp"
#include "io/table.hpp"
#include "io/text.hpp"
#include "studies/advice/future_review.hpp"

namespace shoal::studies {
namespace {

/// In the order of LoopRow::Head.
constexpr std::array kLevelKeys{"bmsy", "fmsy", "lrp"};

void record_levels(const LoopContext& context, PointRows& rows, Outcome& outcome) {
  constexpr double kFar = 1.25;
  constexpr double kMoved = 1.1;
  Table table =
      io::make_table("levels", {"scenario", "level", "stated", "median", "lower", "upper", "by_reference_points"});
  std::vector<std::vector<std::string>> text{
      {"", "", "stated", "median", "95% of replicates", "by [reference_points]"}};
  std::vector<double> limits;
  std::vector<std::string> far;
  for (std::size_t i = 0; i < rows.stores.size(); ++i) {
    const OperatingScenario& scenario = context.plan.scenarios[i];
    rows.stores[i].for_each_column(
        LoopRow::kHeadCount, [](std::span<const double> row, int column) { return row[column]; },
        [&](int column, std::vector<double>& values) {
          std::ranges::sort(values);
          const io::Value& stated = scenario.settings[kLevelKeys[column]];
          const auto at = [&](double probability) { return inference::quantile(values, probability); };
          const double usual = Level(stated).or_missing(context.vocabulary.points);
          io::add_row(table,
                      {scenario.name, kLevelKeys[column], stated.as_text(), at(0.5), at(0.025), at(0.975), usual});
          text.push_back({scenario.name, kLevelKeys[column], stated.as_text(), io::readable(at(0.5)),
                          at(0.025) < at(0.975) ? io::readable(at(0.025)) + " to " + io::readable(at(0.975)) : "",
                          stated.is_text() ? io::readable(usual) : ""});
          if (column == LoopRow::kLrp && stated.is_text() && !values.empty()) limits.push_back(at(0.5));
          if (std::abs(std::log(at(0.5) / usual)) > std::log(kFar))
            far.push_back(fmt::format("{} is {} against {} in '{}'", kLevelKeys[column], io::readable(at(0.5)),
                                      io::readable(usual), scenario.name));
        });
  }
  outcome.tables.push_back(std::move(table));
  outcome.text += "\nLevels of the metrics, from each replicate's own stock\n" + io::align_columns(text);
  if (!limits.empty() && std::ranges::max(limits) > kMoved * std::ranges::min(limits)) {
    outcome.warnings.push_back(
        fmt::format("the limit 'lrp' moves with the scenario, from {} to {}, so a smaller stock can show a lower risk. "
                    "To compare scenarios, "
                    "give 'lrp' a number.",
                    io::readable(std::ranges::min(limits)), io::readable(std::ranges::max(limits))));
  }
  if (far.empty()) return;
  constexpr std::size_t kMostNamed = 3;
  outcome.warnings.push_back(fmt::format(
      "the loop's reference levels are far from those of 'shoal reference-points', since [mse] has its own recruitment "
      "and "
      "other assumptions: {}. levels.csv has them all. Make the two tables agree, or give the levels as numbers.",
      io::join(std::span(far).first(std::min(far.size(), kMostNamed)), "; ")));
}

void record_rule_points(const LoopContext& context, Outcome& outcome) {
  std::set<std::string> used;
  for (const Procedure& procedure : context.plan.procedures)
    used.insert(procedure.points_used.begin(), procedure.points_used.end());
  std::vector<std::string> parts;
  io::Value& levels = outcome.summary.set("rule_levels", io::Value::table());
  for (const models::ReferencePoint& point : context.vocabulary.points) {
    if (!used.contains(point.name)) continue;
    parts.push_back(point.name + " " + io::readable(point.value));
    levels.set(point.name, point.value);
  }
  if (!parts.empty()) outcome.text += "Levels of the rules, by [reference_points]: " + io::join(parts) + "\n";
}

std::string describe_survey(const models::FutureSurvey& survey, int lag) {
  const std::vector<int>& years = survey.years;
  const int gap = years.size() > 2 ? years[1] - years[0] : 1;
  const bool is_regular = std::ranges::adjacent_find(years, [&](int a, int b) { return b - a != gap; }) == years.end();
  if (years.empty()) return "no year";
  return fmt::format(
      "{}, lag {}",
      is_regular && gap > 1 ? fmt::format("every {} years from {}", gap, years[0]) : io::describe_runs(years), lag);
}

void record_surveys(const MsePlan& plan, Outcome& outcome) {
  if (std::ranges::none_of(plan.procedures,
                           [](const Procedure& one) { return one.refits || !one.index_fleet.empty(); }))
    return;
  io::Value all = io::Value::table();
  for (const OperatingScenario& scenario : plan.scenarios) {
    io::Value& own = all.set(scenario.name, io::Value::table());
    std::vector<std::string> parts;
    for (std::size_t i = 0; i < scenario.lags.size(); ++i) {
      const models::FutureSurvey& survey = scenario.data.surveys[i];
      parts.push_back(
          fmt::format("{} ({})", survey.name, own.set(survey.name, describe_survey(survey, scenario.lags[i])).text()));
    }
    outcome.text += fmt::format("Surveys in '{}': {}\n", scenario.name, parts.empty() ? "none" : io::join(parts));
    if (!scenario.ended_surveys.empty()) {
      outcome.warnings.push_back(
          fmt::format("in '{}', {} had stopped before the catch did, and so gives no new data. Set 'use' in "
                      "mse.surveys to true or false.",
                      scenario.name, io::quoted_list(scenario.ended_surveys)));
    }
    if (std::ranges::all_of(scenario.data.surveys, [](const auto& survey) { return survey.years.empty(); }))
      outcome.warnings.push_back(
          fmt::format("in '{}', no survey goes on, so the refits see only new catches.", scenario.name));
  }
  outcome.summary.set("surveys", all);
}

void record_recruitment(const LoopContext& context, Outcome& outcome) {
  const Table* series = outcome.find("mse_series");
  FutureReviews reviews;
  for (const OperatingScenario& scenario : context.plan.scenarios) {
    double lowest = HUGE_VAL;
    double highest = 0.0;
    for (std::size_t i = 0; series != nullptr && i < series->rows(); ++i) {
      if (series->column("scenario").text[i] != scenario.name ||
          series->column("quantity").text[i] != context.vocabulary.roles.stock)
        continue;
      lowest = std::fmin(lowest, series->column("median").numbers[i]);
      highest = std::fmax(highest, series->column("median").numbers[i]);
    }
    models::FutureContext own(0, context.plan.noisy, context.model.estimate, context.plan.inputs.get());
    reviews.add(scenario.name, context.model.advice().future(scenario.settings, own)->review(), lowest, highest);
  }
  reviews.record(outcome);
}

}  // namespace

void record_statement(const LoopContext& context, PointRows& rows, Outcome& outcome) {
  record_levels(context, rows, outcome);
  record_rule_points(context, outcome);
  record_surveys(context.plan, outcome);
  record_recruitment(context, outcome);
}

}  // namespace shoal::studies
