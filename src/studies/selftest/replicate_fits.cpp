#include "studies/selftest/replicate_fits.hpp"

#include <cmath>
#include <cstdint>
#include <map>
#include <utility>

#include "inference/statistics.hpp"
#include "io/text.hpp"

namespace shoal::studies {
namespace {

using Row = ReplicateFits::Row;

std::string error_text(const ReplicateFits& fits, const std::vector<ErrorSummary>& errors, std::int64_t failed) {
  std::vector<std::vector<std::string>> rows{
      {"", "year", "MRE", "MARE", "95% of errors", "MRE, all years", "MARE, all years"}};
  if (fits.has_intervals) rows[0].emplace_back("coverage");
  rows[0].emplace_back("failed");
  int first = 0;
  for (const int last : last_of_each_series(fits.compared)) {
    std::vector<double> medians;
    std::vector<double> sizes;
    for (; first <= last; ++first) {
      medians.push_back(errors[first].median);
      sizes.push_back(errors[first].median_size);
    }
    const models::Quantity& quantity = fits.compared[last];
    if (quantity.log_value.is_number()) continue;
    const ErrorSummary& error = errors[last];
    rows.push_back({quantity.name, io::readable(io::or_missing(quantity.year)), io::percent(error.median),
                    io::percent(error.median_size), io::percent(error.lower) + " to " + io::percent(error.upper),
                    io::percent(inference::mean(medians)), io::percent(inference::mean(sizes))});
    if (fits.has_intervals) rows.back().push_back(io::percent(error.coverage));
    rows.back().push_back(std::to_string(failed));
  }
  return io::align_columns(rows) +
         "MRE (bias) is the median relative error and MARE (precision) its median size, over converged replicates.\n";
}

/// Returns how many failed.
std::int64_t record_counts(const ReplicateFits& fits, runs::RowStore& store, Outcome& outcome) {
  std::map<std::string, std::int64_t> statuses;
  store.for_each_row([&](std::int64_t, Row row) { ++statuses[std::string(fits.status(row))]; });
  const std::int64_t converged = statuses["converged"];
  statuses.erase("converged");
  io::Value reasons = io::Value::table();
  std::vector<std::string> counts;
  std::int64_t failed = 0;
  for (const auto& [reason, count] : statuses) {
    reasons.set(reason, count);
    counts.push_back(fmt::format("{} {}", count, reason));
    failed += count;
  }
  outcome.summary.set("replicates_converged", converged);
  outcome.summary.set("replicates_failed", reasons);
  outcome.text += fmt::format("\nSelf-test: {} of {} replicates converged\n", converged, converged + failed);
  if (failed > 0) {
    outcome.warnings.push_back(
        fmt::format("{} of {} replicates failed ({}). They are in replicates.csv, and not in the errors.", failed,
                    converged + failed, io::join(counts)));
  }
  if (statuses.contains("undefined_at_start")) {
    outcome.warnings.back() +=
        " With states redrawn, 'undefined_at_start' usually means that F wandered so high that no fish were left.";
  }
  return failed;
}

/// A series that must be positive has no value where an estimate of it is not.
void warn_of_undefined(const ReplicateFits& fits, const std::vector<ErrorSummary>& errors, std::int64_t converged,
                       Outcome& outcome) {
  std::map<std::string, std::int64_t> counts;
  for (std::size_t i = 0; i < errors.size(); ++i) {
    if (!fits.compared[i].log_value.is_number() && errors[i].count < converged)
      counts[fits.compared[i].name] += converged - errors[i].count;
  }
  for (const auto& [name, count] : counts)
    outcome.warnings.push_back(
        fmt::format("{} values of {} in converged replicates have no relative error, and are left out.", count, name));
}

/// The values must be sorted.
void turn_into_sorted_sizes(std::vector<double>& values) {
  const auto first_not_negative = std::ranges::lower_bound(values, 0.0);
  for (double& value : values) value = std::abs(value);
  std::reverse(values.begin(), first_not_negative);
  std::ranges::inplace_merge(values, first_not_negative);
}

}  // namespace

std::vector<ErrorSummary> summarise_errors(const ReplicateFits& fits, runs::RowStore& store, int count,
                                           const std::function<double(Row, int)>& error,
                                           const std::function<double(Row, int)>& covers) {
  const auto if_converged = [&fits](const std::function<double(Row, int)>& cell) {
    return [&fits, &cell](Row row, int i) { return fits.status(row) == "converged" ? cell(row, i) : io::kMissing; };
  };
  std::vector<ErrorSummary> summaries(count);
  store.for_each_column(
      count, if_converged(error),
      [&](int i, std::vector<double>& errors) {
        inference::sort_on(fits.runner, errors);
        summaries[i] = {inference::quantile(errors, 0.5), 0.0, inference::quantile(errors, 0.025),
                        inference::quantile(errors, 0.975)};
        turn_into_sorted_sizes(errors);
        summaries[i].median_size = inference::quantile(errors, 0.5);
        summaries[i].count = std::ssize(errors);
      },
      fits.spread);
  if (fits.has_intervals)
    store.for_each_column(
        count, if_converged(covers),
        [&](int i, std::vector<double>& covered) { summaries[i].coverage = inference::mean(covered); }, fits.spread);
  return summaries;
}

std::vector<int> last_of_each_series(std::span<const models::Quantity> quantities) {
  std::vector<int> positions;
  for (int i = 0; i < std::ssize(quantities); ++i) {
    if (i + 1 == std::ssize(quantities) || quantities[i + 1].name != quantities[i].name) positions.push_back(i);
  }
  return positions;
}

void record_replicates(const ReplicateFits& fits, runs::RowStore& store, Outcome& outcome) {
  const std::int64_t failed = record_counts(fits, store, outcome);
  const std::vector<ErrorSummary> errors = summarise_errors(
      fits, store, static_cast<int>(fits.compared.size()), [&](Row row, int i) { return fits.relative_error(row, i); },
      [&](Row row, int i) { return fits.covers(row, i); });
  Table table = io::make_table("errors", {"quantity", "year", "mre", "mare", "lower", "upper", "coverage"});
  for (std::size_t i = 0; i < errors.size(); ++i) {
    const models::Quantity& quantity = fits.compared[i];
    if (quantity.log_value.is_number()) continue;  // The estimator takes it as known.
    io::add_row(table, {quantity.name, io::or_missing(quantity.year), errors[i].median, errors[i].median_size,
                        errors[i].lower, errors[i].upper, errors[i].coverage});
  }
  outcome.tables.push_back(std::move(table));
  warn_of_undefined(fits, errors, store.jobs.count() - failed, outcome);
  fits.record_own(store, outcome);
  outcome.text += error_text(fits, errors, failed);
}

}  // namespace shoal::studies
