#include "studies/retro/fleet_peels.hpp"

#include <algorithm>
#include <string>

#include "io/text.hpp"
#include "studies/fit/estimator.hpp"

namespace shoal::studies {

FleetPeels::FleetPeels(const io::Value& table, const models::Problem& problem) {
  constexpr int kFewestYears = 4;
  table.allow({"last_years"});
  const io::Value& stated = table["last_years"];
  if (!stated) return;
  if (problem.fixed_effects_only || problem.posterior)
    stated.expected("left out for this model, whose peels are by year alone");
  std::vector<std::string> names;
  for (const models::Component& fleet : problem.components) {
    if (fleet.is_fleet) names.push_back(fleet.name);
  }
  const std::vector<int> real = last_observed_years(problem);
  for (const io::Value& entry : stated.entries()) {
    const auto fleet = std::ranges::find_if(problem.components, [&](const models::Component& one) {
      return one.is_fleet && io::fold_name(one.name) == io::fold_name(entry.key());
    });
    if (fleet == problem.components.end())
      refuse(entry.where(), "there is no fleet '{}'. {}", entry.key(), io::suggest(entry.key(), names));
    const auto component = static_cast<int>(fleet - problem.components.begin());
    std::vector<int>& years = last_years_[component];
    if (!years.empty()) refuse(entry.where(), "'{}' is given twice. Keep one.", entry.key());
    if (entry.is_text() && entry.choice({"keep"}) == 0) {
      years = {real[component]};
      continue;
    }
    const int earliest = std::min(problem.observations.front().year + kFewestYears - 1, real[component]);
    for (const io::Value& year : entry.items()) years.push_back(year.whole(earliest, real[component]));
    if (years.empty() || count_.value_or(std::ssize(years)) != std::ssize(years))
      entry.expected("a list with a year for each peel, as long as the other fleets' lists");
    count_ = static_cast<int>(years.size());
  }
}

std::optional<int> FleetPeels::last_year(int component, int peel) const {
  const auto found = last_years_.find(component);
  if (found == last_years_.end()) return std::nullopt;
  return found->second[std::min<std::size_t>(peel, found->second.size()) - 1];
}

}  // namespace shoal::studies
