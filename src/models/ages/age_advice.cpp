#include "models/ages/age_advice.hpp"

#include <algorithm>
#include <optional>
#include <span>
#include <stdexcept>

#include "models/common/longer_stock.hpp"
#include "models/simulation.hpp"

namespace shoal::models {

const Field* AgeStructure::field_of(const BiologyTable& kind) const {
  const auto found = std::ranges::find_if(
      fields, [&](const BiologyField& one) { return one.kind.values == kind.values && one.kind.fleet == kind.fleet; });
  return found == fields.end() ? nullptr : &found->field;
}

AgeAdvice::AgeAdvice(AgeStructure structure, const Problem& problem) : model(std::move(structure)) {
  const Stock& stock = model.population.stock();
  last_catch_year = model.as_sam ? stock.catches().years().last : model.fished_years.last;
  for (const Fleet& fleet : stock.fleets) {
    if (!fleet.is_catch()) surveys.emplace_back(fleet.name, fleet.years().last);
    if (fleet.kind == FleetKind::kCatch && stock.catch_fleet_count() > 1) catch_fleets.push_back(fleet.name);
  }
  for (const Detail& detail : problem.details) {
    if (detail.name == "catchability") catchabilities[{detail.fleet, detail.age}] = detail.value;
  }
}

std::vector<std::string> AgeAdvice::keys(Use use) const {
  std::vector<std::string> keys{"mortality_years",
                                "weight_years",
                                "selectivity_years",
                                "selectivity",
                                "flat_from",
                                "m_multiplier",
                                "recruitment",
                                "recruitment_years",
                                "curve_uncertainty",
                                "break_search",
                                "recruitment_autocorrelation"};
  if (model.as_sam) keys.insert(keys.end(), {"plus_group", "zero_weights"});
  if (use == Use::kReferencePoints) {
    keys.insert(keys.end(), {"years", "spr", "search"});
    return keys;
  }
  keys.insert(keys.end(),
              {"recruitment_sd", "recruitment_residuals", "recruitment_bias_correction", "recruitment_clip",
               "recruitment_regimes", "resample", "resample_catch_apart", "by_year", "trend", "max_f", "history"});
  if (!model.n_errors.elements.empty() || use == Use::kClosedLoop) keys.emplace_back("sds");
  if (!model.fields.empty()) keys.emplace_back("biology_processes");
  if (!catch_fleets.empty()) keys.emplace_back("allocation");
  if (model.as_sam) keys.emplace_back("selectivity_as_sam");
  if (!model.n_errors.elements.empty()) keys.emplace_back("process_noise");
  if (!model.f_steps.elements.empty()) keys.emplace_back("f_noise");
  if (model.as_sam && use == Use::kProjection) keys.insert(keys.end(), {"base_year", "m_of_next_year"});
  return keys;
}

io::Value AgeAdvice::defaults(Use use) const {
  const auto at_most = [&](int years) { return std::min(years, model.fished_years.count()); };
  io::Value settings;
  if (use == Use::kReferencePoints) {
    settings.set("years", at_most(model.as_sam ? 15 : 5));
    settings.set("spr", std::vector{model.as_sam ? 35 : 40});
    settings.set("search", model.as_sam ? "grid" : "exact");
    settings.set("recruitment", "beverton-holt");
    return settings;
  }
  const bool sam_forecast = model.as_sam && use == Use::kProjection;
  settings.set("mortality_years", at_most(5));
  settings.set("weight_years", at_most(model.as_sam ? 5 : 3));
  if (!sam_forecast) settings.set("selectivity_years", at_most(3));
  settings.set("recruitment", "resample");
  settings.set("max_f", 3.0);
  settings.set("history", sam_forecast ? "estimated" : "drawn");
  if (!model.n_errors.elements.empty()) settings.set("process_noise", true);
  if (!model.f_steps.elements.empty() && !sam_forecast) settings.set("f_noise", false);
  if (sam_forecast) {
    settings.set("m_of_next_year", true);
    settings.set("meet", "median");
  }
  return settings;
}

Measurements AgeAdvice::with_totals(Measurements measurements, const LaterBiology& later) const {
  Stock stock = model.population.stock();
  for (const auto& [key, table] : later) stock.later[key] = table;
  Measurements totals;
  for (const auto& [key, value] : measurements) {
    if (stock.total_catch && key.fleet == kLandingsFleet) totals[{kCatchFleet, key.year, kNone}] = value;
    if (std::ranges::count(model.fields, key.fleet, [](const BiologyField& one) { return one.field.name; }) > 0)
      continue;
    const Fleet* fleet = stock.find_fleet(key.fleet);
    if (!stock.ages.contains(key.age) || (fleet == nullptr ? key.fleet == kCatchFleet : !fleet->has_ages())) continue;
    const BiologyTable weights =
        stock.is_catch(key.fleet) ? kCatchWeight.of_fleet(static_cast<int>(fleet - stock.fleets.data())) : kStockWeight;
    totals[{key.fleet, key.year, kNone}] +=
        value * known_value(stock, weights, key.year, key.age)
                    .value_or(mean_over(stock.table(weights), {key.year, key.year}, key.age));
  }
  measurements.merge(totals);
  return measurements;
}

FutureData in_all_years(const FutureData& data, int first_year) {
  FutureData whole{data.last_catch_year, {}, data.averaged_years, true, data.biology};
  for (const FutureSurvey& survey : data.surveys) {
    whole.surveys.push_back({survey.like, survey.like});
    for (const int year : Span{first_year, data.last_catch_year}) whole.surveys.back().years.push_back(year);
  }
  return whole;
}

Measurements observe_declared(const Problem& operating, symbolic::Graph& fitted, const FutureData& data,
                              const Population& truth, FutureContext& context) {
  const Population& free = static_cast<const AgeAdvice&>(*operating.advice).model.population;
  const Stock& stock = free.stock();
  const auto substitution = [&](Expr (FutureContext::*take)(Expr)) {
    symbolic::Substitution own(*operating.graph, [&context, &fitted, take](symbolic::Space space, int index) {
      if (space != symbolic::Space::kParameter) throw std::logic_error("a future observation depends on the past");
      return (context.*take)(fitted.leaf(space, index));
    });
    for (const int year : Span{stock.first_free_year, data.last_catch_year}) {
      for (const int age : stock.ages) {
        own.bind(free.log_n(year, age), truth.log_n(year, age));
        own.bind(free.m(year, age), truth.m(year, age));
        for (const BiologyTable& kind : free.weight_tables()) {
          if (!free.table(kind)(year, age).is_number())
            own.bind(free.table(kind)(year, age), truth.table(kind)(year, age));
        }
        for (std::size_t fleet = 0; fleet < free.fisheries.size(); ++fleet) {
          if (const std::optional<Expr>& log_f = free.fisheries[fleet].log_f(year, age))
            own.bind(*log_f, log(truth.fisheries[fleet].f(year, age)));
        }
      }
    }
    const io::Grid<Expr>& ratios = free.log_component_ratios;
    for (const int year : ratios.years().overlap({stock.first_free_year, data.last_catch_year})) {
      for (const int component : ratios.ages())
        own.bind(ratios(year, component), truth.log_component_ratios(year, component));
    }
    return own;
  };
  symbolic::Substitution means = substitution(&FutureContext::drawn);
  symbolic::Substitution spreads = substitution(&FutureContext::spread);

  VariateSimulator simulator(operating, means, spreads, context.generator);
  std::vector<Expr> values(operating.variates.size(), 0.0);
  Measurements measurements;
  // Null stands for the catch. Each fleet is simulated alone, so that a new one can share the variates of its like.
  const auto observe = [&](const FutureSurvey* survey) {
    const std::string name = survey == nullptr ? kCatchFleet : survey->name;
    for (int i = 0; i < std::ssize(values); ++i) {
      const Variate& variate = operating.variates[i];
      const Component& fleet = operating.components[variate.component];
      if (variate.year < stock.first_free_year || (survey == nullptr ? !fleet.is_catch : fleet.name != survey->like))
        continue;
      const io::Value& sd = survey == nullptr ? io::Value() : survey->settings["sd"];
      values[i] = simulator.draw(i, purpose_of(FleetNoise{survey == nullptr ? fleet.name : name}), context.noisy(),
                                 sd ? std::optional(sd.positive()) : std::nullopt);
    }
    for (const auto& [key, value] : operating.measure(operating, values)) {
      const bool own = survey == nullptr ? key.year >= stock.first_free_year &&
                                               (stock.is_catch(key.fleet) || key.fleet == kLandingsFleet)
                                         : key.fleet == survey->like && survey->has(key.year);
      if (own) measurements[{survey == nullptr ? key.fleet : name, key.year, key.age, key.row}] = value;
    }
  };
  observe(nullptr);
  for (const FutureSurvey& survey : data.surveys) observe(&survey);
  return measurements;
}

}  // namespace shoal::models
