#include "models/fleet_targets.hpp"

#include <algorithm>
#include <numeric>

namespace shoal::models {
namespace {

constexpr double kMostCatch = 1e15;
constexpr const char* kLeavesRest = "without one of the fleets, which takes the rest";

std::vector<FleetTarget> listed_targets(const io::Value& table, const std::vector<std::string>& names) {
  if (table && names.empty()) table.expected("left out for a model with one catch fleet");
  table.allow(names);
  std::vector<FleetTarget> targets;
  for (const io::Value& entry : table.entries()) {
    entry.allow({"catch", "share", "f"});
    if (entry.entries().empty() || (entry["f"] && entry.entries().size() > 1))
      entry.expected("a table with 'catch', 'share' or both, or with 'f' alone");
    FleetTarget& target = targets.emplace_back();
    target.fleet = static_cast<int>(std::ranges::find(names, entry.key()) - names.begin());
    if (entry["catch"]) target.caught = entry["catch"].number(0.0, kMostCatch);
    if (entry["share"]) target.share = entry["share"].number(0.0, 1.0);
    if (entry["f"]) target.f = entry["f"].number(0.0, 20.0);
  }
  return targets;
}

double sum_of(std::span<const FleetTarget> targets, double FleetTarget::* part) {
  return std::accumulate(targets.begin(), targets.end(), 0.0,
                         [part](double sum, const FleetTarget& target) { return sum + target.*part; });
}

}  // namespace

std::optional<double> total_of_fleet_catches(const io::Value& table, const std::vector<std::string>& names) {
  const std::vector<FleetTarget> targets = listed_targets(table, names);
  const auto is_catch = [](const FleetTarget& target) { return !target.f && target.share == 0.0; };
  if (targets.empty() || targets.size() < names.size() || !std::ranges::all_of(targets, is_catch)) return std::nullopt;
  return sum_of(targets, &FleetTarget::caught);
}

std::vector<FleetTarget> read_fleet_targets(const io::Value& table, const std::vector<std::string>& names) {
  std::vector<FleetTarget> targets = listed_targets(table, names);
  if (total_of_fleet_catches(table, names)) targets.erase(std::ranges::max_element(targets, {}, &FleetTarget::caught));
  if (!targets.empty() && targets.size() == names.size()) table.expected(kLeavesRest);
  if (sum_of(targets, &FleetTarget::share) >= 1.0)
    table.expected("shares that sum to less than 1, so that there is a rest");
  return targets;
}

std::vector<FleetTarget> read_fleet_shares(const io::Value& table, const std::vector<std::string>& names) {
  if (!table) return {};
  if (std::ranges::any_of(table.entries(), &io::Value::is_table)) {
    if (total_of_fleet_catches(table, names)) table.expected(kLeavesRest);
    return read_fleet_targets(table, names);
  }
  table.allow(names);
  std::vector<FleetTarget> targets;
  for (const std::string& name : names)
    targets.push_back(
        {.fleet = static_cast<int>(targets.size()), .share = table[name] ? table[name].number(0.0, kMostCatch) : 0.0});
  const double total = sum_of(targets, &FleetTarget::share);
  if (!(total > 0.0)) table.expected("a share above 0 for some fleet");
  for (FleetTarget& target : targets) target.share /= total;
  targets.erase(std::ranges::max_element(targets, {}, &FleetTarget::share));
  return targets;
}

// Each fleet's catch is linear in the total, and its F is in proportion to its catch. So the total that keeps F is the
// root of a linear equation.
std::vector<Expr> allocation_factors(std::span<const FleetTarget> targets, std::span<const FleetYield> fleets,
                                     Expr effort, bool keeps_f) {
  constexpr double kNothing = 1e-100;
  constexpr double kLeastShare = 1e-9;  // A closed fleet keeps its pattern of F, so that it can open again.
  FleetYield all;
  FleetYield rest;
  for (int fleet = 0; fleet < std::ssize(fleets); ++fleet) {
    const FleetYield& own = fleets[fleet];
    all = {all.caught + own.caught, all.f + own.f};
    if (std::ranges::count(targets, fleet, &FleetTarget::fleet) == 0) rest = {rest.caught + own.caught, rest.f + own.f};
  }
  const auto f_per_catch = [](const FleetYield& yield) { return max(yield.f, kNothing) / max(yield.caught, kNothing); };
  const auto fixed_catch = [&](const FleetTarget& target) {
    return target.f ? *target.f / f_per_catch(fleets[target.fleet]) : Expr(target.caught);
  };
  Expr free_f = effort * all.f;
  Expr slope = f_per_catch(rest);
  for (const FleetTarget& target : targets) {
    const Expr excess = f_per_catch(fleets[target.fleet]) - f_per_catch(rest);
    free_f -= fixed_catch(target) * excess;
    slope += target.share * excess;
  }
  const Expr total = max(keeps_f ? free_f / slope : effort * all.caught, kLeastShare * max(all.caught, kNothing));
  const auto factor_for = [&](Expr caught, const FleetYield& yield) {
    return max(caught, kLeastShare * total) / max(yield.caught, kNothing);
  };

  Expr left = total;
  for (const FleetTarget& target : targets) left -= fixed_catch(target) + target.share * total;
  std::vector<Expr> factors(fleets.size(), factor_for(left, rest));
  for (const FleetTarget& target : targets)
    factors[target.fleet] = factor_for(fixed_catch(target) + target.share * total, fleets[target.fleet]);
  Expr f;
  for (std::size_t fleet = 0; fleet < fleets.size(); ++fleet) f += factors[fleet] * fleets[fleet].f;
  for (Expr& factor : factors) factor *= all.f / f;
  return factors;
}

}  // namespace shoal::models
