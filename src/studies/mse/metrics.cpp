#include "studies/mse/metrics.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace shoal::studies {
namespace {

using Centre = Tally::Centre;

/// Pooled medians keep every year of every replicate in memory, and gain nothing from more than these.
constexpr std::int64_t kMostPooledReplicates = 100'000;

template <class Value>
double total(io::Span years, const Value& value) {
  double sum = 0.0;
  for (const int year : years) sum += static_cast<double>(value(year));
  return sum;
}

}  // namespace

OwnMetrics::OwnMetrics(const io::Value& table, const Vocabulary& vocabulary, LoopRow layout, io::Span years) {
  for (const io::Value& entry : table.entries()) {
    if (std::ranges::count(built_in_metrics(), entry.key()) > 0)
      refuse(entry.where(), "there is a metric '{}' already. Give this one another name.", entry.key());
    if (entry.is_table()) entry.allow({"value", "over_replicates"});
    all.push_back(
        {entry.key(), language::Formula(entry.is_table() ? entry.require("value") : entry),
         entry.is_table() ? entry["over_replicates"].choice_or(Centre::kMean, {"mean", "median"}) : Centre::kMean});
  }
  if (all.empty()) return;
  scope_ = constants_of(vocabulary.constants, vocabulary.points);
  for (const auto& [name, field] : {std::pair<std::string, LoopRow::Field>("stock", LoopRow::kStock),
                                    {vocabulary.roles.stock, LoopRow::kStock},
                                    {"f", LoopRow::kF},
                                    {"fbar", LoopRow::kF},
                                    {"catch", LoopRow::kCatch},
                                    {"tac", LoopRow::kTac}}) {
    scope_[name] = [this, layout, years, own = field] {
      language::Vector values;
      for (const int year : years) values.emplace_back(row_[layout.at(year, own)]);
      return values;
    };
  }
  scope_["year"] = [years] {
    language::Vector values;
    for (const int year : years) values.emplace_back(year);
    return values;
  };
  for (const auto& [name, head] : {std::pair("bmsy", LoopRow::kBmsy), {"fmsy", LoopRow::kFmsy}, {"lrp", LoopRow::kLrp}})
    scope_.try_emplace(name, [this, own = head] { return language::Vector{row_[own]}; });
  for (const models::ReferencePoint& point : vocabulary.points)
    scope_.try_emplace(point.name, [value = point.value] { return language::Vector{value}; });
}

std::vector<double> OwnMetrics::of(std::span<const double> row) {
  row_ = row;
  std::vector<double> values;
  for (const One& metric : all) values.push_back(metric.formula.value(scope_).number());
  return values;
}

Performance::Performance(std::span<const WeightedRows> rows, const MsePlan& plan, const Vocabulary& vocabulary,
                         io::Span years, io::Span risk_years)
    : layout_(plan.layout()), roles_(vocabulary.roles), years_(years) {
  OwnMetrics own(plan.settings["metrics"], vocabulary, layout_, years);
  for (const std::string& name : built_in_metrics()) {
    const bool is_median =
        name.starts_with("median") || name.starts_with("avg") || name.starts_with("catch") || name == "finalStock";
    entries_[name].centre = is_median ? Centre::kMedian : Centre::kMean;
  }
  for (const OwnMetrics::One& metric : own.all) entries_[metric.name].centre = metric.centre;
  for (const int year : risk_years) below_limit_.try_emplace(year);
  for (const WeightedRows& part : rows) {
    part.store->for_each_row([&](std::int64_t number, std::span<const double> row) {
      if (!layout_.is_sound(row)) return;
      const std::int64_t replicate = number - part.store->jobs.first;
      add(replicate, row, part.weight);
      const std::vector<double> values = own.of(row);
      for (std::size_t i = 0; i < values.size(); ++i)
        entries_[own.all[i].name].tally.add(replicate, values[i], part.weight);
    });
  }
  for (auto& [name, entry] : entries_) {
    if (entry.centre == Centre::kMedian) entry.tally.sort();
  }
}

void Performance::add(std::int64_t replicate, std::span<const double> row, double weight) {
  const auto at = [&](int year, LoopRow::Field field) { return row[layout_.at(year, field)]; };
  const auto put = [&](const std::string& name, double value, double times = 1.0) {
    entries_[name].tally.add(replicate, value, weight * times);
  };
  const auto put_share = [&](const char* name, io::Span years, double level, const auto& holds) {
    if (!std::isnan(level)) put(name, total(years, holds) / years.count());
  };
  // Over the years that count, in all replicates together.
  const auto put_ratio = [&](const char* name, const auto& counts, const auto& value) {
    const double count = total(years_, counts);
    put(name, total(years_, [&](int year) { return counts(year) ? value(year) : 0.0; }) / std::max(count, 1.0), count);
  };
  const auto is_low = [&](int year) { return at(year, LoopRow::kStock) < row[LoopRow::kLrp]; };
  const auto is_high = [&](int year) { return at(year, LoopRow::kStock) > row[LoopRow::kBmsy]; };
  const auto overfishes = [&](int year) { return at(year, LoopRow::kF) > row[LoopRow::kFmsy]; };
  const auto caught = [&](int year) { return at(year, LoopRow::kCatch); };
  put_share("pLRP", years_, row[LoopRow::kLrp], is_low);
  put_share("risk1", {below_limit_.begin()->first, below_limit_.rbegin()->first}, row[LoopRow::kLrp], is_low);
  for (auto& [year, tally] : below_limit_)
    tally.add(replicate, std::isnan(row[LoopRow::kLrp]) ? io::kMissing : static_cast<double>(is_low(year)), weight);
  put_share("pBtGtBmsy", years_, row[LoopRow::kBmsy], is_high);
  put_share("pBtGtBmsyEnd", years_.overlap({years_.last - 9, years_.last}), row[LoopRow::kBmsy], is_high);
  put_share("pOverfish", years_, row[LoopRow::kFmsy], overfishes);
  if (!std::isnan(row[LoopRow::kFmsy]))
    put_ratio("mUoverfish", overfishes, [&](int year) { return roles_.harvest_rate(at(year, LoopRow::kF)); });
  put_share("pShortfall", years_, 0.0, [&](int year) { return at(year, LoopRow::kShort); });
  put("finalStock", at(years_.last, LoopRow::kStock));
  for (const auto& [suffix, years] :
       {std::pair<std::string, io::Span>("10", years_.overlap({0, years_.first + 9})), {"", years_}}) {
    const double change =
        total({years.first + 1, years.last}, [&](int year) { return std::abs(caught(year) - caught(year - 1)); });
    put("avgCatch" + suffix, total(years, caught) / years.count());
    put("catchAAV" + suffix, change > 0.0 ? change / total(years, caught) : 0.0);
  }
  put_ratio(
      "pRefitFailed", [&](int year) { return LoopRow::is_refit(at(year, LoopRow::kRefit)); },
      [&](int year) { return at(year, LoopRow::kRefit) > 0.0 ? 1.0 : 0.0; });
  for (const int year : replicate < kMostPooledReplicates ? years_ : io::Span{}) {
    put("medianCatch", caught(year));
    put("medianStock", at(year, LoopRow::kStock));
    put("medianF", at(year, LoopRow::kF));
    if (year > layout_.years.first)
      put("medianCatchChange",
          caught(year) == caught(year - 1) ? 0.0 : std::abs(caught(year) / caught(year - 1) - 1.0));
  }
}

Tally::Summary Performance::risk_in(int year) const {
  Tally::Summary risk = below_limit_.at(year).summary(Centre::kMean);
  // A binomial share's usual error.
  risk.mc_se = risk.replicates == 1 ? 0.0 : risk.mc_se * std::sqrt(1.0 - 1.0 / static_cast<double>(risk.replicates));
  return risk;
}

int Performance::riskiest_year() const {
  return std::ranges::max_element(below_limit_, {}, [](const auto& one) { return one.second.value(Centre::kMean); })
      ->first;
}

Tally::Summary Performance::summary(const std::string& metric) const {
  if (metric == "risk3") return risk_in(riskiest_year());
  return entries_.at(metric).tally.summary(entries_.at(metric).centre);
}

double Performance::value(const std::string& metric, std::span<const double> factors) const {
  if (metric != "risk3") return entries_.at(metric).tally.value(entries_.at(metric).centre, factors);
  double worst = io::kMissing;
  for (const auto& [year, tally] : below_limit_) worst = std::fmax(worst, tally.value(Centre::kMean, factors));
  return worst;
}

}  // namespace shoal::studies
