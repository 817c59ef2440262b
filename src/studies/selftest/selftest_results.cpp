#include "studies/selftest/selftest_results.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "inference/statistics.hpp"
#include "io/text.hpp"
#include "studies/selftest/replicate_counts.hpp"
#include "studies/table_layouts.hpp"

namespace shoal::studies {
namespace {

using inference::FitStatus;
using Row = std::span<const double>;

FitStatus status_in(Row row) { return static_cast<FitStatus>(static_cast<int>(row[ReplicateRow::kStatus])); }

/// Errors over the converged replicates.
struct ErrorSummary {
  double median = 0.0;
  double median_size = 0.0;
  double lower = 0.0;
  double upper = 0.0;
  double coverage = io::kMissing;
};

/// `error` gives a row's error in one column on the scale of its standard error, which is at `sds` if that is not
/// negative. With `relative`, the error is of a log, and is summarised as (estimate - truth) / truth.
std::vector<ErrorSummary> summarise(runs::RowStore& store, const inference::Runner& runner, int count, bool relative,
                                    int sds, double interval_sds, const std::function<double(Row, int)>& error) {
  std::vector<ErrorSummary> summaries(count);
  store.for_each_column(
      count,
      [&](Row row, int column) {
        if (status_in(row) != FitStatus::kConverged) return io::kMissing;
        return relative ? std::expm1(error(row, column)) : error(row, column);
      },
      [&](int column, std::vector<double>& errors) {
        ErrorSummary& summary = summaries[column];
        inference::sort_on(runner, errors);
        summary = {inference::quantile(errors, 0.5), 0.0, inference::quantile(errors, 0.025),
                   inference::quantile(errors, 0.975)};
        for (double& value : errors) value = std::abs(value);
        inference::sort_on(runner, errors);
        summary.median_size = inference::quantile(errors, 0.5);
      });
  if (sds < 0) return summaries;
  store.for_each_column(
      count,
      [&](Row row, int column) {
        if (status_in(row) != FitStatus::kConverged || std::isnan(row[sds + column])) return io::kMissing;
        return std::abs(error(row, column)) <= interval_sds * row[sds + column] ? 1.0 : 0.0;
      },
      [&](int column, std::vector<double>& covered) { summaries[column].coverage = inference::mean(covered); });
  return summaries;
}

/// Positions, among the compared quantities, of each series' last year.
std::vector<int> last_years(const SelfTestDesign& design) {
  std::vector<int> positions;
  const auto name = [&](int i) { return design.estimator.quantities[design.compared[i]].name; };
  for (int i = 0; i < std::ssize(design.compared); ++i) {
    if (i + 1 == std::ssize(design.compared) || name(i + 1) != name(i)) positions.push_back(i);
  }
  return positions;
}

Table replicate_table(const SelfTestDesign& design, const ReplicateRow& layout, runs::RowStore& store) {
  std::vector<std::string> names{"replicate", "status", "nll", "max_gradient"};
  for (const models::Parameter& parameter : design.estimator.parameters) names.push_back(parameter.name);
  const std::vector<int> last = last_years(design);
  for (const int i : last) {
    const models::Quantity& quantity = design.estimator.quantities[design.compared[i]];
    names.push_back(quantity.year == models::kNone ? quantity.name
                                                   : fmt::format("{}_{}", quantity.name, quantity.year));
    names.push_back("true_" + names.back());
  }
  names.emplace_back("evaluations");
  Table table = io::make_table("replicates", names);
  store.for_each_row([&](std::int64_t replicate, Row row) {
    std::vector<io::Field> fields{replicate, status_name(status_in(row)), row[ReplicateRow::kNll],
                                  row[ReplicateRow::kMaxGradient]};
    fields.insert(fields.end(), row.begin() + ReplicateRow::kParameters, row.begin() + layout.estimates);
    for (const int i : last)
      fields.insert(fields.end(), {std::exp(row[layout.estimates + i]), std::exp(row[layout.truths + i])});
    fields.emplace_back(row[ReplicateRow::kEvaluations]);
    io::add_row(table, fields);
  });
  return table;
}

Table parameter_error_table(const MainFit& parent, const ReplicateRow& layout, runs::RowStore& store,
                            const inference::Runner& runner) {
  const std::vector<double>& truth = parent.fit.parameters;
  const std::vector<ErrorSummary> errors = summarise(
      store, runner, static_cast<int>(truth.size()), false, layout.has_sds ? layout.parameter_sds : -1,
      parent.problem.interval_sds, [&](Row row, int i) { return row[ReplicateRow::kParameters + i] - truth[i]; });
  Table table = io::make_table("parameter_errors", {"name", "label", "truth", "median_error", "median_absolute_error",
                                                    "lower", "upper", "coverage"});
  for (std::size_t i = 0; i < truth.size(); ++i) {
    const models::Parameter& parameter = parent.problem.parameters[i];
    io::add_row(table, {parameter.name, parameter.label, truth[i], errors[i].median, errors[i].median_size,
                        errors[i].lower, errors[i].upper, errors[i].coverage});
  }
  return table;
}

std::string error_text(const SelfTestDesign& design, const std::vector<ErrorSummary>& errors, bool coverage,
                       std::int64_t failed) {
  std::vector<std::vector<std::string>> rows{
      {"", "year", "MRE", "MARE", "95% of errors", "MRE, all years", "MARE, all years"}};
  if (coverage) rows[0].emplace_back("coverage");
  rows[0].emplace_back("failed");
  int first = 0;
  for (const int last : last_years(design)) {
    std::vector<double> medians;
    std::vector<double> sizes;
    for (; first <= last; ++first) {
      medians.push_back(errors[first].median);
      sizes.push_back(errors[first].median_size);
    }
    const models::Quantity& quantity = design.estimator.quantities[design.compared[last]];
    const ErrorSummary& error = errors[last];
    rows.push_back({quantity.name, io::readable(io::or_missing(quantity.year)), io::percent(error.median),
                    io::percent(error.median_size), io::percent(error.lower) + " to " + io::percent(error.upper),
                    io::percent(inference::mean(medians)), io::percent(inference::mean(sizes))});
    if (coverage) rows.back().push_back(io::percent(error.coverage));
    rows.back().push_back(std::to_string(failed));
  }
  return io::align_columns(rows) +
         "MRE (bias) is the median relative error and MARE (precision) its median size, over converged replicates.\n";
}

/// Returns how many failed.
std::int64_t record_counts(const ReplicateRow& layout, runs::RowStore& store, Outcome& outcome) {
  std::map<std::string, std::int64_t> statuses;
  std::int64_t without_intervals = 0;
  store.for_each_row([&](std::int64_t, Row row) {
    ++statuses[std::string(status_name(status_in(row)))];
    if (status_in(row) == FitStatus::kConverged && layout.has_sds && layout.compared_count > 0 &&
        std::isnan(row[layout.value_sds]))
      ++without_intervals;
  });
  const std::int64_t failed = record_replicate_counts(statuses, outcome);
  if (layout.has_sds) outcome.summary.set("replicates_without_intervals", without_intervals);
  if (without_intervals > 0) {
    outcome.warnings.push_back(fmt::format(
        "{} converged replicates have no standard errors, and are left out of the coverage.", without_intervals));
  }
  return failed;
}

}  // namespace

ReplicateRow::ReplicateRow(const SelfTestDesign& design, bool with_sds)
    : compared(design.compared),
      has_sds(with_sds),
      compared_count(static_cast<int>(compared.size())),
      estimates(kParameters + design.objective.parameters.count),
      truths(estimates + compared_count),
      parameter_sds(truths + compared_count),
      value_sds(parameter_sds + (has_sds ? design.objective.parameters.count : 0)) {}

std::vector<double> ReplicateRow::pack(const inference::Fit& fit) const {
  std::vector<double> row;
  row.reserve(width());
  row.insert(row.end(),
             {static_cast<double>(static_cast<int>(fit.status)), fit.nll, fit.max_gradient, 1.0 * fit.evaluations});
  row.insert(row.end(), fit.parameters.begin(), fit.parameters.end());
  for (const int i : compared) row.push_back(fit.values[i]);
  row.insert(row.end(), fit.generated.begin(), fit.generated.end());
  if (!has_sds) return row;
  row.insert(row.end(), fit.uncertainty.parameter_sds.begin(), fit.uncertainty.parameter_sds.end());
  for (const int i : compared) row.push_back(fit.uncertainty.value_sds[i]);
  return row;
}

void record_replicates(const SelfTestDesign& design, const ReplicateRow& layout, const MainFit* parent,
                       runs::RowStore& store, const inference::Runner& runner, Outcome& outcome) {
  const std::int64_t failed = record_counts(layout, store, outcome);
  const std::vector<ErrorSummary> errors = summarise(
      store, runner, layout.compared_count, true, layout.has_sds ? layout.value_sds : -1, design.estimator.interval_sds,
      [&](Row row, int i) { return row[layout.estimates + i] - row[layout.truths + i]; });
  Table table = error_layout();
  for (int i = 0; i < layout.compared_count; ++i) {
    const models::Quantity& quantity = design.estimator.quantities[design.compared[i]];
    io::add_row(table, {quantity.name, io::or_missing(quantity.year), errors[i].median, errors[i].median_size,
                        errors[i].lower, errors[i].upper, errors[i].coverage});
  }
  outcome.tables.push_back(std::move(table));
  if (parent != nullptr) outcome.tables.push_back(parameter_error_table(*parent, layout, store, runner));
  outcome.tables.push_back(replicate_table(design, layout, store));
  outcome.text += error_text(design, errors, layout.has_sds, failed);
}

}  // namespace shoal::studies
