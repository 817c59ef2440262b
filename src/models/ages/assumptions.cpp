#include "models/ages/assumptions.hpp"

#include <algorithm>
#include <numeric>

#include "models/common/longer_stock.hpp"

namespace shoal::models {
namespace {

/// A count of last years, or [first, last], in which 0 stands for the last year and -1 for the one before.
Span chosen_years(const io::Value& setting, Span available, int otherwise) {
  if (!setting) return {std::max(available.first, available.last - otherwise + 1), available.last};
  if (!setting.is_list()) return {available.last - setting.whole(1, available.count()) + 1, available.last};
  if (setting.items().size() != 2) setting.expected("[first, last]");
  const auto year = [&](const io::Value& end) {
    const int stated = end.whole(-9999, 9999);
    return stated <= 0 && available.first > 0 ? available.last + stated : stated;
  };
  const Span years{year(setting.items()[0]), year(setting.items()[1])};
  if (years.empty() || !available.covers(years)) setting.expected("within the years of the fit, " + available.text());
  return years;
}

std::vector<double> by_age(const io::Value& setting, Span ages) {
  std::vector<double> values = setting.numbers(ages.count());
  if (*std::min_element(values.begin(), values.end()) < 0.0) setting.expected("0 or more at every age");
  return values;
}

/// Without these, every future catch or SSB would be 0, whatever the fishing.
void require_weights(const Stock& stock, Span years) {
  double caught = 0.0;
  double spawning = 0.0;
  for (const int age : stock.ages) {
    caught += mean_over(stock.catch_weight, years, age, true);
    spawning += mean_over(stock.stock_weight, years, age, true) * mean_over(stock.maturity, years, age);
  }
  if (caught == 0.0)
    refuse(stock.catch_weight.where, "all catch weights are 0 or missing, so no catch could be advised. Give them.");
  if (spawning == 0.0) {
    refuse(stock.stock_weight.where,
           "the stock weight or the maturity is 0 at every age in {}, so the future SSB would be 0. Give them, or "
           "choose other 'weight_years'.",
           years.text());
  }
}

}  // namespace

std::vector<Expr> total_fishing(std::span<const Expr> fishing, Span ages) {
  std::vector<Expr> total(ages.count());
  for (std::size_t cell = 0; cell < fishing.size(); ++cell) total[cell % total.size()] += fishing[cell];
  return total;
}

std::vector<Expr> fleet_shares(std::span<const Expr> fishing, Span ages) {
  constexpr double kLeastF = 1e-100;  // The fleets have equal shares of an age that none fishes.
  std::vector<Expr> shares(fishing.size(), 1.0);
  if (std::ssize(fishing) == ages.count()) return shares;
  for (std::size_t cell = 0; cell < shares.size(); ++cell) shares[cell] = fishing[cell] + kLeastF;
  const std::vector<Expr> total = total_fishing(shares, ages);
  for (std::size_t cell = 0; cell < shares.size(); ++cell) shares[cell] = shares[cell] / total[cell % total.size()];
  return shares;
}

std::vector<Expr> shared_out(std::span<const Expr> total, std::span<const Expr> fishing, Span ages) {
  std::vector<Expr> parts = fleet_shares(fishing, ages);
  for (std::size_t cell = 0; cell < parts.size(); ++cell) parts[cell] *= total[cell % total.size()];
  return parts;
}

std::vector<Biology<Expr>> biology_at_age(Span ages, std::span<const Expr> fishing,
                                          const std::function<Expr(const BiologyTable&, int)>& value) {
  const std::vector<Expr> shares = fleet_shares(fishing, ages);
  std::vector<Biology<Expr>> all;
  for (const int age : ages) {
    const Expr stock_weight = value(kStockWeight, age);
    Biology<Expr> mean{.spawning = {value(kMaturity, age) * stock_weight, 0.0, value(kMBeforeSpawning, age)},
                       .stock_weight = stock_weight,
                       .landed_fraction = 0.0};
    for (int fleet = 0; fleet * ages.count() < std::ssize(shares); ++fleet) {
      const Expr share = shares[fleet * ages.count() + age - ages.first];
      const auto own = [&](const BiologyTable& kind) { return value(kind.of_fleet(fleet), age); };
      mean.spawning.f_before += share * own(kFBeforeSpawning);
      mean.catch_weight += share * own(kCatchWeight);
      mean.landed_weight += share * (own(kLandedFraction) * own(kLandingWeight));
      mean.landed_fraction += share * own(kLandedFraction);
    }
    all.push_back(mean);
  }
  return all;
}

Assumptions::Assumptions(const AgeStructure& structure, const io::Value& settings)
    : model(structure),
      stock(structure.population.stock()),
      plus_group(settings["plus_group"].flag_or(structure.population.plus_group)),
      history_is_drawn(!settings["history"] || settings["history"].choice({"estimated", "drawn"}) == 1),
      counts_zero_weights(settings["zero_weights"] ? settings["zero_weights"].choice({"missing", "counted"}) == 1
                                                   : stock.total_catch.has_value()),
      recruitment(settings) {
  // Reference points have one setting for all three; in a projection, `years` is its length.
  const auto years = [&](const char* key) {
    return chosen_years(settings[key] || !settings["search"] ? settings[key] : settings["years"], model.fished_years,
                        1);
  };
  mortality_years = years("mortality_years");
  catch_weight_years = weight_years = years("weight_years");
  require_weights(stock, weight_years);
  selectivity_years = years("selectivity_years");
  states_selectivity = settings["selectivity_years"] || settings["selectivity"] || settings["flat_from"];
  if (const io::Value& given = settings["selectivity"]) {
    selectivity = by_age(given, stock.ages);
    const auto first = selectivity.begin() + (model.fbar.first - stock.ages.first);
    if (std::accumulate(first, first + model.fbar.count(), 0.0) == 0.0)
      given.expected("above 0 at some of ages " + model.fbar.text());
    if (settings["flat_from"]) settings["flat_from"].expected("left out when 'selectivity' is given");
  }
  if (settings["flat_from"]) flat_from = settings["flat_from"].whole(stock.ages.first, stock.ages.last);
  m_multipliers =
      settings["m_multiplier"] ? by_age(settings["m_multiplier"], stock.ages) : std::vector(stock.ages.count(), 1.0);

  const bool has_curve = !recruitment.curves.empty();
  recruitment_years =
      chosen_years(settings["recruitment_years"], model.fished_years, has_curve ? model.fished_years.count() : 10);
  if (has_curve && stock_recruit_pairs(recruitment_years).size() < 2 * kFewestPairs) {
    refuse(settings["recruitment"].where(),
           "a curve needs {} years of SSB with their recruits. Give more 'recruitment_years'.", kFewestPairs);
  }
  if (!has_curve && (recruitment.has_memory() || settings["recruitment_residuals"]) &&
      recruitment_years.count() < static_cast<int>(kFewestPairs))
    refuse(settings["recruitment"].where(), "residuals need {} years of recruits. Give more 'recruitment_years'.",
           kFewestPairs);
}

Expr Assumptions::mean(const BiologyTable& kind, int age) const {
  const Span years = kind.is_of_catch ? catch_weight_years : weight_years;
  const Field* field = model.field_of(kind);
  if (field == nullptr) return mean_over(stock.table(kind), years, age, kind.is_weight && !counts_zero_weights);
  const int last = std::min(years.last, field->table.years().last);
  std::vector<Expr> values;
  for (const int year : Span{std::min(years.first, last), last}) values.push_back(field->value(year, age));
  return mean_of(values);
}

Expr Assumptions::mean_mortality(int age) const {
  std::vector<Expr> m;
  for (const int year : mortality_years) m.push_back(model.population.m(year, age));
  return mean_of(m);
}

std::optional<Expr> Assumptions::known_mortality(int year, int age) const {
  if (model.fished_years.contains(year)) return model.population.m(year, age);
  if (!model.population.m(stock.years.last, age).is_number()) return std::nullopt;  // The data are only its prior.
  return known_value(stock, kNaturalMortality, year, age);
}

std::vector<Expr> Assumptions::mean_fishing(Span years) const {
  std::vector<Expr> means(model.population.fisheries.size() * stock.ages.count());
  Expr level;
  for (const int year : years) {
    const std::vector<Expr> f = model.population.fishing(year);
    std::vector<Expr> numbers;
    for (const int age : stock.ages) numbers.push_back(exp(model.population.log_n(year, age)));
    for (std::size_t cell = 0; cell < f.size(); ++cell) means[cell] += f[cell] / years.count();
    level += mean_f<Expr>(model, f, numbers) / years.count();
  }
  if (!flat_from && selectivity.empty()) return means;
  std::vector<Expr> total = total_fishing(means, stock.ages);
  const std::vector<double> equal(total.size(), 1.0);
  for (int i = 0; i < std::ssize(total); ++i) {
    if (flat_from) total[i] = stock.ages.first + i >= *flat_from ? level : min(total[i], level);
    if (!selectivity.empty()) total[i] = level * (selectivity[i] / mean_f<double>(model, selectivity, equal));
  }
  return shared_out(total, means, stock.ages);
}

std::vector<Expr> Assumptions::stock_recruit_pairs(Span years) const {
  const int lag = stock.ages.first;
  years.first = std::max(years.first, stock.years.first + lag);
  std::vector<Expr> pairs;
  for (const int year : years) pairs.push_back(model.population.ssb(year - lag));
  for (const int year : years) pairs.push_back(recruits(year));
  return pairs;
}

}  // namespace shoal::models
