#include "models/length/msy.hpp"

#include <algorithm>
#include <cmath>

#include "inference/scalar_search.hpp"

namespace shoal::models::length {

Equilibria::Point Equilibria::at(double harvest_rate) const {
  constexpr int kMostPasses = 200;
  std::vector<double> rates;
  for (const double share : allocation_) rates.push_back(share * harvest_rate);
  const auto pass = [&](BySexAndAge<double> numbers) {
    return pass_year(setup_, std::move(numbers), m_, selectivities_, allocation_,
                     [&](int g, double) { return rates[g]; });
  };
  const std::vector<double> one_fish(setup_.biology.ages, 1.0);
  Year<double> year;
  double change = 1.0;
  for (int i = 0; i < kMostPasses && change > 1e-12; ++i) {
    year = pass(per_recruit(pass({one_fish, one_fish}).survivors));
    change = 0.0;
    for (std::size_t g = 0; g < rates.size(); ++g) {
      const double rate =
          allocation_[g] > 0.0 ? allocation_[g] * harvest_rate * year.exploitable / year.fleets[g].biomass : 0.0;
      if (!(rate < kMostHarvestRate)) return {harvest_rate};
      change = std::max(change, std::abs(rate - std::exchange(rates[g], rate)));
    }
  }
  const double h = curve_.steepness;
  const double recruits =
      std::max(0.0, (4.0 * h * curve_.r0 * year.ssb - curve_.b0 * (1.0 - h)) / ((5.0 * h - 1.0) * year.ssb));
  return {harvest_rate, recruits * harvest_rate * year.exploitable, recruits * year.ssb, recruits * year.exploitable};
}

// The grid is in the root of the rate, so that it is fine enough for a stock that bears very little.
Equilibria::Point Equilibria::msy() const {
  const double root =
      inference::find_minimum([&](double x) { return -at(x * x).yield; }, 0.0, std::sqrt(kMostHarvestRate), 12);
  return at(root * root);
}

}  // namespace shoal::models::length
