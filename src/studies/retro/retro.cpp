#include "studies/retro/retro.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "inference/statistics.hpp"
#include "models/advice.hpp"
#include "studies/fit/reduced_fits.hpp"
#include "studies/table_layouts.hpp"

namespace shoal::studies {
namespace {

std::vector<ReducedFit> make_peels(const models::Problem& problem, const RetroOptions& retro) {
  constexpr int kFewestYears = 4;
  const std::vector<int> last_years = last_observed_years(problem);
  const int last_year = *std::max_element(last_years.begin(), last_years.end());
  const int most = last_year -
                   (problem.fixed_effects_only ? problem.quantities.front().year : problem.states.front().year) + 1 -
                   kFewestYears;
  if (retro.peels < 1 || retro.peels > most) {
    io::refuse({}, "{} peels were asked for, but these years allow 1 to {}. Change --peels.", retro.peels, most);
  }
  if (retro.lag < 0 || retro.lag > most - retro.peels)
    io::refuse({}, "--lag is {}. Give 0 to {}.", retro.lag, most - retro.peels);
  std::vector<ReducedFit> peels;
  for (int peel = 1; peel <= retro.peels; ++peel) {
    peels.emplace_back(fmt::format("peel {}", peel), problem, [&](const models::Observation& cell) {
      return cell.year <= (retro.same_year ? last_year : last_years[cell.component]) - peel;
    });
  }
  return peels;
}

/// Without states, a model's parameters depend on its last year, so each peel is a model of its own.
void fit_shorter_models(const models::Model& model, const MainFit& main, std::vector<ReducedFit>& peels, bool same_year,
                        Processors& processors) {
  for_each_on_threads(processors, "peels", std::ssize(peels), [&](std::int64_t job) {
    const std::unique_ptr<models::Model> shorter = model.peeled(static_cast<int>(job) + 1, same_year);
    const MainFit own = fit_model(*shorter, processors);
    ReducedFit& peel = peels[job];
    peel.fit = own.fit;
    peel.last_year = own.problem.advice->last_catch_year;
    peel.fit.values.clear();
    for (const models::Quantity& quantity : main.problem.quantities) {
      const std::vector<models::Quantity>& all = own.problem.quantities;
      const auto same = std::find_if(all.begin(), all.end(), [&](const auto& one) {
        return one.name == quantity.name && one.year == quantity.year;
      });
      peel.fit.values.push_back(same == all.end() ? io::kMissing : own.fit.values[same - all.begin()]);
    }
  });
}

/// The position of a series' last year in a peel, less the lag; -1 if it has none.
int compared_position(const std::vector<models::Quantity>& quantities, const std::string& name, const ReducedFit& peel,
                      int lag) {
  int last_year = models::kNone;
  for (const models::Quantity& quantity : quantities) {
    if (quantity.name == name && peel.reports(quantity)) last_year = quantity.year;
  }
  for (int i = 0; i < std::ssize(quantities); ++i) {
    if (quantities[i].name == name && quantities[i].year == (last_year == models::kNone ? last_year : last_year - lag))
      return i;
  }
  return -1;
}

}  // namespace

void record_retro(const models::Model& model, const MainFit& main, const RetroOptions& retro, Processors& processors,
                  Outcome& outcome) {
  std::vector<ReducedFit> peels = make_peels(main.problem, retro);
  main.problem.fixed_effects_only ? fit_shorter_models(model, main, peels, retro.same_year, processors)
                                  : fit_reduced(main, peels, "peels", processors);
  record_reduced(main, peels, "retro", outcome);

  const std::vector<models::Quantity>& quantities = main.problem.quantities;
  Table table = mohn_layout();
  std::vector<std::vector<std::string>> rows{{"", "Mohn's rho", "year: relative difference"}};
  io::Value rhos = io::Value::table();
  io::Value reversed_rhos = io::Value::table();
  for (const std::string& name : series_names(main.problem)) {
    std::vector<double> differences;
    std::string behind;
    for (int peel = 0; peel < retro.peels; ++peel) {
      const int i = compared_position(quantities, name, peels[peel], retro.lag);
      if (i < 0) continue;
      const inference::Fit& fit = peels[peel].fit;
      const double difference = std::expm1(fit.values[i] - main.fit.values[i]);
      io::add_row(table, {name, peel + 1, status_name(fit.status), io::or_missing(quantities[i].year),
                          std::exp(fit.values[i]), std::exp(main.fit.values[i]), difference});
      if (fit.converged()) differences.push_back(difference);
      const std::string peel_label =
          quantities[i].year == models::kNone ? peels[peel].name : std::to_string(quantities[i].year);
      behind += fmt::format("{}: {:>6}  ", peel_label, fit.converged() ? fmt::format("{:+.3f}", difference) : "failed");
    }
    rhos.set(name, inference::mean(differences));
    std::vector<double> reversed;
    for (const double difference : differences) reversed.push_back(1.0 / (1.0 + difference) - 1.0);
    reversed_rhos.set(name, inference::mean(reversed));
    rows.push_back({name, differences.empty() ? "NA" : fmt::format("{:+.3f}", inference::mean(differences)), behind});
  }
  const std::int64_t converged =
      std::count_if(peels.begin(), peels.end(), [](const ReducedFit& peel) { return peel.fit.converged(); });
  outcome.tables.push_back(std::move(table));
  outcome.summary.set("peels", retro.peels);
  outcome.summary.set("peels_converged", converged);
  outcome.summary.set("lag", retro.lag);
  outcome.summary.set("same_year", retro.same_year);
  outcome.summary.set("mohn_rho", rhos);
  outcome.summary.set("reversed_rho", reversed_rhos);
  outcome.text +=
      fmt::format("\nRetrospective: {} of {} peels converged\n{}", converged, retro.peels, io::align_columns(rows));
}

Outcome run_retro(const LoadedStudy& study, const RetroOptions& retro, Processors& processors) {
  return run_on_fit("retro", study, processors, [&](const MainFit& main, Outcome& outcome) {
    record_retro(*study.model, main, retro, processors, outcome);
  });
}

}  // namespace shoal::studies
