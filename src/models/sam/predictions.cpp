// What each kind of fleet is expected to see.
#include <algorithm>
#include <cmath>

#include "models/sam/components.hpp"
#include "models/sam/declaration.hpp"

namespace shoal::models::sam {
namespace {

/// log q + b log(abundance).
Expr with_catchability(const Declaration& model, int fleet, int age, Expr log_abundance, bool has_power) {
  const FleetSettings& own = model.settings.fleets[fleet];
  const Fleet& data = model.stock.fleets[fleet];
  const int shown_age = data.has_ages() ? age : kNone;
  if (has_power && own.power(age) != kNone) {
    log_abundance *= exp(model.parameters.power.use(own.power(age), data.name, shown_age));
  }
  if (own.catchability(age) == kNone) return log_abundance;
  return model.parameters.catchability.use(own.catchability(age), data.name, shown_age) + log_abundance;
}

/// Total catch or landings, whose variance is that of its ages' lognormal errors, to first order.
IndexPrediction predict_total(const Declaration& model, int year, bool landings) {
  const Stock& stock = model.stock;
  Expr total;
  Expr weighed;
  Expr variance;
  for (int fleet = 0; fleet < stock.catch_fleet_count(); ++fleet) {
    const Keys& sd_keys = model.settings.fleets[fleet].sd;
    for (const int age : stock.ages) {
      const auto landed = [&](const BiologyTable& kind) {
        return std::max(stock.table(kind.of_fleet(fleet))(year, age), 0.0);
      };
      const Expr weight = landings ? landed(kLandedFraction) * landed(kLandingWeight)
                                   : model.population.fisheries[fleet].catch_weight(year, age);
      const Expr part = model.population.catch_in_weight(year, age, fleet, weight);
      total += part;
      if (sd_keys(age) == kNone || part.is(0.0)) continue;
      weighed += part;
      variance += square(exp(model.parameters.observation_sd.use(sd_keys(age), stock.fleets[fleet].name, age)) * part);
    }
  }
  return {log(total), sqrt(variance) / weighed};
}

/// Mid-year biomass, weighted by each age's share of F.
Expr fishable_biomass(const Declaration& model, int year) {
  Expr total_f;
  Expr weighted;
  for (const Population::Fishery& fishery : model.population.fisheries) {
    for (const int age : model.stock.ages) {
      const Expr f = fishery.f(year, age);
      if (f.is(0.0)) continue;
      total_f += f;
      weighted += fishery.catch_weight(year, age) * (f * exp(model.population.log_alive(year, age, 0.5)));
    }
  }
  return weighted / total_f;
}

Expr log_aggregate(const Declaration& model, Index index, int year, double timing) {
  const Population& population = model.population;
  if (index == Index::kSsb) return log(population.ssb(year));
  if (index == Index::kFbar) return log(population.mean_f(year, model.settings.fbar));
  if (index == Index::kCatch) return log(population.yield(year));
  if (index == Index::kFishable) return log(fishable_biomass(model, year));
  if (index == Index::kBiomass) return log(population.biomass(year, timing));
  return population.log_alive_from(year, model.stock.ages.first, timing);
}

}  // namespace

Expr predict_at_age(const Declaration& model, int fleet, int year, int age) {
  const Fleet& data = model.stock.fleets[fleet];
  if (data.kind == FleetKind::kCatch) {
    // The true catch is the reported catch times the multiplier.
    const Expr log_catch = model.population.log_catch(year, age, fleet);
    for (const CellKey& cell : model.settings.catch_scaling) {
      if (cell.fleet == fleet && cell.year == year && cell.age == age)
        return log_catch - model.parameters.catch_scale.use(cell.key, {}, age, year);
    }
    return log_catch;
  }
  if (data.kind == FleetKind::kSum) {
    Expr f;
    for (const int member : model.stock.members_of(data)) f += model.population.fisheries[member].f(year, age);
    return model.population.cohort(year, age).caught_by(f).log_value;
  }
  if (data.kind == FleetKind::kComponent) {
    // Unlike a survey's power, a component's applies to its catchability too.
    const Expr seen = log(model.population.ssb(year)) + log_part_seen(model, fleet, year, age);
    const int power = model.settings.fleets[fleet].power(0);
    return (power == kNone ? 1.0 : exp(model.parameters.power.use(power, data.name))) *
           with_catchability(model, fleet, 0, seen, false);
  }
  const bool pooled = age == data.ages().last && model.settings.fleets[fleet].plus_group;
  const Expr log_alive = pooled ? model.population.log_alive_from(year, age, data.timing(year))
                                : model.population.log_alive(year, age, data.timing(year));
  return with_catchability(model, fleet, age, log_alive, true);
}

// The tagged fish that survive are a share of their year class, and so is each fish that is scanned.
Expr predict_recaptures(const Declaration& model, const io::TagRow& row) {
  constexpr double kFishInUnit = 1000.0;  // Numbers at age are in thousands.
  const auto count = [&](double fish) { return model.settings.has_quirks ? std::floor(fish) : fish; };
  const Expr survival = logistic(model.parameters.tag_survival.use(row.type - 1, fmt::format("type {}", row.type)));
  const Expr log_n = model.population.log_n(row.year, std::min(row.age, model.stock.ages.last));
  return exp(log(survival) - log_n + std::log(count(row.released) * count(row.scanned) / kFishInUnit));
}

IndexPrediction predict_index(const Declaration& model, int fleet, int year) {
  const FleetSettings& own = model.settings.fleets[fleet];
  const Fleet& data = model.stock.fleets[fleet];
  if (own.is_total()) return predict_total(model, year, own.index == Index::kTotalLandings);
  const bool has_power = own.index == Index::kSsb || own.index == Index::kFishable;
  return {with_catchability(model, fleet, 0, log_aggregate(model, own.index, year, data.timing(year)), has_power),
          exp(model.parameters.observation_sd.use(own.sd(0), data.name))};
}

}  // namespace shoal::models::sam
