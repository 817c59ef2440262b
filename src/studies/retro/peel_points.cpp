#include "studies/retro/peel_points.hpp"

#include <algorithm>

#include "io/limits.hpp"
#include "studies/advice/reference_points.hpp"

namespace shoal::studies {
namespace {

/// Years that are counted from the end move back with the peel, and stated ones are cut at its end.
io::Span years_in_peel(const io::Value& setting, int last_seen) {
  if (!setting.is_list()) return {last_seen - setting.whole(1, io::kMaxYears) + 1, last_seen};
  const auto year = [&](const io::Value& stated) {
    const auto number = static_cast<int>(stated.big_whole());
    return number <= 0 ? last_seen + number : std::min(number, last_seen);
  };
  return {year(setting.items().at(0)), year(setting.items().at(1))};
}

io::Value settings_of_peel(const LoadedStudy& study, const models::Problem& problem, int unseen_years) {
  io::Value settings = problem.advice->defaults(models::Use::kReferencePoints);
  settings.merge(study.text.settings["reference_points"]);
  const std::vector<std::string> keys = problem.advice->keys(models::Use::kReferencePoints);
  const auto first = std::ranges::find(problem.quantities, problem.roles.fishing, &models::Quantity::name);
  const io::Span seen{first->year, problem.advice->last_catch_year - unseen_years};
  for (const std::string& key : keys) {
    if (key.ends_with("years") && settings[key]) {
      settings.set(key, seen.overlap(years_in_peel(settings[key], seen.last)));
    } else if (key == "recruitment_years") {
      settings.set(key, seen);
    }
  }
  return settings;
}

}  // namespace

std::vector<std::pair<std::string, double>> points_of_peel(const LoadedStudy& study, const models::Problem& problem,
                                                           models::Point& at, int unseen_years) {
  std::vector<std::pair<std::string, double>> points;
  if (problem.advice && study.text.settings["reference_points"]) {
    try {
      const FittedModel model{problem, [&at](models::Expr fitted) { return at(fitted); }};
      for (const models::ReferencePoint& point :
           estimated_references(model, settings_of_peel(study, problem, unseen_years)).points)
        points.emplace_back(point.name, point.value);
    } catch (const InputError&) {
      points.clear();
    }
  }
  for (const Table& table : problem.own_tables ? problem.own_tables(at) : std::vector<Table>()) {
    for (std::size_t row = 0; table.name == "statistics" && row < table.rows(); ++row) {
      const std::string& name = table.column("name").text[row];
      if (std::ranges::none_of(points, [&](const auto& point) { return point.first == name; }))
        points.emplace_back(name, table.column("value").numbers[row]);
    }
  }
  return points;
}

}  // namespace shoal::studies
