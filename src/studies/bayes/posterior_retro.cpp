// As in JABBA, a peel blanks the indices' last years, and keeps all years, catches and priors.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "inference/statistics.hpp"
#include "studies/bayes/bayes.hpp"
#include "studies/table_layouts.hpp"

namespace shoal::studies {
namespace {

struct Peel {
  std::string status;
  int last_year = 0;
  std::vector<double> medians;  ///< of the estimands, quantities and predictions

  [[nodiscard]] bool converged() const { return status == "converged"; }
};

std::vector<double> medians_of(const PosteriorRun& run, const sampling::Draws& draws) {
  std::vector<double> medians(run.sds, io::kMissing);
  for (int i = 0; i < run.sds && !draws.values.empty(); ++i) medians[i] = Quantiles(draws.values[i]).median;
  return medians;
}

void record_rho(const PosteriorRun& run, const std::vector<double>& full, const std::vector<Peel>& peels,
                Outcome& outcome) {
  Table series = reduced_series_layout("retro");
  Table mohn = mohn_layout();
  std::map<std::string, std::vector<double>> differences;
  std::map<std::string, std::vector<double>> forecast_differences;
  for (int k = 1; k <= std::ssize(peels); ++k) {
    const Peel& peel = peels[k - 1];
    const auto compare = [&](const std::string& name, int year, double estimate, double whole) {
      io::add_row(mohn, {name, k, peel.status, io::or_missing(year), estimate, whole, estimate / whole - 1.0});
      if (peel.converged()) differences[name].push_back(estimate / whole - 1.0);
    };
    for (int i = run.quantities; i < run.predictions; ++i) {
      const models::Quantity& quantity = run.posterior.quantities[i - run.quantities];
      if (quantity.year <= peel.last_year)
        io::add_row(series,
                    {fmt::format("peel {}", k), peel.status, quantity.name, quantity.year, std::exp(peel.medians[i])});
      if (quantity.log_value.is_number()) continue;
      if (quantity.year == peel.last_year)
        compare(quantity.name, quantity.year, std::exp(peel.medians[i]), std::exp(full[i]));
      if (quantity.year == peel.last_year + 1 && peel.converged())
        forecast_differences[quantity.name].push_back(std::expm1(peel.medians[i] - full[i]));
    }
    for (int i = 0; i < run.quantities; ++i) {
      if (run.posterior.estimands[i].name == "MSY") compare("MSY", models::kNone, peel.medians[i], full[i]);
    }
  }
  io::Value rhos = io::Value::table();
  io::Value forecast_rhos = io::Value::table();
  std::vector<std::vector<std::string>> rows{{"", "Mohn's rho", "one year ahead"}};
  for (const auto& [name, values] : differences) {
    rhos.set(name, inference::mean(values));
    if (forecast_differences.contains(name)) forecast_rhos.set(name, inference::mean(forecast_differences[name]));
    rows.push_back(
        {name, io::fixed(inference::mean(values), 3), io::fixed(inference::mean(forecast_differences[name]), 3)});
  }
  outcome.summary.set("mohn_rho", rhos);
  outcome.summary.set("forecast_rho", forecast_rhos);
  outcome.tables.push_back(std::move(series));
  outcome.tables.push_back(std::move(mohn));
  outcome.text += io::align_columns(rows);
}

/// Each observation of the peeled years is predicted by the peel that ends the year before.
void record_mase(const PosteriorRun& run, const std::vector<Peel>& peels, Outcome& outcome) {
  constexpr double kLeastChange = 0.1;
  const std::vector<models::LogObservation>& cells = run.posterior.observations;
  Table table = hindcast_layout();
  std::map<std::string, std::array<double, 3>>
      sums;  // Errors of the model and of no change, and the latter with a floor.
  for (std::size_t i = 1; i < cells.size(); ++i) {
    const auto peel =
        std::find_if(peels.begin(), peels.end(), [&](const Peel& one) { return one.last_year + 1 == cells[i].year; });
    if (peel == peels.end() || cells[i - 1].fleet != cells[i].fleet) continue;
    const std::string& fleet = run.posterior.fleets[cells[i].fleet];
    const double predicted = peel->medians[run.predictions + i];
    const double change = std::abs(cells[i].log_value - cells[i - 1].log_value);
    io::add_row(table, {fleet, peel - peels.begin() + 1, peel->status, cells[i].year, io::kMissing,
                        std::exp(cells[i].log_value), std::exp(predicted), std::exp(cells[i - 1].log_value)});
    if (!peel->converged()) continue;
    for (const std::string& name : {fleet, std::string("joint")}) {
      std::array<double, 3>& sum = sums[name];
      sum = {sum[0] + std::abs(cells[i].log_value - predicted), sum[1] + change,
             sum[2] + std::max(change, kLeastChange)};
    }
  }
  io::Value mase = io::Value::table();
  io::Value adjusted = io::Value::table();
  std::vector<std::vector<std::string>> rows{{"", "MASE", "adjusted"}};
  for (const auto& [fleet, sum] : sums) {
    mase.set(fleet, sum[0] / sum[1]);
    adjusted.set(fleet, sum[0] / sum[2]);
    rows.push_back({fleet, io::fixed(sum[0] / sum[1], 2), io::fixed(sum[0] / sum[2], 2)});
  }
  outcome.summary.set("mase", mase);
  outcome.summary.set("mase_adjusted", adjusted);
  outcome.tables.push_back(std::move(table));
  outcome.text += "\nHindcast (a MASE below 1 beats a forecast of no change)\n" + io::align_columns(rows);
}

}  // namespace

void record_posterior_retro(const PosteriorRun& run, const sampling::Draws& full, int peels, Outcome& outcome) {
  const models::Posterior& posterior = run.posterior;
  if (posterior.observations.size() < 2)
    io::refuse({}, "a peel drops the last years of the indices, and this model has none to drop.");
  const int last_year = posterior.quantities.back().year;
  int most = last_year - posterior.quantities.front().year - 3;
  for (std::size_t i = 0; i < posterior.observations.size(); ++i) {
    // With none of its data left, an index would leave q without a posterior.
    const bool first_of_fleet = i == 0 || posterior.observations[i - 1].fleet != posterior.observations[i].fleet;
    if (first_of_fleet) most = std::min(most, last_year - posterior.observations[i].year);
  }
  if (peels < 1 || peels > most)
    io::refuse({}, "{} peels were asked for, but these indices allow 1 to {}. Change --peels.", peels, most);

  std::vector<std::vector<double>> targets;
  for (int k = 1; k <= peels; ++k) targets.push_back(run.real_target(last_year - k));
  std::vector<Peel> found;
  std::int64_t converged = 0;
  Table ends = io::make_table("retro_runs", {"run", "status", "max_rhat", "min_ess_bulk", "divergences", "last_year"});
  for (const sampling::Draws& draws : run.sample(targets, run.settings, "chains of peels", 1)) {
    const Health health(draws, run.space.monitored);
    found.push_back({health.status, last_year - static_cast<int>(found.size()) - 1, medians_of(run, draws)});
    const std::string name = fmt::format("peel {}", found.size());
    io::add_row(ends,
                {name, health.status, health.max_rhat, health.min_ess, draws.divergences, found.back().last_year});
    converged += health.converged() ? 1 : 0;
    if (!health.converged())
      outcome.warnings.push_back(fmt::format("the run '{}' did not converge ({}).", name, health.status));
  }
  outcome.tables.push_back(std::move(ends));
  outcome.summary.set("peels", peels);
  outcome.summary.set("peels_converged", converged);
  outcome.text += fmt::format("\nRetrospective: {} of {} peels converged\n", converged, peels);
  record_rho(run, medians_of(run, full), found, outcome);
  record_mase(run, found, outcome);
}

}  // namespace shoal::studies
