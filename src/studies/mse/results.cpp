#include "studies/mse/results.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include <fmt/format.h>

#include "inference/fitting.hpp"
#include "inference/statistics.hpp"
#include "io/text.hpp"

namespace shoal::studies {
namespace {

void add_run_row(Table& table, std::vector<io::Field> run, std::initializer_list<io::Field> fields) {
  run.insert(run.end(), fields);
  io::add_row(table, run);
}

}  // namespace

void MseTables::add(const std::string& scenario, const std::string& procedure, runs::RowStore& store) {
  const std::vector<io::Field> run{scenario, procedure};
  const std::int64_t failed_before = failed_;
  add_replicates(run, store);
  add_spreads(run, store);
  const std::vector<Metric> metrics = performance_of(store, layout_, plan_.risk_years, roles_);
  for (const Metric& metric : metrics) {
    add_run_row(performance_, run, {metric.name, metric.value, metric.mc_se, metric.replicates});
    if (metric.replicates < store.jobs.count() - (failed_ - failed_before)) without_points_.insert(metric.name);
  }
  std::vector<std::string>& line = text_.emplace_back(std::vector{scenario, procedure});
  for (const std::string& name : std::span(text_[0]).subspan(2)) {
    const double value =
        std::find_if(metrics.begin(), metrics.end(), [&](const Metric& one) { return one.name == name; })->value;
    line.push_back(name == "avgCatch" ? io::readable(value) : io::fixed(value, 3));
  }
}

void MseTables::add_replicates(const std::vector<io::Field>& run, runs::RowStore& store) {
  store.for_each_row([&](std::int64_t replicate, std::span<const double> row) {
    const auto at = [&](int year, LoopRow::Field field) { return row[layout_.at(year, field)]; };
    int refits = 0;
    int failed = 0;
    double caught = 0.0;
    double lowest = HUGE_VAL;
    for (const int year : layout_.years) {
      const double status = at(year, LoopRow::kRefit);
      refits += status >= 0.0 ? 1 : 0;
      failed += status > 0.0 ? 1 : 0;
      if (status > 0.0)
        add_run_row(
            failures_, run,
            {replicate, year,
             status == LoopRow::kNotMixed ? "not_mixed"
                                          : status_name(static_cast<inference::FitStatus>(static_cast<int>(status)))});
      caught += at(year, LoopRow::kCatch);
      lowest = std::min(lowest, at(year, LoopRow::kStock));
      if (replicate - store.jobs.first >= plan_.settings["trajectories"].big_whole()) continue;
      add_run_row(trajectories_, run,
                  {replicate, year, at(year, LoopRow::kStock), at(year, LoopRow::kF), at(year, LoopRow::kCatch),
                   at(year, LoopRow::kTac), at(year, LoopRow::kStockError)});
    }
    ++runs_;
    refits_ += refits;
    failed_ += layout_.is_sound(row) ? 0 : 1;
    add_run_row(
        replicates_, run,
        {replicate, layout_.is_sound(row) ? "ok" : "not_finite", refits, failed, caught / layout_.years.count(), lowest,
         at(layout_.years.last, LoopRow::kStock), row[LoopRow::kBmsy], row[LoopRow::kFmsy], row[LoopRow::kLrp]});
  });
}

void MseTables::add_spreads(const std::vector<io::Field>& run, runs::RowStore& store) {
  const std::vector<std::pair<std::string, LoopRow::Field>> fields{
      {roles_.stock, LoopRow::kStock},           {roles_.fishing, LoopRow::kF},
      {roles_.yield, LoopRow::kCatch},           {"tac", LoopRow::kTac},
      {roles_.stock, LoopRow::kStockError},      {roles_.fishing, LoopRow::kFError},
      {roles_.unfished_stock, LoopRow::kB0Error}};
  const int years = layout_.years.count();
  store.for_each_column(
      years * static_cast<int>(fields.size()),
      [&](std::span<const double> row, int column) {
        const double value = row[layout_.at(layout_.years.first + column % years, fields[column / years].second)];
        return layout_.is_sound(row) && std::isfinite(value) ? value : io::kMissing;
      },
      [&](int column, std::vector<double>& values) {
        const auto& [name, field] = fields[column / years];
        const int year = layout_.years.first + column % years;
        std::sort(values.begin(), values.end());
        const auto at = [&](double probability) { return inference::quantile(values, probability); };
        if (field < LoopRow::kStockError)
          return add_run_row(series_, run, {name, year, at(0.5), at(0.025), at(0.975), at(0.25), at(0.75)});
        if (values.empty()) return;
        const std::array signed_errors{at(0.5), at(0.025), at(0.975)};
        for (double& value : values) value = std::abs(value);
        std::sort(values.begin(), values.end());
        add_run_row(errors_, run,
                    {name, year, signed_errors[0], at(0.5), signed_errors[1], signed_errors[2], std::ssize(values)});
      });
}

void MseTables::add_data(const std::string& scenario, const std::string& procedure, const LoopData& data,
                         const LoopReplicate& replicate) {
  for (const auto& [key, slot] : data.slots)
    io::add_row(data_, {scenario, procedure, key.fleet, key.year, io::or_missing(key.age), data.value(replicate, key)});
}

void MseTables::record(Outcome& outcome) && {
  const auto failed_refits = static_cast<std::int64_t>(failures_.rows());
  outcome.summary.set("replicates", runs_);
  outcome.summary.set("replicates_failed", failed_);
  outcome.text += fmt::format("\nClosed loop, {}: {} replicates of each\n{}", layout_.years.text(),
                              runs_ / (std::ssize(text_) - 1), io::align_columns(text_));
  outcome.summary.set("refits", refits_);
  if (refits_ > 0) {
    outcome.summary.set("refits_converged", refits_ - failed_refits);
    outcome.text += fmt::format("{} of {} refits converged\n", refits_ - failed_refits, refits_);
  }
  if (failed_refits > 0)
    outcome.warnings.push_back(
        fmt::format("{} of {} refits failed, and their procedures fell back. refit_failures.csv lists them.",
                    failed_refits, refits_));
  if (failed_ > 0)
    outcome.warnings.push_back(fmt::format(
        "{} replicates gave numbers that are not finite. They are in mse_replicates.csv, and not in the metrics.",
        failed_));
  if (!without_points_.empty()) {
    outcome.warnings.push_back(
        fmt::format("some replicates have no value for 'bmsy', 'fmsy' or 'lrp', and are left out of {}. "
                    "performance.csv counts the rest. Give numbers for those keys in [mse].",
                    io::join(std::vector(without_points_.begin(), without_points_.end()))));
  }
  for (Table* table : {&performance_, &series_, &errors_, &replicates_, &trajectories_, &failures_, &data_}) {
    if (table->rows() > 0) outcome.tables.push_back(std::move(*table));
  }
}

}  // namespace shoal::studies
