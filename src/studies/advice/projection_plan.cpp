#include "studies/advice/projection_plan.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include <fmt/format.h>

#include "io/limits.hpp"
#include "io/table.hpp"
#include "studies/layers.hpp"

namespace shoal::studies {
namespace {

constexpr int kMostProjectedYears = 500;

io::Value one_target(const std::string& key, const io::Value& value) {
  io::Value target;
  target.set(key, value);
  target.locate(value.where());
  return target;
}

/// The listed scenarios, then one for each catch or F option. With none of those, the status quo and no catch.
std::vector<io::Value> listed_scenarios(const io::Value& settings) {
  std::vector<io::Value> all = settings["scenario"].items();
  const auto add = [&](const std::string& name, const io::Value& target) {
    io::Value& scenario = all.emplace_back(one_target("name", name));
    scenario.set("targets", std::vector{target});
    scenario.locate(settings.where());
  };
  for (const auto& [key, word] : {std::pair("catch", "catch"), {"f", "F"}}) {
    for (const io::Value& option : settings[std::string(key) + "_options"].items()) {
      add(fmt::format("{} {}", word, option.is_text() ? option.text() : fmt::format("{}", option.number())),
          one_target(key, option));
    }
  }
  if (all.empty()) {
    add("status quo", one_target("f_scale", 1));
    add("no catch", one_target("f_scale", 0));
  }
  if (std::ssize(all) > io::kMaxScenarios)
    refuse(settings.where(), "there are more than {} scenarios, the limit. Give fewer.", io::kMaxScenarios);
  return all;
}

}  // namespace

PlannedTarget::PlannedTarget(io::Value table, const io::Value& usual_meet, const models::AdviceModel& advice) {
  using Kind = models::Target::Kind;
  const std::vector<std::pair<std::string, Kind>> kinds{{"f_scale", Kind::kEffort},
                                                        {"f", Kind::kF},
                                                        {"catch", Kind::kCatch},
                                                        {"landings", Kind::kLandings},
                                                        {"next_ssb", Kind::kNextStock},
                                                        {"next_biomass", Kind::kNextStock},
                                                        {"rule", Kind::kF}};
  std::vector<std::string> keys{"meet", "f_weights", "fleets"};
  for (const auto& [key, unused] : kinds) keys.push_back(key);
  table.allow(keys);
  fleets = models::read_fleet_targets(table["fleets"], advice.catch_fleets);
  if (const std::optional<double> total = models::total_of_fleet_catches(table["fleets"], advice.catch_fleets)) {
    if (table.entries().size() > 1) table["fleets"].expected("the whole target, since it gives every fleet a catch");
    table.set("catch", *total);
    table.set("meet", "each");
    table.locate(table.where());
  }
  for (const auto& [key, own] : kinds) {
    if (table[key] && setting)
      refuse(table[key].where(), "'{}' and '{}' are both targets for one year. Keep one.", setting.key(), key);
    if (table[key]) std::tie(setting, kind) = std::pair(table[key], own);
  }
  if (!setting) table.expected("a table with one target, such as { catch = 1000 }");
  is_rule = setting.key() == "rule";
  is_rule ? static_cast<void>(HarvestRule(setting)) : static_cast<void>(Level(setting));
  f_weights = table["f_weights"];
  if (f_weights && setting.key() != "f") f_weights.expected("given only with a target 'f'");
  const bool is_level = !is_rule && kind != Kind::kEffort;
  if (table["meet"] && !is_level) table["meet"].expected("left out of a rule or an 'f_scale'");
  if (is_level) meet = (table["meet"] ? table["meet"] : usual_meet).choice_or(Meet::kEach, {"each", "median", "mean"});
}

ProjectionPlan::ProjectionPlan(const LoadedStudy& study, const models::Problem& real)
    : inputs(std::make_unique<io::Inputs>(inputs_of(study.text))) {
  const models::AdviceModel& advice = advice_of(study, real);
  io::Value defaults;
  defaults.set("replicates", 1000);
  defaults.set("interim", std::vector{one_target("f_scale", 1)});
  defaults.set("meet", "each");
  const io::Value& stated = study.text.settings["projection"];
  settings = settings_for(advice, models::Use::kProjection, stated,
                          {"years", "replicates", "draws", "deterministic", "interim", "meet", "scenario",
                           "catch_options", "f_options", "triggers", "constants", "last_tac", "lrp", "save_replicates"},
                          defaults);
  noisy = !settings["deterministic"].flag_or(false);
  replicates = settings["replicates"].whole(1, io::kMaxReplicates);
  if (!noisy) settings.set("replicates", replicates = 1);
  interim_years = static_cast<int>(settings["interim"].items().size());

  const std::vector<io::Value> listed = listed_scenarios(settings);
  int needed = interim_years + 1;
  for (const io::Value& table : listed)
    needed = std::max(needed, interim_years + static_cast<int>(table["targets"].items().size()));
  if (!settings["years"]) settings.set("years", needed + 1);
  const int years = settings["years"].whole(needed, kMostProjectedYears);

  std::vector<std::string> keys = advice.keys(models::Use::kProjection);
  std::erase(keys, "base_year");
  keys.insert(keys.end(), {"name", "unset", "targets", "meet"});
  for (const io::Value& table : listed) {
    table.allow(keys);
    const std::string name = table.require("name").text();
    if (std::any_of(scenarios.begin(), scenarios.end(),
                    [&](const ProjectionScenario& one) { return one.name == name; }))
      table["name"].expected("different for each scenario");
    ProjectionScenario& scenario = scenarios.emplace_back(name, settings);
    scenario.settings.erase("scenario");
    scenario.settings = scenario_settings(scenario.settings, table, advice.defaults(models::Use::kProjection));
    if (table.require("targets").items().empty()) table["targets"].expected("a list of at least one target");
    for (const io::Value& target : settings["interim"].items())
      scenario.targets.emplace_back(target, scenario.settings["meet"], advice);
    for (const io::Value& target : table["targets"].items())
      scenario.targets.emplace_back(target, scenario.settings["meet"], advice);
    // The last target holds from then on. A multiple of last year's F would compound, so the F is kept instead.
    PlannedTarget last = scenario.targets.back();
    if (last.kind == models::Target::Kind::kEffort) last.setting = one_target("f_scale", 1)["f_scale"];
    scenario.targets.resize(years, last);
    models::FutureContext unfitted(0, noisy, {}, inputs.get());
    const int first_year = advice.future(scenario.settings, unfitted)->first_year;
    for (const int year : io::Span{first_year, std::min(advice.last_catch_year, first_year + years - 1)}) {
      const io::Value& target = scenario.targets[year - first_year].setting;
      const bool is_divided = !scenario.targets[year - first_year].fleets.empty();
      if (target.key() == "f_scale" && target.is_numeric() && target.number() == 1.0 && !is_divided) continue;
      warnings.insert(fmt::format(
          "the projection starts in {}, and the target for {} replaces the catch that the data have for that year. To "
          "keep it, start 'interim' with {{ f_scale = 1 }} for each year up to {}.",
          first_year, year, advice.last_catch_year));
    }
  }
  for (const std::string& warning : inputs->warnings()) warnings.insert(warning);
  read_saving();
  check_expressions(placeholder_points(study, advice), real.roles);
}

void ProjectionPlan::read_saving() {
  constexpr std::int64_t kMostRows = 2'000'000;
  const io::Value& setting = settings["save_replicates"];
  saves_ages = setting.is_text() && setting.choice({"at-age"}) == 0;
  saves_replicates = saves_ages || setting.flag_or(false);
  const std::int64_t rows = replicates * std::ssize(scenarios) * settings["years"].big_whole() * (saves_ages ? 10 : 1);
  if (saves_replicates && rows > kMostRows) {
    refuse(setting.where(),
           "this would save about {} rows, and the limit is {}. Give fewer replicates, years or scenarios.", rows,
           kMostRows);
  }
}

void ProjectionPlan::check_expressions(const Points& placeholders, const models::SeriesRoles& roles) const {
  const language::Scope variables = rule_variables(settings, placeholders, roles, 2000, 1.0, [] { return 1.0; });
  for (const char* key : {"last_tac", "lrp"}) {
    if (settings[key]) static_cast<void>(Level(settings[key]).value(placeholders, {}));
  }
  for (const ProjectionScenario& scenario : scenarios) {
    for (const PlannedTarget& planned : scenario.targets) {
      planned.is_rule
          ? static_cast<void>(HarvestRule(planned.setting).target(placeholders, variables))
          : static_cast<void>(
                Level(planned.setting).value(placeholders, constants_of(settings["constants"], placeholders)));
    }
  }
}

language::Scope rule_variables(const io::Value& settings, const Points& points, const models::SeriesRoles& roles,
                               int year, models::Expr last_tac, const std::function<models::Expr()>& stock) {
  language::Scope scope = constants_of(settings["constants"], points);
  language::define(scope, "year", year);
  language::define(scope, "last_tac", last_tac);
  define_stock(scope, roles, stock);
  return scope;
}

}  // namespace shoal::studies
