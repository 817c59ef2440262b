#include "studies/scenarios.hpp"

#include <ranges>

#include <algorithm>

#include "io/limits.hpp"
#include "io/text.hpp"
#include "studies/layers.hpp"

namespace shoal::studies {
namespace {

using io::Value;

/// One value of one setting of the grid, as a table to lay over a study.
struct Alternative {
  std::string name;
  Value settings;
};

void collect_axes(const Value& table, std::vector<std::string>& path, std::vector<std::vector<Alternative>>& axes) {
  for (const Value& entry : table.entries()) {
    path.push_back(entry.key());
    if (entry.is_table()) {
      collect_axes(entry, path, axes);
    } else {
      if (!entry.is_list() || entry.items().empty()) entry.expected("a list of the values to try");
      axes.emplace_back();
      for (Value value : entry.items()) {
        const std::string shown = value.is_text() ? value.text() : value.to_toml();
        for (const std::string& key : std::views::reverse(path)) {
          Value outer;
          outer.set(key, std::move(value));
          value = std::move(outer);
        }
        value.locate(entry.where());
        const bool of_fleet = path.size() > 2 && path[0] == "fleets";
        axes.back().push_back(
            {fmt::format("{}{}={}", of_fleet ? path[1] + " " : "", entry.key(), shown), std::move(value)});
      }
    }
    path.pop_back();
  }
}

std::vector<Scenario> listed_scenarios(const Value& list, const StudyText& base) {
  std::vector<Scenario> scenarios;
  std::vector<std::string> names;
  bool has_base = false;
  if (list.items().size() > io::kMaxScenarios)
    refuse(list.where(), "there are more than {} scenarios, the limit.", io::kMaxScenarios);
  for (Value changes : list.items()) {
    Scenario scenario{changes.require("name").text(), base};
    if (std::find(names.begin(), names.end(), scenario.name) != names.end()) {
      refuse(changes["name"].where(), "two scenarios are named '{}'. Rename one.", scenario.name);
    }
    if (const Value& from = changes["from"]) {
      const auto parent = std::find(names.begin(), names.end(), from.text());
      if (parent == names.end())
        refuse(from.where(), "no earlier scenario is named '{}'. {}", from.text(), io::suggest(from.text(), names));
      scenario.text = scenarios[parent - names.begin()].text;
    }
    has_base = has_base || changes.entries().size() == 1 || scenario.name == "base";
    changes.erase("name");
    changes.erase("from");
    lay_over(scenario.text.settings, changes, kStudyRank + 1 + static_cast<int>(scenarios.size()),
             scenario.text.replaced);
    names.push_back(scenario.name);
    scenarios.push_back(std::move(scenario));
  }
  if (!has_base) scenarios.insert(scenarios.begin(), {list ? "base" : "", base});
  return scenarios;
}

void lay_command_line_over(Scenario& scenario) {
  StudyText& text = scenario.text;
  const Value own = text.settings;
  for (std::size_t i = 0; i < text.overrides.size(); ++i) {
    Value later = text.overrides[i];
    for (const char* key : {"scenario", "grid", "unset"}) later.erase(key);
    lay_over(text.settings, later, kCommandLineRank + static_cast<int>(i), text.replaced);
  }
  if (const std::optional<std::string> key = io::first_difference(own, text.settings))
    text.warnings.push_back(fmt::format("--set overrides '{}' in the scenario '{}'.", *key, scenario.name));
}

}  // namespace

std::vector<Scenario> expand_scenarios(const StudyText& study) {
  const Value& list = study.settings["scenario"];
  const Value& grid = study.settings["grid"];
  if (!list && !grid) return {};
  StudyText base = study;
  base.settings.erase("scenario");
  base.settings.erase("grid");
  std::vector<Scenario> scenarios = listed_scenarios(list, base);

  std::vector<std::string> path;
  std::vector<std::vector<Alternative>> axes;
  collect_axes(grid, path, axes);
  std::size_t total = scenarios.size();
  for (const std::vector<Alternative>& axis : axes) {
    total *= axis.size();
    if (total > io::kMaxScenarios)
      refuse(grid.where(), "the grid has more than {} runs, the limit. Split it.", io::kMaxScenarios);
  }
  for (const std::vector<Alternative>& axis : axes) {
    std::vector<Scenario> crossed;
    const int rank = kCommandLineRank - static_cast<int>(axes.size() - (&axis - axes.data()));
    for (const Scenario& scenario : scenarios) {
      for (const Alternative& alternative : axis) {
        crossed.push_back({scenario.name + (scenario.name.empty() ? "" : ", ") + alternative.name, scenario.text});
        lay_over(crossed.back().text.settings, alternative.settings, rank, crossed.back().text.replaced);
      }
    }
    scenarios = std::move(crossed);
  }
  for (Scenario& scenario : scenarios) lay_command_line_over(scenario);
  return scenarios;
}

}  // namespace shoal::studies
