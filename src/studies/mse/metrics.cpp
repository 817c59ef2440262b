#include "studies/mse/metrics.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

namespace shoal::studies {
namespace {

using Centre = Tally::Centre;
using Years = io::Span (*)(const JudgedRow&);
using Yearly = double (*)(const JudgedRow&, int year);

io::Span all_years(const JudgedRow& one) { return one.years; }
io::Span years_of_risk(const JudgedRow& one) { return one.risk_years; }
io::Span first_ten_years(const JudgedRow& one) { return one.years.overlap({0, one.years.first + 9}); }
io::Span last_ten_years(const JudgedRow& one) { return one.years.overlap({one.years.last - 9, one.years.last}); }

template <LoopRow::Field Field>
double stored(const JudgedRow& one, int year) {
  return one.at(year, Field);
}

/// 1 or 0, and NaN if the replicate has no such level.
template <LoopRow::Field Field, class Compare, LoopRow::Head Level>
double is_beyond(const JudgedRow& one, int year) {
  return std::isnan(one.row[Level]) ? io::kMissing
                                    : static_cast<double>(Compare()(one.at(year, Field), one.row[Level]));
}

constexpr Yearly kCatch = stored<LoopRow::kCatch>;
constexpr Yearly kIsLow = is_beyond<LoopRow::kStock, std::less<>, LoopRow::kLrp>;
constexpr Yearly kIsHigh = is_beyond<LoopRow::kStock, std::greater<>, LoopRow::kBmsy>;
constexpr Yearly kOverfishes = is_beyond<LoopRow::kF, std::greater<>, LoopRow::kFmsy>;

double harvest_rate(const JudgedRow& one, int year) { return one.roles.harvest_rate(one.at(year, LoopRow::kF)); }
double has_refit(const JudgedRow& one, int year) {
  return LoopRow::is_refit(one.at(year, LoopRow::kRefit)) ? 1.0 : 0.0;
}
double has_failure(const JudgedRow& one, int year) { return one.at(year, LoopRow::kRefit) > 0.0 ? 1.0 : 0.0; }
double catch_step(const JudgedRow& one, int year) { return std::abs(kCatch(one, year) - kCatch(one, year - 1)); }

double relative_catch_step(const JudgedRow& one, int year) {
  if (year == one.layout.years.first) return io::kMissing;
  return catch_step(one, year) == 0.0 ? 0.0 : std::abs(kCatch(one, year) / kCatch(one, year - 1) - 1.0);
}

// Yearly values are template arguments, so that a loop over a row's years waits for all their memory at once.
template <Yearly Value>
double total(const JudgedRow& one, io::Span years) {
  double sum = 0.0;
  for (const int year : years) sum += Value(one, year);
  return sum;
}

/// Has one value for each replicate.
template <class Value>
Metric by_replicate(std::string name, Centre centre, const Value& value) {
  return {std::move(name), centre,
          [value](const JudgedRow& one, Tally& tally) { tally.add(one.replicate, value(one), one.weight); }};
}

template <Yearly Value>
Metric mean_of_years(std::string name, Centre centre, Years years) {
  return by_replicate(std::move(name), centre,
                      [=](const JudgedRow& one) { return total<Value>(one, years(one)) / years(one).count(); });
}

Metric catch_variation(std::string name, Years years_of) {
  return by_replicate(std::move(name), Centre::kMedian, [=](const JudgedRow& one) {
    const io::Span years = years_of(one);
    const double change = total<catch_step>(one, {years.first + 1, years.last});
    return change > 0.0 ? change / total<kCatch>(one, years) : 0.0;
  });
}

/// The mean over the years that count, in all replicates together.
template <Yearly Counts, Yearly Value>
Metric mean_where(std::string name) {
  return {std::move(name), Centre::kMean, [](const JudgedRow& one, Tally& tally) {
            const double count = total<Counts>(one, one.years);
            double sum = 0.0;
            for (const int year : one.years) sum += Counts(one, year) > 0.0 ? Value(one, year) : 0.0;
            if (!std::isnan(count)) tally.add(one.replicate, sum / std::max(count, 1.0), one.weight * count);
          }};
}

template <Yearly Value>
Metric pooled_median(std::string name) {
  // It keeps every year of every replicate in memory, and gains nothing from more than these.
  constexpr std::int64_t kMostReplicates = 100'000;
  return {std::move(name), Centre::kMedian, [](const JudgedRow& one, Tally& tally) {
            for (const int year : one.replicate < kMostReplicates ? one.years : io::Span{})
              tally.add(one.replicate, Value(one, year), one.weight);
          }};
}

/// The names that an expression can use. They read the replicate that `judged` then points to.
language::Scope scope_of_metric(const Vocabulary& vocabulary, io::Span years,
                                const std::shared_ptr<const JudgedRow*>& judged) {
  language::Scope scope = constants_of(vocabulary.constants, vocabulary.points);
  for (const auto& [name, field] : {std::pair<std::string, LoopRow::Field>("stock", LoopRow::kStock),
                                    {vocabulary.roles.stock, LoopRow::kStock},
                                    {"f", LoopRow::kF},
                                    {"fbar", LoopRow::kF},
                                    {"catch", LoopRow::kCatch},
                                    {"tac", LoopRow::kTac}}) {
    scope[name] = [judged, years, own = field] {
      language::Vector values;
      for (const int year : years) values.emplace_back((*judged)->at(year, own));
      return values;
    };
  }
  scope["year"] = [years] {
    language::Vector values;
    for (const int year : years) values.emplace_back(year);
    return values;
  };
  for (const auto& [name, head] : {std::pair("bmsy", LoopRow::kBmsy), {"fmsy", LoopRow::kFmsy}, {"lrp", LoopRow::kLrp}})
    scope.try_emplace(name, [judged, own = head] { return language::Vector{(*judged)->row[own]}; });
  for (const models::ReferencePoint& point : vocabulary.points)
    scope.try_emplace(point.name, [value = point.value] { return language::Vector{value}; });
  return scope;
}

}  // namespace

const std::vector<Metric>& built_in_metrics() {
  static const std::vector<Metric> all{
      mean_of_years<kIsLow>("pLRP", Centre::kMean, all_years),
      mean_of_years<kIsHigh>("pBtGtBmsy", Centre::kMean, all_years),
      mean_of_years<kIsHigh>("pBtGtBmsyEnd", Centre::kMean, last_ten_years),
      mean_of_years<kOverfishes>("pOverfish", Centre::kMean, all_years),
      mean_where<kOverfishes, harvest_rate>("mUoverfish"),
      mean_of_years<kCatch>("avgCatch10", Centre::kMedian, first_ten_years),
      catch_variation("catchAAV10", first_ten_years),
      mean_of_years<kCatch>("avgCatch", Centre::kMedian, all_years),
      catch_variation("catchAAV", all_years),
      by_replicate("finalStock", Centre::kMedian,
                   [](const JudgedRow& one) { return one.at(one.years.last, LoopRow::kStock); }),
      mean_of_years<kIsLow>("risk1", Centre::kMean, years_of_risk),
      {"risk3"},
      mean_of_years<stored<LoopRow::kShort>>("pShortfall", Centre::kMean, all_years),
      mean_where<has_refit, has_failure>("pRefitFailed"),
      pooled_median<kCatch>("medianCatch"),
      pooled_median<stored<LoopRow::kStock>>("medianStock"),
      pooled_median<stored<LoopRow::kF>>("medianF"),
      pooled_median<relative_catch_step>("medianCatchChange")};
  return all;
}

Metric own_metric(const io::Value& entry, const Vocabulary& vocabulary, io::Span years) {
  if (std::ranges::count(built_in_metrics(), entry.key(), &Metric::name) > 0)
    refuse(entry.where(), "there is a metric '{}' already. Give this one another name.", entry.key());
  if (entry.is_table()) entry.allow({"value", "over_replicates"});
  const language::Formula formula(entry.is_table() ? entry.require("value") : entry);
  const Centre centre =
      entry.is_table() ? entry["over_replicates"].choice_or(Centre::kMean, {"mean", "median"}) : Centre::kMean;
  const auto judged = std::make_shared<const JudgedRow*>();
  return by_replicate(entry.key(), centre,
                      [formula, judged, scope = scope_of_metric(vocabulary, years, judged)](const JudgedRow& one) {
                        *judged = &one;
                        return formula.value(scope).number();
                      });
}

Metric below_limit_in(int year) {
  return by_replicate({}, Centre::kMean, [year](const JudgedRow& one) { return kIsLow(one, year); });
}

}  // namespace shoal::studies
