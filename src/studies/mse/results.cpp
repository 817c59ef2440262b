#include "studies/mse/results.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <span>

#include <fmt/format.h>

#include "inference/fitting.hpp"
#include "inference/statistics.hpp"
#include "io/text.hpp"

namespace shoal::studies {
namespace {

void add_run_row(Table& table, std::vector<io::Field> run, const std::vector<io::Field>& fields) {
  run.insert(run.end(), fields.begin(), fields.end());
  io::add_row(table, run);
}

std::string_view failure_name(int status) {
  if (status == LoopRow::kNoAdvice) return "no_advice";
  return status == LoopRow::kNotMixed ? "not_mixed" : status_name(static_cast<inference::FitStatus>(status));
}

}  // namespace

void MseTables::add(const std::string& procedure, PointRows rows, bool in_full) {
  const auto line_for = [&](const std::string& scenario) {
    return in_full ? &text_.emplace_back(std::vector{scenario, procedure}) : nullptr;
  };
  // Where the run had no room to keep all its rows, these are read once for their several summaries.
  std::int64_t room = runs::RowStore::room_for_copies(context_.processors.threads());
  for (runs::RowStore& store : rows.stores) room -= store.keep_copy(room);
  for (std::size_t i = 0; i < rows.stores.size(); ++i) {
    const std::vector<io::Field> run{plan_.scenarios[i].name, procedure};
    const WeightedRows alone{&rows.stores[i]};
    add_replicates(run, rows.stores[i], in_full);
    if (in_full) add_spreads(run, rows.stores[i]);
    add_metrics(run, {&alone, 1}, line_for(plan_.scenarios[i].name));
    ++loops_;
  }
  sound_ = 0;
  if (plan_.has_weights()) add_metrics({kWeightedSet, procedure}, rows.judged_sets(plan_)[0], line_for(kWeightedSet));
}

void MseTables::add_metrics(const std::vector<io::Field>& run, std::span<const WeightedRows> rows,
                            std::vector<std::string>* line) {
  add_risks(run, rows);
  add_rebuilding(run, rows);
  std::optional<Performance> judged(std::in_place, rows, context_, plan_.metric_names(), plan_.years, plan_.risk_years);
  for (const Metric& metric : built_in_metrics()) {
    if (metric.name.starts_with("median")) continue;
    const auto [value, mc_se, replicates] = judged->summary(metric.name);
    add_run_row(performance_, run, {metric.name, value, mc_se, replicates});
    if (replicates < sound_) without_points_.insert(metric.name);
  }
  for (const std::string& name : line == nullptr ? std::span<std::string>() : std::span(text_[0]).subspan(2)) {
    const double value = judged->summary(name).value;
    line->push_back(name == "avgCatch" ? io::readable(value) : io::fixed(value, 3));
  }
  for (const Period& period : plan_.periods) {
    if (plan_.settings["periods"] || plan_.risk_years != plan_.years)
      judged.emplace(rows, context_, plan_.metric_names(), period.years, period.years);
    for (const std::string& name : plan_.metric_names()) {
      const auto [value, mc_se, replicates] = judged->summary(name);
      add_run_row(by_period_, run, {period.name, name, value, mc_se});
      if (plan_.settings["metrics"][name] && replicates < sound_) undefined_metrics_.insert(name);
    }
    if (line == nullptr) continue;
    const auto of = [&](const char* name) { return judged->summary(name).value; };
    period_text_.push_back({(*line)[0], (*line)[1], period.name, io::readable(of("medianCatch")),
                            io::readable(of("medianStock")), io::fixed(of("medianF"), 3),
                            io::fixed(of("medianCatchChange"), 3), io::fixed(of("risk1"), 3),
                            io::fixed(of("risk3"), 3)});
  }
}

void MseTables::add_risks(const std::vector<io::Field>& run, std::span<const WeightedRows> rows) {
  const Performance yearly(rows, context_, {}, plan_.years, plan_.years);
  for (const int year : plan_.years) {
    const Tally::Summary risk = yearly.risk_in(year);
    add_run_row(risks_, run, {year, risk.value, risk.mc_se});
  }
}

/// The years until the stock first reaches the level. A median of NA means that most replicates never do.
void MseTables::add_rebuilding(const std::vector<io::Field>& run, std::span<const WeightedRows> rows) {
  const io::Value& stated = plan_.settings["rebuilt"];
  const double fixed = stated ? Level(stated).among(context_.vocabulary.points) : io::kMissing;
  Tally rebuilt;
  Tally times;
  for (const WeightedRows& part : rows) {
    part.store->for_each_row([&](std::int64_t replicate, std::span<const double> row) {
      const double level = stated ? fixed : row[LoopRow::kLrp];
      if (!layout_.is_sound(row) || std::isnan(level)) return;
      int year = layout_.years.first;
      while (year <= layout_.years.last && row[layout_.at(year, LoopRow::kStock)] < level) ++year;
      rebuilt.add(replicate - part.store->jobs.first, year <= layout_.years.last ? 1.0 : 0.0, part.weight);
      times.add(replicate - part.store->jobs.first, year <= layout_.years.last ? year - layout_.years.first : HUGE_VAL,
                part.weight);
    });
  }
  times.sort();
  const Tally::Summary time = times.summary(Tally::Centre::kMedian);
  const auto if_finite = [](double value) { return std::isfinite(value) ? value : io::kMissing; };
  add_run_row(rebuilding_, run, {rebuilt.value(Tally::Centre::kMean), if_finite(time.value), if_finite(time.mc_se)});
}

void MseTables::add_replicates(const std::vector<io::Field>& run, runs::RowStore& store, bool in_full) {
  sound_ = 0;
  const std::int64_t trajectories = in_full ? plan_.settings["trajectories"].big_whole() : 0;
  store.for_each_row([&](std::int64_t replicate, std::span<const double> row) {
    const auto at = [&](int year, LoopRow::Field field) { return row[layout_.at(year, field)]; };
    int refits = 0;
    int failed = 0;
    double caught = 0.0;
    double lowest = HUGE_VAL;
    for (const int year : layout_.years) {
      const double status = at(year, LoopRow::kRefit);
      refits += LoopRow::is_refit(status) ? 1 : 0;
      failed += LoopRow::is_refit(status) && status > 0.0 ? 1 : 0;
      without_advice_ += status == LoopRow::kNoAdvice ? 1 : 0;
      if (status > 0.0) add_run_row(failures_, run, {replicate, year, failure_name(static_cast<int>(status))});
      caught += at(year, LoopRow::kCatch);
      lowest = std::min(lowest, at(year, LoopRow::kStock));
      if (replicate - store.jobs.first >= trajectories) continue;
      add_run_row(trajectories_, run,
                  {replicate, year, at(year, LoopRow::kStock), at(year, LoopRow::kF), at(year, LoopRow::kCatch),
                   at(year, LoopRow::kTac), at(year, LoopRow::kStockError)});
    }
    ++runs_;
    refits_ += refits;
    ++(layout_.is_sound(row) ? sound_ : failed_);
    if (!in_full && layout_.is_sound(row)) return;
    add_run_row(
        replicates_, run,
        {replicate, layout_.is_sound(row) ? "ok" : "not_finite", refits, failed, caught / layout_.years.count(), lowest,
         at(layout_.years.last, LoopRow::kStock), row[LoopRow::kBmsy], row[LoopRow::kFmsy], row[LoopRow::kLrp]});
  });
}

void MseTables::add_spreads(const std::vector<io::Field>& run, runs::RowStore& store) {
  const models::SeriesRoles& roles = context_.vocabulary.roles;
  const int years = layout_.years.count();
  struct Stored {
    std::string name;
    int first;  ///< the place of its first year in a row
    int stride;
    bool is_error;
  };
  std::vector<Stored> fields;
  for (const auto& [name, field] : {std::pair(roles.stock, LoopRow::kStock),
                                    {roles.fishing, LoopRow::kF},
                                    {roles.yield, LoopRow::kCatch},
                                    {"tac", LoopRow::kTac},
                                    {roles.stock, LoopRow::kStockError},
                                    {roles.fishing, LoopRow::kFError},
                                    {roles.unfished_stock, LoopRow::kB0Error}})
    fields.push_back(
        {name, layout_.at(layout_.years.first, field), LoopRow::kFieldCount, field >= LoopRow::kStockError});
  for (int i = 0; i < layout_.estimates; ++i) {
    if (plan_.judged_estimates[i] != roles.unfished_stock)
      fields.push_back({plan_.judged_estimates[i], layout_.error_at(layout_.years.first, i), 1, true});
  }
  // The fields of each column's row in the series or in the errors, after its name and year.
  std::vector<std::vector<io::Field>> spreads(years * fields.size());
  store.for_each_column(
      static_cast<int>(spreads.size()),
      [&](std::span<const double> row, int column) {
        const Stored& field = fields[column / years];
        const double value = row[field.first + column % years * field.stride];
        return layout_.is_sound(row) && std::isfinite(value) ? value : io::kMissing;
      },
      [&](int column, std::vector<double>& values) {
        std::ranges::sort(values);
        const auto at = [&](double probability) { return inference::quantile(values, probability); };
        std::vector<io::Field>& spread = spreads[column];
        if (!fields[column / years].is_error) {
          spread = {at(0.5), at(0.025), at(0.975), at(0.25), at(0.75)};
        } else if (!values.empty()) {
          spread = {at(0.5), at(0.025), at(0.975), std::ssize(values)};
          for (double& value : values) value = std::abs(value);
          spread.insert(spread.begin() + 1, inference::select_quantile(values, 0.5));
        }
      },
      context_.processors.on_threads());
  for (int column = 0; column < std::ssize(spreads); ++column) {
    const Stored& field = fields[column / years];
    if (spreads[column].empty()) continue;
    spreads[column].insert(spreads[column].begin(), {field.name, layout_.years.first + column % years});
    add_run_row(field.is_error ? errors_ : series_, run, spreads[column]);
  }
}

void MseTables::add_data(const std::string& scenario, const std::string& procedure, const LoopData& data,
                         const LoopReplicate& replicate) {
  for (const auto& [key, slot] : data.slots)
    io::add_row(data_, {scenario, procedure, key.fleet, key.year, io::or_missing(key.age), data.value(replicate, key)});
}

void MseTables::record(Outcome& outcome) && {
  const auto failed_refits = static_cast<std::int64_t>(failures_.rows()) - without_advice_;
  outcome.summary.set("replicates", runs_);
  outcome.summary.set("replicates_failed", failed_);
  outcome.text += fmt::format("\nClosed loop, {}: {} replicates of each\n{}", layout_.years.text(), runs_ / loops_,
                              text_.size() > 1 ? io::align_columns(text_) : "");
  if (plan_.settings["periods"]) outcome.text += "\nMedians and risks by period\n" + io::align_columns(period_text_);
  outcome.summary.set("refits", refits_);
  if (refits_ > 0) {
    outcome.summary.set("refits_converged", refits_ - failed_refits);
    outcome.text += fmt::format("{} of {} refits converged\n", refits_ - failed_refits, refits_);
  }
  if (failed_refits > 0)
    outcome.warnings.push_back(
        fmt::format("{} of {} refits failed, and their procedures fell back. refit_failures.csv lists them.",
                    failed_refits, refits_));
  if (without_advice_ > 0) {
    outcome.warnings.push_back(
        fmt::format("a rule or its conditions had no value {} times, and the TAC fell back. refit_failures.csv "
                    "lists them as no_advice. Look for a division by 0, or an index with too few years.",
                    without_advice_));
  }
  for (const std::string& name : undefined_metrics_)
    outcome.warnings.push_back(
        fmt::format("the metric '{}' has no value in some replicates, which are left out of it.", name));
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
  for (Table* table : {&performance_, &by_period_, &risks_, &rebuilding_, &series_, &errors_, &replicates_,
                       &trajectories_, &failures_, &data_}) {
    if (table->rows() > 0) outcome.tables.push_back(std::move(*table));
  }
}

}  // namespace shoal::studies
