// How a year's fishing is divided among catch fleets.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "io/value.hpp"
#include "symbolic/expr.hpp"

namespace shoal::models {

using symbolic::Expr;

/// The fleet takes `caught` plus `share` of the total catch, or else has the mean F `f`. Fleets without a target keep
/// their F in proportion to each other, and take the rest.
struct FleetTarget {
  int fleet = 0;
  double caught = 0.0;
  double share = 0.0;
  std::optional<double> f;
};

/// From a table such as { trawl = { catch = 2000 }, seine = { share = 0.4 } }. It must leave a fleet for the rest,
/// unless it gives each a catch. `names` are those of all catch fleets.
std::vector<FleetTarget> read_fleet_targets(const io::Value& table, const std::vector<std::string>& names);
/// The total, if the table gives every fleet a catch.
std::optional<double> total_of_fleet_catches(const io::Value& table, const std::vector<std::string>& names);
/// From shares of the catch in any unit, such as { trawl = 60, seine = 40 }. A fleet that is left out gets none. Or
/// from targets as above that leave a rest.
std::vector<FleetTarget> read_fleet_shares(const io::Value& table, const std::vector<std::string>& names);

/// What a fleet gives for each unit of effort, at the year's total mortality.
struct FleetYield {
  Expr caught;
  Expr f;
};

/// By fleet, the factors on F that meet the targets, as long as total mortality stays as it is. They keep the mean F at
/// a given effort. Of the year's totals at `effort`, the F is to stay if `keeps_f`, and otherwise the catch.
std::vector<Expr> allocation_factors(std::span<const FleetTarget> targets, std::span<const FleetYield> fleets,
                                     Expr effort, bool keeps_f);

}  // namespace shoal::models
