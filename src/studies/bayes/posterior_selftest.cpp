#include <algorithm>

#include "inference/joint_normal.hpp"
#include "inference/statistics.hpp"
#include "runs/row_store.hpp"
#include "studies/bayes/bayes.hpp"
#include "studies/streams.hpp"

namespace shoal::studies {
namespace {

/// A replicate's truth. The stride is a prime, so that neighbours take distant draws and none repeats early.
std::size_t true_draw(const sampling::Draws& parent, std::int64_t replicate) {
  return replicate * 1'000'003 % parent.values[0].size();
}

std::vector<double> replicate_target(const PosteriorRun& run, const sampling::Draws& parent, std::int64_t replicate) {
  const std::size_t draw = true_draw(parent, replicate);
  std::vector<double> values;
  for (int i = 0; i < std::ssize(run.posterior.observations); ++i) {
    const models::LogObservation& cell = run.posterior.observations[i];
    values.push_back(
        parent.values[run.predictions + i][draw] +
        parent.values[run.sds + i][draw] *
            inference::normal_draw(run.settings.seed, replicate, {kReplicateIndexPurpose, cell.year, cell.fleet}));
  }
  return run.target(values, INT_MAX);
}

/// The relative error of each estimand's and quantity's median, and then whether its interval holds the truth.
std::vector<double> errors_of(const PosteriorRun& run, const sampling::Draws& parent, std::size_t truth,
                              const sampling::Draws& draws) {
  std::vector<double> row(2 * static_cast<std::size_t>(run.predictions));
  for (int i = 0; i < run.predictions; ++i) {
    const Quantiles found(draws.values[i]);
    const double value = parent.values[i][truth];
    row[i] = i < run.quantities ? found.median / value - 1.0 : std::expm1(found.median - value);
    row[run.predictions + i] = found.lower <= value && value <= found.upper ? 1.0 : 0.0;
    if (found.lower == found.upper) row[i] = row[run.predictions + i] = io::kMissing;
  }
  return row;
}

void record_errors(const PosteriorRun& run, runs::RowStore& store, Outcome& outcome) {
  std::vector<double> coverages(run.predictions);
  store.for_each_column(
      run.predictions, [&](std::span<const double> row, int i) { return row[run.predictions + i]; },
      [&](int i, std::vector<double>& covered) { coverages[i] = inference::mean(covered); });
  Table table = io::make_table("errors", {"quantity", "year", "mre", "mare", "lower", "upper", "coverage"});
  std::vector<std::vector<std::string>> rows{{"", "MRE", "MARE", "coverage"}};
  store.for_each_column(
      run.predictions, [](std::span<const double> row, int i) { return row[i]; },
      [&](int i, std::vector<double>& errors) {
        if (errors.empty()) return;
        const Quantiles found(errors);
        for (double& error : errors) error = std::abs(error);
        const double size = Quantiles(errors).median;
        const models::Quantity what = i < run.quantities
                                          ? models::Quantity{run.posterior.estimands[i].name, models::kNone}
                                          : run.posterior.quantities[i - run.quantities];
        io::add_row(table,
                    {what.name, io::or_missing(what.year), found.median, size, found.lower, found.upper, coverages[i]});
        if (i < run.quantities)
          rows.push_back({what.name, io::percent(found.median), io::percent(size), io::percent(coverages[i])});
      });
  outcome.tables.push_back(std::move(table));
  outcome.text += io::align_columns(rows);
}

}  // namespace

void record_posterior_selftest(const PosteriorRun& run, const sampling::Draws& parent, const SelfTestOptions& test,
                               Processors& processors, Outcome& outcome) {
  constexpr std::int64_t kReplicatesAtOnce = 128;
  // Medians need far fewer draws than a main fit's tails do.
  sampling::SamplerSettings brief = run.settings;
  brief.chains = 2;
  brief.draws = 300;
  brief.most_draws = 1200;
  brief.wanted_ess = 100.0;
  brief.retries = 0;
  std::vector<std::string> columns{"replicate", "status", "nll", "max_gradient", "max_rhat", "divergences"};
  for (const models::Estimand& estimand : run.posterior.estimands)
    columns.insert(columns.end(), {estimand.name, "true_" + estimand.name});
  Table table = io::make_table("replicates", columns);
  runs::RowStore store(2 * run.predictions);
  std::int64_t converged = 0;
  for (std::int64_t first = 1; first <= test.replicates; first += kReplicatesAtOnce) {
    processors.report_progress("replicates", first - 1, test.replicates);
    std::vector<std::vector<double>> targets;
    for (std::int64_t k = first; k < first + kReplicatesAtOnce && k <= test.replicates; ++k)
      targets.push_back(replicate_target(run, parent, k));
    std::int64_t replicate = first;
    for (const sampling::Draws& draws : run.sample(targets, brief, {}, run.settings.chains + first)) {
      const Health health(draws, run.space.monitored);
      const std::size_t truth = true_draw(parent, replicate);
      std::vector<io::Field> fields{replicate,    health.status,   io::kMissing,
                                    io::kMissing, health.max_rhat, draws.divergences};
      for (int i = 0; i < run.quantities; ++i) {
        fields.insert(fields.end(), {draws.values.empty() ? io::kMissing : Quantiles(draws.values[i]).median,
                                     parent.values[i][truth]});
      }
      io::add_row(table, fields);
      if (health.converged()) store.put(replicate, errors_of(run, parent, truth, draws));
      converged += health.converged() ? 1 : 0;
      ++replicate;
    }
  }
  processors.report_progress("replicates", test.replicates, test.replicates);
  outcome.tables.push_back(std::move(table));
  outcome.summary.set("replicates_converged", converged);
  outcome.text += fmt::format("\nSelf-test: {} of {} replicates converged\n", converged, test.replicates);
  if (converged < test.replicates) {
    outcome.warnings.push_back(
        fmt::format("{} of {} replicates failed. They are in replicates.csv, and not in the errors.",
                    test.replicates - converged, test.replicates));
  }
  record_errors(run, store, outcome);
}

}  // namespace shoal::studies
