// What each metric of a closed loop takes from one replicate.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "studies/mse/plan.hpp"
#include "studies/mse/tally.hpp"

namespace shoal::studies {

/// One replicate, as a metric sees it.
struct JudgedRow {
  std::span<const double> row;
  LoopRow layout;
  const models::SeriesRoles& roles;
  io::Span years;
  io::Span risk_years;
  std::int64_t replicate = 0;  ///< from 0
  double weight = 1.0;         ///< of its scenario

  [[nodiscard]] double at(int year, LoopRow::Field field) const { return row[layout.at(year, field)]; }
};

/// Different metrics may be used on different threads at once.
struct Metric {
  std::string name;
  Tally::Centre centre = Tally::Centre::kMean;  ///< over replicates
  /// Adds nothing if the replicate lacks the reference point.
  std::function<void(const JudgedRow&, Tally&)> add;
};

/// Those of performance.csv, and then the pooled medians. Risk 3 is the highest of below_limit_in(), and has no `add`.
const std::vector<Metric>& built_in_metrics();

/// An entry of the study's [mse.metrics]: an expression of a replicate's `years`.
Metric own_metric(const io::Value& entry, const Vocabulary& vocabulary, io::Span years);

Metric below_limit_in(int year);

}  // namespace shoal::studies
