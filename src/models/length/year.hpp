// One year of the stock, for plain numbers and for Expr alike. Each fleet acts at one instant.
#pragma once

#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "models/length/setup.hpp"

namespace shoal::models::length {

/// What a fleet finds.
template <class Real>
struct Encounter {
  /// Selected numbers, before natural mortality: times `surviving`, they are those at the fleet's instant. M is the
  /// same at all ages, so it need not be applied age by age at every fleet.
  BySexAndAge<Real> selected;
  BySexAndAge<Real> present;  ///< likewise, selected or not
  std::array<Real, 2> surviving{};
  Real biomass = 0.0;
  Real numbers = 0.0;
  Real harvest_rate = 0.0;
};

template <class Real>
struct Year {
  std::vector<Encounter<Real>> fleets;
  BySexAndAge<Real> survivors;
  Real ssb = 0.0;  ///< of females, at the year's end
  Real exploitable = 0.0;
  Real caught = 0.0;
};

template <class Real>
Real female_ssb(const Biology& biology, const BySexAndAge<Real>& numbers) {
  Real total = 0.0;
  for (int age = 0; age < biology.ages; ++age)
    total += numbers[kFemale][age] * (biology.weight[kFemale][age] * biology.maturity[age]);
  return total;
}

template <class Real>
Encounter<Real> encounter(const Biology& biology, const BySexAndAge<Real>& present,
                          const std::array<Real, 2>& surviving, const BySexAndAge<Real>& selectivity) {
  Encounter<Real> found{present, present, surviving};
  for (const int sex : kSexes) {
    Real biomass = 0.0;
    Real numbers = 0.0;
    for (int age = 0; age < biology.ages; ++age) {
      found.selected[sex][age] *= selectivity[sex][age];
      biomass += found.selected[sex][age] * biology.weight[sex][age];
      numbers += found.selected[sex][age];
    }
    found.biomass += surviving[sex] * biomass;
    found.numbers += surviving[sex] * numbers;
  }
  return found;
}

/// `harvest_rate(fleet, biomass)` is the share of its selected fish that a fleet takes. `selectivities` and
/// `allocation` are by fleet.
template <class Real, class HarvestRate>
Year<Real> pass_year(const Setup& setup, BySexAndAge<Real> numbers, const std::array<Real, 2>& m,
                     const std::vector<BySexAndAge<Real>>& selectivities, const std::vector<double>& allocation,
                     const HarvestRate& harvest_rate) {
  using std::exp;
  Year<Real> year;
  for (int g = 0; g < std::ssize(setup.fleets); ++g) {
    const Fleet& fleet = setup.fleets[g];
    Encounter<Real> found;
    double weights = 0.0;
    for (const auto& [name, weight] : fleet.parts) weights += weight;
    for (const auto& [name, weight] : fleet.parts) {
      found.biomass += weight / weights * year.fleets[setup.fleet_named(name)].biomass;
      found.numbers += weight / weights * year.fleets[setup.fleet_named(name)].numbers;
    }
    if (fleet.parts.empty()) {
      found = encounter<Real>(setup.biology, numbers, {exp(-fleet.timing * m[kMale]), exp(-fleet.timing * m[kFemale])},
                              selectivities[g]);
      found.harvest_rate = harvest_rate(g, found.biomass);
      for (const int sex : kSexes) {
        for (int age = 0; age < setup.biology.ages; ++age)
          numbers[sex][age] -= found.harvest_rate * found.selected[sex][age];
      }
      year.exploitable += allocation[g] * found.biomass;
      year.caught += found.harvest_rate * found.biomass;
    }
    year.fleets.push_back(std::move(found));
  }
  for (const int sex : kSexes) {
    const Real surviving = exp(-m[sex]);
    for (Real& count : numbers[sex]) count *= surviving;
  }
  year.ssb = female_ssb(setup.biology, numbers);
  year.survivors = std::move(numbers);
  return year;
}

/// Every age moves up one, the plus group keeps its survivors, and half the recruits are of each sex.
template <class Real>
BySexAndAge<Real> aged(BySexAndAge<Real> survivors, Real recruits) {
  for (std::vector<Real>& numbers : survivors) {
    numbers.end()[-2] += numbers.back();
    numbers.pop_back();
    numbers.insert(numbers.begin(), 0.5 * recruits);
  }
  return survivors;
}

/// The equilibrium numbers for each recruit, from the share of each age that survives a year.
template <class Real>
BySexAndAge<Real> per_recruit(BySexAndAge<Real> survival) {
  for (std::vector<Real>& values : survival) {
    const Real staying = values.back();
    Real alive = 0.5;
    for (Real& value : values) alive *= std::exchange(value, alive);
    values.back() = values.back() / (1.0 - staying);
  }
  return survival;
}

/// Beverton and Holt's curve, by its steepness.
template <class Real>
struct StockRecruit {
  Real b0, r0, steepness;

  [[nodiscard]] Real recruits(Real ssb) const {
    return 4.0 * steepness * r0 * ssb / (b0 * (1.0 - steepness) + (5.0 * steepness - 1.0) * ssb);
  }
};

/// Scales the unfished equilibrium so that its SSB at the year's end is B0. Returns R0 and the numbers on 1 January.
template <class Real>
std::pair<Real, BySexAndAge<Real>> unfished(const Biology& biology, const std::array<Real, 2>& m, Real b0) {
  using std::exp;
  BySexAndAge<Real> numbers =
      per_recruit<Real>({std::vector(biology.ages, exp(-m[kMale])), std::vector(biology.ages, exp(-m[kFemale]))});
  const Real r0 = b0 / (exp(-m[kFemale]) * female_ssb(biology, numbers));
  for (std::vector<Real>& values : numbers) {
    for (Real& value : values) value *= r0;
  }
  return {r0, numbers};
}

/// In a projection or an equilibrium, no fleet takes more than this share of its selected fish.
inline constexpr double kMostHarvestRate = 0.95;

}  // namespace shoal::models::length
