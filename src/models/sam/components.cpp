#include "models/sam/components.hpp"

#include <algorithm>
#include <vector>

#include "models/common/longer_stock.hpp"

namespace shoal::models::sam {
namespace {

bool is_component(const Fleet& fleet) { return fleet.kind == FleetKind::kComponent; }

Span observed_years(const Stock& stock) {
  Span years;
  for (const Fleet& fleet : stock.fleets) {
    if (is_component(fleet)) years = years.hull(fleet.years());
  }
  return years;
}

/// Of the class `chosen`, where the first has the log ratio 0 and the others have these.
Expr log_share(std::span<const Expr> log_ratios, int chosen) {
  Expr total = 1.0;
  for (const Expr& log_ratio : log_ratios) total += exp(log_ratio);
  return (chosen == 0 ? 0.0 : log_ratios[chosen - 1]) - log(total);
}

/// By how many years SAM's walk is late, in this fit or this peel. It ends with the model, wherever the indices end.
int delay_of(const Declaration& model) {
  return model.settings.has_quirks ? model.last_year() - model.last_year(is_component) : 0;
}

/// A peel may have another delay than the states were declared with.
std::vector<Expr> ratios_in(const Declaration& model, int year) {
  const io::Grid<Expr>& all = model.population.log_component_ratios;
  const int steps = year - delay_of(model) - observed_years(model.stock).first;
  std::vector<Expr> ratios;
  for (const int component : all.ages())
    ratios.push_back(all(all.years().first + std::clamp(steps, 0, all.years().count() - 1), component));
  return ratios;
}

}  // namespace

AgeNoise declare_components(const Declaration& model) {
  const Span observed = observed_years(model.stock);
  if (observed.empty()) return {};
  const int delay = model.settings.has_quirks ? model.stock.years.last - observed.last : 0;
  const Span years{observed.first + delay, observed.last + delay};
  const Keys& sd_keys = model.settings.component_sd;
  const Span others = sd_keys.span();
  AgeNoise steps{.correlation = exchangeable(others.count(), model.parameters.component_correlation.use(0))};
  // The factor 2 is SAM's.
  for (const int other : others) steps.sds.push_back(exp(2.0 * model.parameters.component_sd.use(sd_keys(other))));

  const int process = model.problem.add_component({"shares of components"});
  io::Grid<Expr>& ratios = model.population.log_component_ratios = {years, others};
  for (const int year : years) {
    std::vector<Variate> variates;
    for (const int other : others) {
      ratios(year, other) = model.problem.add_state(0.0, year, {kComponentsPart});
      if (year == years.first) continue;
      variates.push_back({.value = ratios(year, other),
                          .prediction = ratios(year - 1, other),
                          .sd = steps.sds[other - others.first],
                          .component = process,
                          .year = year,
                          .age = other});
    }
    add_correlated(model.problem, variates, steps.correlation);
  }
  return steps;
}

void add_component_shares(const Declaration& model) {
  int component = 0;
  for (const Fleet& fleet : model.stock.fleets) {
    if (!is_component(fleet)) continue;
    for (const int year : model.population.log_component_ratios.years())
      model.problem.add_quantity("share_" + fleet.name, year, log_share(ratios_in(model, year), component));
    ++component;
  }
}

void choose_component_starts(const Declaration& model) {
  Parameters& parameters = model.parameters;
  int key = 0;
  for (std::size_t i = 0; i < model.stock.fleets.size(); ++i) {
    const Fleet& fleet = model.stock.fleets[i];
    if (!is_component(fleet)) continue;
    const Span periods = fleet.ages();
    for (const int period : Span{periods.first + 1, periods.last})
      parameters.period_share[key++].start = mean_log(fleet.values, period) - mean_log(fleet.values, periods.first);
    parameters.observation_sd[model.settings.fleets[i].sd(0)].start =
        0.0;  // Larval indices are far noisier than others.
  }
}

Expr log_part_seen(const Declaration& model, int fleet, int year, int period) {
  int component = 0;
  int first_key = 0;
  for (const Fleet& earlier : std::span(model.stock.fleets).first(fleet)) {
    if (!is_component(earlier)) continue;
    ++component;
    first_key += earlier.ages().count() - 1;
  }
  const Fleet& own = model.stock.fleets[fleet];
  std::vector<Expr> by_period;
  for (int later = 1; later < own.ages().count(); ++later)
    by_period.push_back(model.parameters.period_share.use(
        first_key + later - 1, fmt::format("{}, period {}", own.name, own.ages().first + later)));

  return log_share(ratios_in(model, year), component) + log_share(by_period, period - own.ages().first);
}

}  // namespace shoal::models::sam
