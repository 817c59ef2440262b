#include "studies/advice/reference_points.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include <fmt/format.h>

#include "inference/statistics.hpp"
#include "io/table.hpp"
#include "io/text.hpp"
#include "studies/advice/stochastic_points.hpp"

namespace shoal::studies {
namespace {

/// The few draws that have a point which most lack are the odd ones, and their spread is no interval for it.
constexpr double kLeastShareDefined = 0.5;

void record_references(const FittedModel& model, const io::Value& settings, Processors& processors, Outcome& outcome) {
  models::References found = estimated_references(model, settings);
  const models::ReferenceRecipe recipe = model.advice().references(settings);
  const Matrix draws = model.draws(recipe.sources, settings["replicates"].whole(1, 100'000), recipe.is_random);
  Matrix values(found.points.size(), std::vector(draws.size(), io::kMissing));
  for_each_on_threads(processors, "draws", std::ssize(draws), [&](std::int64_t draw) {
    if (!std::all_of(draws[draw].begin(), draws[draw].end(), [](double x) { return std::isfinite(x); })) return;
    const Points points = recipe.compute(draws[draw], models::DrawNoise{processors.options().seed, draw}).points;
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i][draw] = (i < points.size() ? points : found.points)[i].value;
  });

  Table table =
      io::make_table("reference_points", {"name", "estimate", "outcome", "median", "lower", "upper", "share_defined"});
  std::vector<std::vector<std::string>> rows{{"", "estimate", "95% of draws", "draws that have one"}};
  io::Value by_name = io::Value::table();
  for (std::size_t i = 0; i < values.size(); ++i) {
    const models::ReferencePoint& point = found.points[i];
    std::erase_if(values[i], [](double value) { return std::isnan(value); });
    std::sort(values[i].begin(), values[i].end());
    const double share = static_cast<double>(values[i].size()) / static_cast<double>(draws.size());
    const auto at = [&](double probability) {
      return share < kLeastShareDefined ? io::kMissing : inference::quantile(values[i], probability);
    };
    const double lower = at(0.025);
    const double upper = at(0.975);
    io::add_row(table, {point.name, point.value, point.outcome, at(0.5), lower, upper, share});
    by_name.set(point.name, point.outcome == "ok" ? io::Value(point.value) : io::Value(point.outcome));
    rows.push_back({point.name, point.outcome == "ok" ? io::readable(point.value) : point.outcome,
                    std::isnan(lower) ? "" : io::readable(lower) + " to " + io::readable(upper), io::percent(share)});
    if (!point.caution.empty()) outcome.warnings.push_back(fmt::format("{} {}.", point.name, point.caution));
  }
  outcome.tables.push_back(std::move(table));
  for (Table& curve : found.curves) {
    std::erase_if(outcome.tables, [&](const Table& one) { return one.name == curve.name; });
    outcome.tables.push_back(std::move(curve));
  }
  outcome.summary.set("reference_points", by_name);
  outcome.summary.set("reference_draws", std::ssize(draws));
  outcome.set_in_force("reference_points", settings);
  outcome.text += fmt::format("\nReference points, with {} draws\n{}", draws.size(), io::align_columns(rows));
}

}  // namespace

io::Value reference_settings(const LoadedStudy& study, const models::AdviceModel& advice) {
  io::Value defaults;
  defaults.set("replicates", 1000);
  io::Value settings = settings_for(advice, models::Use::kReferencePoints, study.text.settings["reference_points"],
                                    {"replicates", "draws", "stock_levels", "f_levels", "stochastic"}, defaults);
  if (settings["stochastic"]) static_cast<void>(StochasticPlan(study, advice, settings));
  static_cast<void>(advice.references(settings));
  return settings;
}

models::References estimated_references(const FittedModel& model, const io::Value& settings) {
  const models::ReferenceRecipe recipe = model.advice().references(settings);
  models::References found = recipe.compute(model.estimates(recipe.sources), {});
  for (const auto& [key, series] : {std::pair<std::string, std::string>("stock_levels", model.roles().stock),
                                    {"f_levels", model.roles().fishing}}) {
    for (const io::Value& entry : settings[key].entries()) {
      if (std::any_of(found.points.begin(), found.points.end(),
                      [&](const auto& one) { return one.name == entry.key(); })) {
        refuse(entry.where(), "there is a reference point '{}' already. Give this one another name.", entry.key());
      }
      found.points.push_back({entry.key(), Level(entry).among(found.points), series});
    }
  }
  return found;
}

Points placeholder_points(const LoadedStudy& study, const models::AdviceModel& advice) {
  const io::Value settings = reference_settings(study, advice);
  const models::ReferenceRecipe recipe = advice.references(settings);
  Points points;
  for (const models::ReferencePoint& point :
       recipe.compute(std::vector(recipe.sources.size(), 1.0), models::DrawNoise{}).points)
    points.push_back({point.name, 1.0});
  for (const char* key : {"stock_levels", "f_levels"}) {
    for (const io::Value& entry : settings[key].entries()) points.push_back({entry.key(), 1.0});
  }
  return points;
}

Outcome run_reference_points(const LoadedStudy& study, const std::filesystem::path& from, Processors& processors) {
  const io::Value settings = reference_settings(study, advice_of(study, study.model->declare(models::Gaps::kKeep)));
  return run_on_fitted_model(
      "reference-points", study, settings, from, processors, [&](const FittedModel& model, Outcome& outcome) {
        record_references(model, settings, processors, outcome);
        if (!settings["stochastic"]) return;
        const StochasticPlan plan(study, model.advice(), settings);
        record_stochastic_points(model, plan, estimated_references(model, settings).points, processors, outcome);
        io::Value in_force = settings;
        in_force.set("stochastic", plan.settings);
        outcome.set_in_force("reference_points", in_force);
      });
}

}  // namespace shoal::studies
