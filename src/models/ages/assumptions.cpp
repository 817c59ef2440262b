#include "models/ages/assumptions.hpp"

#include <algorithm>
#include <numeric>

#include "models/common/longer_stock.hpp"

namespace shoal::models {
namespace {

/// A count of last years, or [first, last].
Span chosen_years(const io::Value& setting, Span available, int otherwise) {
  if (!setting) return {std::max(available.first, available.last - otherwise + 1), available.last};
  if (!setting.is_list()) return {available.last - setting.whole(1, available.count()) + 1, available.last};
  if (!available.covers(setting.span())) setting.expected("within the years of the fit, " + available.text());
  return setting.span();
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

Assumptions::Assumptions(const AgeStructure& structure, const io::Value& settings)
    : model(structure),
      stock(structure.population.stock()),
      plus_group(settings["plus_group"].flag_or(structure.population.plus_group)) {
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

  const int choice = settings["recruitment"].choice({"ricker", "beverton-holt", "hockey-stick", "resample", "mean"});
  if (choice < std::ssize(kCurves)) curve = kCurves[choice];
  resamples = choice == std::ssize(kCurves);
  recruitment_years =
      chosen_years(settings["recruitment_years"], model.fished_years, curve ? model.fished_years.count() : 10);
  if (curve && stock_recruit_pairs(recruitment_years).size() < 2 * kFewestPairs) {
    refuse(settings["recruitment"].where(),
           "a curve needs {} years of SSB with their recruits. Give more 'recruitment_years'.", kFewestPairs);
  }
}

std::vector<Biology> Assumptions::biology(int year) const {
  std::vector<Biology> ages;
  for (const int age : stock.ages) {
    const auto take = [&](const AgeTable& table, Span years, bool is_weight = false) {
      const bool is_known = table.years().contains(year) && table(year, age) >= 0.0;
      return is_known ? table(year, age) : mean_over(table, years, age, is_weight);
    };
    const double stock_weight = take(stock.stock_weight, weight_years, true);
    ages.push_back(
        {.spawning = {take(stock.maturity, weight_years) * stock_weight, take(stock.f_before_spawning, weight_years),
                      take(stock.m_before_spawning, weight_years)},
         .stock_weight = stock_weight,
         .catch_weight = take(stock.catch_weight, catch_weight_years, true),
         .landing_weight = take(stock.landing_weight, catch_weight_years, true),
         .landed_fraction = take(stock.landed_fraction, catch_weight_years)});
  }
  return ages;
}

std::vector<Expr> Assumptions::natural_mortality(int year) const {
  std::vector<Expr> means;
  for (const int age : stock.ages) {
    std::vector<Expr> m;
    const bool is_known =
        stock.years.contains(year) && (model.fished_years.contains(year) || model.population.m(year, age).is_number());
    for (const int other : is_known ? Span{year, year} : mortality_years) m.push_back(model.population.m(other, age));
    means.push_back(mean_of(m));
  }
  return means;
}

std::vector<Expr> Assumptions::mean_fishing() const {
  std::vector<Expr> means(stock.ages.count());
  Expr level;
  for (const int year : selectivity_years) {
    std::vector<Expr> f;
    std::vector<Expr> numbers;
    for (const int age : stock.ages) {
      f.push_back(model.population.f(year, age));
      numbers.push_back(exp(model.population.log_n(year, age)));
      means[age - stock.ages.first] += f.back() / selectivity_years.count();
    }
    level += mean_f<Expr>(model, f, numbers) / selectivity_years.count();
  }
  const std::vector<double> equal(means.size(), 1.0);
  for (int i = 0; i < std::ssize(means); ++i) {
    if (flat_from) means[i] = stock.ages.first + i >= *flat_from ? level : min(means[i], level);
    if (!selectivity.empty()) means[i] = level * (selectivity[i] / mean_f<double>(model, selectivity, equal));
  }
  return means;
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
