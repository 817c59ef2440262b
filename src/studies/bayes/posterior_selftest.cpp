#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "inference/joint_normal.hpp"
#include "inference/statistics.hpp"
#include "runs/row_store.hpp"
#include "studies/bayes/bayes.hpp"
#include "studies/durable_run.hpp"
#include "studies/selftest/replicate_counts.hpp"
#include "studies/streams.hpp"
#include "studies/table_layouts.hpp"

namespace shoal::studies {
namespace {

/// A replicate's truth.
std::size_t true_draw(const sampling::Draws& parent, std::int64_t replicate) {
  return inference::scattered_draw(replicate, parent.values[0].size());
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

constexpr std::array kStatuses{"converged", "not_mixed", "divergent", "undefined"};

/// A stored row has the relative error of each estimand's and quantity's median, then whether its interval holds the
/// truth, then the estimands' medians, and then these.
enum Tail : std::uint8_t { kStatus, kRhat, kDivergences, kTailCount };

std::vector<double> row_of(const PosteriorRun& run, const sampling::Draws& parent, std::size_t truth,
                           const sampling::Draws& draws) {
  const Health health(draws, run.space.monitored);
  std::vector<double> row(2 * run.predictions + run.quantities, io::kMissing);
  for (int i = 0; i < run.predictions && !draws.values.empty(); ++i) {
    const Quantiles found(draws.values[i]);
    if (i < run.quantities) row[2 * run.predictions + i] = found.median;
    if (found.lower == found.upper || !health.converged()) continue;
    const double value = parent.values[i][truth];
    row[i] = i < run.quantities ? found.median / value - 1.0 : std::expm1(found.median - value);
    row[run.predictions + i] = found.lower <= value && value <= found.upper ? 1.0 : 0.0;
  }
  row.insert(row.end(),
             {static_cast<double>(std::find(kStatuses.begin(), kStatuses.end(), health.status) - kStatuses.begin()),
              health.max_rhat, static_cast<double>(draws.divergences)});
  return row;
}

void record_rows(const PosteriorRun& run, const sampling::Draws& parent, runs::RowStore& store, Outcome& outcome) {
  std::vector<std::string> columns{"replicate", "status", "nll", "max_gradient", "max_rhat", "divergences"};
  for (const models::Estimand& estimand : run.posterior.estimands)
    columns.insert(columns.end(), {estimand.name, "true_" + estimand.name});
  Table table = io::make_table("replicates", columns);
  std::map<std::string, std::int64_t> statuses;
  store.for_each_row([&](std::int64_t replicate, std::span<const double> row) {
    const std::span<const double> tail = row.last(kTailCount);
    const char* const status = kStatuses.at(static_cast<std::size_t>(tail[kStatus]));
    ++statuses[status];
    std::vector<io::Field> fields{replicate, status, io::kMissing, io::kMissing, tail[kRhat], tail[kDivergences]};
    for (int i = 0; i < run.quantities; ++i)
      fields.insert(fields.end(), {row[2 * run.predictions + i], parent.values[i][true_draw(parent, replicate)]});
    io::add_row(table, fields);
  });
  outcome.tables.push_back(std::move(table));
  record_replicate_counts(statuses, outcome);
}

Table simulated_indices(const PosteriorRun& run, std::span<const double> target) {
  const std::vector<models::LogObservation>& cells = run.posterior.observations;
  Table table = simulated_layout();
  for (std::size_t i = 0; i < cells.size(); ++i)
    io::add_row(
        table, {run.posterior.fleets[cells[i].fleet], cells[i].year, io::kMissing, std::exp(target[cells.size() + i])});
  return table;
}

void record_errors(const PosteriorRun& run, runs::RowStore& store, Outcome& outcome) {
  std::vector<double> coverages(run.predictions);
  store.for_each_column(
      run.predictions, [&](std::span<const double> row, int i) { return row[run.predictions + i]; },
      [&](int i, std::vector<double>& covered) { coverages[i] = inference::mean(covered); });
  Table table = error_layout();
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
  DurableRun durable(processors.options(), outcome.summary, {});
  runs::RowStore store =
      durable.store("replicates", 2 * run.predictions + run.quantities + kTailCount, test.replicates);
  const std::int64_t at_once = processors.may_use_gpu() ? 128 : std::min(128, 32 * processors.threads());
  for (const runs::JobRange& batch : store.pending(at_once)) {
    processors.report_progress("replicates", batch.first - store.jobs.first, store.jobs.count());
    std::vector<std::vector<double>> targets;
    for (std::int64_t k = batch.first; k <= batch.last; ++k) targets.push_back(replicate_target(run, parent, k));
    std::int64_t replicate = batch.first;
    for (const sampling::Draws& draws :
         run.sample(targets, run.brief_settings(), {}, run.settings.chains + batch.first)) {
      store.put(replicate, row_of(run, parent, true_draw(parent, replicate), draws));
      ++replicate;
    }
    store.commit();
    if (durable.is_replay()) outcome.tables.push_back(simulated_indices(run, targets[0]));
  }
  processors.report_progress("replicates", store.jobs.count(), store.jobs.count());
  durable.finish(test.replicates, outcome);
  if (durable.is_shard()) return;
  record_rows(run, parent, store, outcome);
  record_errors(run, store, outcome);
}

}  // namespace shoal::studies
