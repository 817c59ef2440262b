#pragma once

#include <span>
#include <string>
#include <vector>

#include "runs/row_store.hpp"
#include "studies/mse/metrics.hpp"
#include "studies/mse/operating_model.hpp"

namespace shoal::studies {

/// The replicates of one scenario, with its weight in a set.
struct WeightedRows {
  runs::RowStore* store = nullptr;
  double weight = 1.0;
};

/// Metrics of one procedure in one period. Each replicate is judged by its own truth, and is left out of a metric if it
/// has failed or lacks the reference point.
class Performance {
 public:
  /// `names` are of built-in metrics, or of the study's own. Risks 1 and 3 are over `risk_years`, and all else is over
  /// `years`. Each metric is a job for the run's threads.
  Performance(std::span<const WeightedRows> rows, const LoopContext& context, const std::vector<std::string>& names,
              io::Span years, io::Span risk_years);

  /// `metric` is one of those names.
  [[nodiscard]] Tally::Summary summary(const std::string& metric) const;
  /// As Tally::value.
  [[nodiscard]] double value(const std::string& metric, std::span<const double> factors) const;
  /// The chance of being below the limit in one of `risk_years`.
  [[nodiscard]] Tally::Summary risk_in(int year) const;
  [[nodiscard]] int riskiest_year() const;

 private:
  /// Threads add to neighbouring entries at once, so each has cache lines of its own.
  struct alignas(128) Entry {
    Metric metric;
    Tally tally;
    Tally::Summary summary;
  };

  [[nodiscard]] std::span<const Entry> yearly_risks() const { return std::span(entries_).first(risk_years_.count()); }
  [[nodiscard]] const Entry& named(const std::string& metric) const;

  io::Span risk_years_;
  std::vector<Entry> entries_;  // The yearly risks come first.
};

}  // namespace shoal::studies
