#include "studies/mse/metrics.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <span>
#include <utility>

#include "inference/statistics.hpp"

namespace shoal::studies {
namespace {

Metric mean_metric(std::string name, const std::vector<double>& values) {
  const auto count = std::ssize(values);
  return {std::move(name), inference::mean(values), inference::standard_deviation(values) / std::sqrt(count), count};
}

/// The error is half the distance between the quantiles one binomial sd either side.
Metric median_metric(std::string name, std::vector<double> values) {
  std::sort(values.begin(), values.end());
  const double reach = 0.5 / std::sqrt(std::max<std::size_t>(values.size(), 1));
  const double spread = inference::quantile(values, 0.5 + reach) - inference::quantile(values, 0.5 - reach);
  return {std::move(name), inference::quantile(values, 0.5), values.size() > 1 ? spread / 2.0 : io::kMissing,
          std::ssize(values)};
}

/// Of two totals over replicates, with the error of the delta method.
Metric ratio_metric(std::string name, const std::vector<double>& above, const std::vector<double>& below) {
  const double ratio = inference::mean(above) / inference::mean(below);
  std::vector<double> residuals;
  for (std::size_t i = 0; i < above.size(); ++i) residuals.push_back(above[i] - ratio * below[i]);
  Metric metric = mean_metric(std::move(name), residuals);
  return {metric.name, ratio, metric.mc_se / inference::mean(below), metric.replicates};
}

}  // namespace

std::vector<Metric> performance_of(runs::RowStore& store, const LoopRow& layout, io::Span risk_years,
                                   const models::SeriesRoles& roles) {
  const io::Span all = layout.years;
  const io::Span first_ten = all.overlap({0, all.first + 9});
  std::map<std::string, std::vector<double>> by_replicate;
  std::vector<double> below_lrp(risk_years.count());
  store.for_each_row([&](std::int64_t, std::span<const double> row) {
    if (!layout.is_sound(row)) return;
    const auto at = [&](int year, LoopRow::Field field) { return row[layout.at(year, field)]; };
    const auto total = [](io::Span years, const auto& value) {
      double sum = 0.0;
      for (const int year : years) sum += static_cast<double>(value(year));
      return sum;
    };
    const auto add = [&](const char* name, io::Span years, double level, const auto& value) {
      if (!std::isnan(level)) by_replicate[name].push_back(total(years, value) / years.count());
    };
    const auto is_low = [&](int year) { return at(year, LoopRow::kStock) < row[LoopRow::kLrp]; };
    const auto is_high = [&](int year) { return at(year, LoopRow::kStock) > row[LoopRow::kBmsy]; };
    const auto overfishes = [&](int year) { return at(year, LoopRow::kF) > row[LoopRow::kFmsy]; };
    const auto caught = [&](int year) { return at(year, LoopRow::kCatch); };
    add("pLRP", all, row[LoopRow::kLrp], is_low);
    add("risk1", risk_years, row[LoopRow::kLrp], is_low);
    for (const int year : risk_years) below_lrp[year - risk_years.first] += is_low(year) ? 1.0 : 0.0;
    add("pBtGtBmsy", all, row[LoopRow::kBmsy], is_high);
    add("pBtGtBmsyEnd", all.overlap({all.last - 9, all.last}), row[LoopRow::kBmsy], is_high);
    add("pOverfish", all, row[LoopRow::kFmsy], overfishes);
    add("overfishing U", all, row[LoopRow::kFmsy],
        [&](int year) { return overfishes(year) ? roles.harvest_rate(at(year, LoopRow::kF)) : 0.0; });
    add("pShortfall", all, 0.0, [&](int year) { return at(year, LoopRow::kShort); });
    add("finalStock", {all.last, all.last}, 0.0, [&](int year) { return at(year, LoopRow::kStock); });
    for (const auto& [suffix, years] : {std::pair<std::string, io::Span>("10", first_ten), {"", all}}) {
      const double change =
          total({years.first + 1, years.last}, [&](int year) { return std::abs(caught(year) - caught(year - 1)); });
      by_replicate["avgCatch" + suffix].push_back(total(years, caught) / years.count());
      by_replicate["catchAAV" + suffix].push_back(change > 0.0 ? change / total(years, caught) : 0.0);
    }
    add("refits", all, 0.0, [&](int year) { return at(year, LoopRow::kRefit) >= 0.0; });
    add("failed refits", all, 0.0, [&](int year) { return at(year, LoopRow::kRefit) > 0.0; });
  });

  std::vector<Metric> metrics;
  for (const char* name : {"pLRP", "pBtGtBmsy", "pBtGtBmsyEnd", "pOverfish"})
    metrics.push_back(mean_metric(name, by_replicate[name]));
  metrics.push_back(ratio_metric("mUoverfish", by_replicate["overfishing U"], by_replicate["pOverfish"]));
  for (const char* name : {"avgCatch10", "catchAAV10", "avgCatch", "catchAAV", "finalStock"})
    metrics.push_back(median_metric(name, by_replicate[name]));
  const std::int64_t judged = metrics.emplace_back(mean_metric("risk1", by_replicate["risk1"])).replicates;
  const double worst = *std::max_element(below_lrp.begin(), below_lrp.end()) / static_cast<double>(judged);
  metrics.push_back({"risk3", worst, std::sqrt(worst * (1.0 - worst) / static_cast<double>(judged)), judged});
  metrics.push_back(mean_metric("pShortfall", by_replicate["pShortfall"]));
  metrics.push_back(ratio_metric("pRefitFailed", by_replicate["failed refits"], by_replicate["refits"]));
  return metrics;
}

}  // namespace shoal::studies
