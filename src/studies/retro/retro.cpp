#include "studies/retro/retro.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "inference/statistics.hpp"

namespace shoal::studies {
namespace {

/// Of the states and the data, or for a model of fixed effects, of its series.
int first_year_of(const models::Problem& problem, int last_year) {
  const auto earliest = [&](const auto& dated) {
    int first = last_year;
    for (const auto& one : dated) first = one.year == models::kNone ? first : std::min(first, one.year);
    return first;
  };
  if (problem.fixed_effects_only) return earliest(problem.quantities);
  return std::min(earliest(problem.states), earliest(problem.observations));
}

/// Where peels keep the catches, an index with none of its data left would leave its catchability without a posterior.
int most_peels(const models::Problem& problem, int last_year) {
  constexpr int kFewestYears = 4;
  int most = last_year - first_year_of(problem, last_year) + 1 - kFewestYears;
  for (int fleet = 0; problem.peels_keep_catches && fleet < std::ssize(problem.components); ++fleet)
    most = std::min(most,
                    last_year - std::ranges::find(problem.observations, fleet, &models::Observation::component)->year);
  return most;
}

std::vector<ReducedFit> make_peels(const models::Problem& problem, const std::vector<int>& last_years,
                                   const RetroOptions& retro, const FleetPeels& by_fleet) {
  const int last_year = std::ranges::max(last_years);
  const int most = most_peels(problem, last_year);
  if (most < 1) io::refuse({}, "the data have too few years to peel. A retrospective needs five or more.");
  if (retro.peels < 1 || retro.peels > most) {
    io::refuse({}, "{} peels were asked for, but these years allow 1 to {}. Change --peels.", retro.peels, most);
  }
  if (retro.lag < 0 || retro.lag > most - retro.peels)
    io::refuse({}, "--lag is {}. Give 0 to {}.", retro.lag, most - retro.peels);
  std::vector<ReducedFit> peels;
  for (int peel = 1; peel <= retro.peels; ++peel) {
    peels.emplace_back(fmt::format("peel {}", peel), problem, [&](const models::Observation& cell) {
      return cell.year == models::kNone ||
             cell.year <= by_fleet.last_year(cell.component, peel)
                              .value_or((retro.same_year ? last_year : last_years[cell.component]) - peel);
    });
    if (problem.peels_keep_catches) peels.back().last_year = last_year - peel;
  }
  return peels;
}

/// The position of a series' last year in a peel, less the lag.
std::optional<int> compared_position(const std::vector<models::Quantity>& quantities, const std::string& name,
                                     const ReducedFit& peel, int lag) {
  std::optional<int> year;
  for (const models::Quantity& quantity : quantities) {
    if (quantity.name == name && peel.reports(quantity)) year = quantity.year;
  }
  const std::optional<int> found =
      year ? find_quantity(quantities, name, *year == models::kNone ? *year : *year - lag) : std::nullopt;
  return found && !quantities[*found].log_value.is_number() ? found : std::nullopt;
}

void record_rho(const models::Problem& problem, const Estimates& full, std::vector<ReducedFit> peels, int lag,
                Outcome& outcome) {
  const std::vector<models::Quantity>& quantities = problem.quantities;
  for (ReducedFit& peel : peels) match_levels(quantities, full.log_quantities, peel.found.log_quantities);
  Table table = io::make_table(
      "mohn", {"quantity", "peel", "status", "year", "peel_estimate", "full_estimate", "relative_difference"});
  std::vector<std::vector<std::string>> rows{{"", "Mohn's rho", "year: relative difference"}};
  io::Value rhos = io::Value::table();
  io::Value reversed_rhos = io::Value::table();
  io::Value forecast_rhos = io::Value::table();
  for (const std::string& name : series_names(problem)) {
    std::vector<double> differences;
    std::vector<double> reversed;
    std::vector<double> forecast;
    std::string behind;
    for (const ReducedFit& peel : peels) {
      const std::optional<int> i = compared_position(quantities, name, peel, lag);
      if (!i) continue;
      const Estimates& found = peel.found;
      const auto difference = [&](int at) { return std::expm1(found.log_quantities[at] - full.log_quantities[at]); };
      const int year = quantities[*i].year;
      io::add_row(table, {name, &peel - peels.data() + 1, found.status, io::or_missing(year),
                          std::exp(found.log_quantities[*i]), std::exp(full.log_quantities[*i]), difference(*i)});
      behind += fmt::format("{}: {:>6}  ", year == models::kNone ? peel.name : std::to_string(year),
                            found.converged() ? fmt::format("{:+.3f}", difference(*i)) : "failed");
      if (!found.converged()) continue;
      differences.push_back(difference(*i));
      reversed.push_back(1.0 / (1.0 + difference(*i)) - 1.0);
      if (const std::optional<int> next = find_quantity(quantities, name, peel.last_year + 1))
        forecast.push_back(difference(*next));
    }
    if (behind.empty() && problem.peels_keep_catches) continue;
    rhos.set(name, inference::mean(differences));
    reversed_rhos.set(name, inference::mean(reversed));
    if (!forecast.empty()) forecast_rhos.set(name, inference::mean(forecast));
    rows.push_back({name, differences.empty() ? "NA" : fmt::format("{:+.3f}", inference::mean(differences)), behind});
  }
  outcome.tables.push_back(std::move(table));
  outcome.summary.set("mohn_rho", rhos);
  outcome.summary.set("reversed_rho", reversed_rhos);
  // Other peels lack the next year's catch.
  if (problem.peels_keep_catches) outcome.summary.set("forecast_rho", forecast_rhos);
  outcome.text += io::align_columns(rows);
}

}  // namespace

void record_retro(const Estimator& estimator, const RetroOptions& retro, Outcome& outcome, const FleetPeels& by_fleet) {
  const models::Problem& problem = estimator.problem();
  if (problem.peels_keep_catches && std::ranges::none_of(problem.components, &models::Component::is_survey))
    io::refuse({}, "a peel drops the last years of the indices, and this model has none to drop.");
  const std::vector<int> last_years = problem.peels_keep_catches
                                          ? std::vector(problem.components.size(), problem.last_year)
                                          : last_observed_years(problem);
  std::vector<ReducedFit> peels = make_peels(problem, last_years, retro, by_fleet);
  estimator.peel(peels, retro.same_year);
  record_reduced(problem, peels, "retro", outcome);
  const std::int64_t converged = std::ranges::count_if(peels, &Estimates::converged, &ReducedFit::found);
  outcome.summary.set("peels", retro.peels);
  outcome.summary.set("peels_converged", converged);
  outcome.summary.set("lag", retro.lag);
  outcome.summary.set("same_year", retro.same_year || problem.peels_keep_catches);
  outcome.text += fmt::format("\nRetrospective: {} of {} peels converged\n", converged, retro.peels);
  record_rho(problem, estimator.estimates(), peels, retro.lag, outcome);
  if (problem.peels_keep_catches) record_mase(problem, peels, last_years, outcome);
}

Outcome run_retro(const LoadedStudy& study, const RetroOptions& retro, Processors& processors) {
  require_estimated_stock(study, "a retrospective");
  const io::Value& table = study.text.settings["retro"];
  const FleetPeels by_fleet = table ? FleetPeels(table, study.model->declare(models::Gaps::kKeep)) : FleetPeels();
  RetroOptions counted = retro;
  counted.peels = by_fleet.count().value_or(retro.peels);
  if (retro.peels != counted.peels && retro.peels != RetroOptions().peels)
    refuse(table.where(), "these lists give {} peels, but --peels is {}. Leave that out.", counted.peels, retro.peels);
  return run_on_fit("retro", study, processors, [&](const Estimator& estimator, Outcome& outcome) {
    record_retro(estimator, counted, outcome, by_fleet);
  });
}

}  // namespace shoal::studies
