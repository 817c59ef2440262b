#include "studies/mse/performance.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <stdexcept>

namespace shoal::studies {

Performance::Performance(std::span<const WeightedRows> rows, const LoopContext& context,
                         const std::vector<std::string>& names, io::Span years, io::Span risk_years)
    : risk_years_(risk_years) {
  const auto is_wanted = [&](const std::string& name) { return std::ranges::count(names, name) > 0; };
  for (const int year : risk_years) entries_.push_back({below_limit_in(year)});
  for (const Metric& metric : built_in_metrics()) {
    if (metric.add && is_wanted(metric.name)) entries_.push_back({metric});
  }
  for (const io::Value& entry : context.plan.settings["metrics"].entries()) {
    if (is_wanted(entry.key())) entries_.push_back({own_metric(entry, context.vocabulary, years)});
  }

  const LoopRow layout = context.plan.layout();
  const runs::Spread spread = context.processors.on_threads();
  for (const WeightedRows& part : rows) {
    const auto add = [&](int reader, std::int64_t number, std::span<const double> row) {
      if (!layout.is_sound(row)) return;
      const std::int64_t replicate = number - part.store->jobs.first;
      entries_[reader].metric.add({row, layout, context.vocabulary.roles, years, risk_years, replicate, part.weight},
                                  entries_[reader].tally);
    };
    part.store->share_rows(static_cast<int>(entries_.size()), add, spread);
  }
  spread(std::ssize(entries_), [&](std::int64_t i) {
    auto& [metric, tally, summary] = entries_[i];
    if (metric.centre == Tally::Centre::kMedian) tally.sort();
    summary = tally.summary(metric.centre);
  });
}

const Performance::Entry& Performance::named(const std::string& metric) const {
  const auto found = std::ranges::find_if(entries_, [&](const Entry& entry) { return entry.metric.name == metric; });
  if (found == entries_.end()) throw std::logic_error("the metric " + metric + " was not asked for");
  return *found;
}

Tally::Summary Performance::risk_in(int year) const {
  Tally::Summary risk = yearly_risks()[year - risk_years_.first].summary;
  // A binomial share's usual error.
  risk.mc_se = risk.replicates == 1 ? 0.0 : risk.mc_se * std::sqrt(1.0 - 1.0 / static_cast<double>(risk.replicates));
  return risk;
}

int Performance::riskiest_year() const {
  const std::span<const Entry> risks = yearly_risks();
  const auto highest = std::ranges::max_element(risks, {}, [](const Entry& entry) { return entry.summary.value; });
  return risk_years_.first + static_cast<int>(highest - risks.begin());
}

Tally::Summary Performance::summary(const std::string& metric) const {
  return metric == "risk3" ? risk_in(riskiest_year()) : named(metric).summary;
}

double Performance::value(const std::string& metric, std::span<const double> factors) const {
  const auto value_of = [&](const Entry& entry) { return entry.tally.value(entry.metric.centre, factors); };
  if (metric != "risk3") return value_of(named(metric));
  double worst = io::kMissing;
  for (const Entry& entry : yearly_risks()) worst = std::fmax(worst, value_of(entry));
  return worst;
}

}  // namespace shoal::studies
