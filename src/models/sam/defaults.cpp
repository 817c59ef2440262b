// SAM's defaults, which depend on the data alone.
#include <algorithm>
#include <cmath>

#include "models/sam/settings.hpp"

namespace shoal::models::sam {
namespace {

/// Numbers the ages from `next`, except that the last shares the number of the one before.
void chain(Keys& keys, const std::vector<int>& ages, int& next) {
  for (std::size_t i = 0; i < ages.size(); ++i) keys.set(ages[i], i > 0 && i + 1 == ages.size() ? next - 1 : next++);
}

/// The ages between the quartiles of a measure of catch.
Span default_fbar(const Stock& stock) {
  const AgeTable& catches = stock.catches().values;
  std::vector<double> shares;
  double total = 0.0;
  for (const int age : catches.ages()) {
    double log_numbers = 0.0;
    double weight = 0.0;
    for (const int year : catches.years()) {
      for (const Fleet& fleet : stock.catch_fleets()) {
        if (fleet.years().contains(year) && fleet.ages().contains(age) && fleet.values(year, age) > 0.0)
          log_numbers += std::log(fleet.values(year, age));
      }
      if (!std::isnan(stock.catch_weight(year, age))) weight += stock.catch_weight(year, age);
    }
    shares.push_back(log_numbers * weight);
    total += shares.back();
  }
  const auto ages_before_quartile = [&](auto share, const auto& end) {
    int count = 0;
    for (double sum = *share / total; sum < 0.25 && ++share != end; sum += *share / total) ++count;
    return count;
  };
  const Span range{catches.ages().first + ages_before_quartile(shares.begin(), shares.end()),
                   catches.ages().last - ages_before_quartile(shares.rbegin(), shares.rend())};
  return range.empty() ? catches.ages() : range;
}

/// Each age with any catch has an F, and the fleet has one sd.
void default_fishing(FleetSettings& own, const AgeTable& catches, int fleet, int& next_state) {
  std::vector<int> fished;
  for (const int age : catches.ages()) {
    own.f_sd.set(age, fleet);
    bool caught = false;
    for (const int year : catches.years()) caught = caught || catches(year, age) > 0.0;
    if (caught) fished.push_back(age);
  }
  chain(own.f_state, fished, next_state);
  own.f_correlation = FCorrelation::kAutoregressive;
}

}  // namespace

std::vector<const Keys*> Settings::rows(Keys FleetSettings::* member) const {
  std::vector<const Keys*> all;
  all.reserve(fleets.size());
  for (const FleetSettings& fleet : fleets) all.push_back(&(fleet.*member));
  return all;
}

Settings default_settings(const Stock& stock, const io::Location& where) {
  Settings settings;
  settings.n_sd = Keys(stock.ages, where);
  settings.recruitment_at = settings.fbar_at = where;
  settings.fbar = default_fbar(stock);
  settings.n_t3_fractions.assign(stock.ages.count(), 0.0);
  for (const int age : stock.ages) settings.n_sd.set(age, age == stock.ages.first ? 0 : 1);

  const auto components = static_cast<int>(std::ranges::count(stock.fleets, FleetKind::kComponent, &Fleet::kind));
  settings.component_sd = Keys({2, std::max(components, 1)}, where);
  for (const int component : settings.component_sd.span()) settings.component_sd.set(component, component - 2);

  int next_state = 0;
  int next_catchability = 0;
  for (const Fleet& fleet : stock.fleets) {
    FleetSettings own;
    own.catchability = own.power = own.sd = own.distance = own.variance_link =
        Keys(fleet.keyed_ages(), fleet.values.where);
    own.plus_group_at = own.index_at = own.structure_at = own.likelihood_at = own.t3_at = fleet.values.where;
    own.plus_group = fleet.plus_group;
    own.f_state = own.f_sd = Keys(stock.ages, where);
    own.f_correlation_at = where;
    const auto number = static_cast<int>(settings.fleets.size());
    std::vector<int> ages;
    for (const int age : fleet.kind >= FleetKind::kSum ? Span{} : fleet.keyed_ages()) {
      ages.push_back(age);
      own.sd.set(age, number);
    }
    if (fleet.kind == FleetKind::kCatch) {
      default_fishing(own, fleet.values, number, next_state);
    } else {
      chain(own.catchability, ages, next_catchability);
    }
    settings.fleets.push_back(std::move(own));
  }
  return settings;
}

}  // namespace shoal::models::sam
