// The part of an AgeFuture that divides its fishing among several catch fleets.
#include <span>
#include <vector>

#include "models/ages/age_future.hpp"

namespace shoal::models {

std::vector<FleetYield> AgeFuture::fleet_yields(int year, std::span<const Expr> state, Expr effort) const {
  const std::vector<Expr> f = total_fishing(fishing_in(state), ages);
  const std::vector<Expr> m = biology_.natural_mortality(year);
  const std::vector<Expr> shares = catchable_shares(state);
  std::vector<FleetYield> yields;
  for (std::span<const Expr> fishing = fishing_in(state); !fishing.empty(); fishing = fishing.subspan(count_)) {
    FleetYield own{.f = mean_f(model_, fishing.first(count_), state)};
    for (int i = 0; i < count_; ++i) {
      own.caught += shares[i] * Cohort<Expr>{{state[i]}, effort * f[i], m[i]}.caught_by(fishing[i]).count() *
                    biology_.value(kCatchWeight.of_fleet(static_cast<int>(yields.size())), year, ages.first + i);
    }
    yields.push_back(own);
  }
  return yields;
}

// A new division changes total mortality at age only a little, so each round gains about two digits.
std::vector<Expr> AgeFuture::allocated(int year, std::span<const Expr> given, const Target& target) const {
  constexpr int kRounds = 4;
  const bool keeps_f = target.kind == Target::Kind::kEffort || target.kind == Target::Kind::kF;
  std::vector<Expr> state(given.begin(), given.end());
  for (int round = 0; round < kRounds && !target.fleets.empty(); ++round) {
    const Expr effort = effort_for(year, state, transition(year, state), target);
    const std::vector<Expr> factors =
        allocation_factors(target.fleets, fleet_yields(year, state, effort), effort, keeps_f);
    for (int cell = 0; cell < fishing_count; ++cell) state[count_ + cell] *= factors[cell / count_];
  }
  return state;
}

void AgeFuture::add_fleet_series(int year, std::span<const Expr> state, const Target& target,
                                 FishedYear& fished) const {
  constexpr double kShortfall = 0.01;
  const std::vector<FleetYield> yields = fleet_yields(year, state, fished.effort);
  for (std::size_t fleet = 0; fleet < yields.size(); ++fleet)
    fished.series.emplace_back("catch_" + advice_.catch_fleets[fleet], fished.effort * yields[fleet].caught);
  for (std::size_t fleet = 0; fleet < yields.size(); ++fleet)
    fished.series.emplace_back("fbar_" + advice_.catch_fleets[fleet], fished.effort * yields[fleet].f);
  for (const FleetTarget& own : target.fleets) {
    const Expr wanted = own.f ? Expr(*own.f) : own.caught + own.share * fished.caught;
    const Expr reached = fished.effort * (own.f ? yields[own.fleet].f : yields[own.fleet].caught);
    fished.misses_fleet_target = max(fished.misses_fleet_target, 1.0 - step(reached - (1.0 - kShortfall) * wanted));
  }
}

}  // namespace shoal::models
