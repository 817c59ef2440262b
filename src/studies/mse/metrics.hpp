#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "runs/row_store.hpp"
#include "studies/mse/plan.hpp"
#include "studies/mse/tally.hpp"

namespace shoal::studies {

/// The study's [mse.metrics]: expressions of one replicate's years within a period.
class OwnMetrics {
 public:
  OwnMetrics(const io::Value& table, const Vocabulary& vocabulary, LoopRow layout, io::Span years);
  OwnMetrics(const OwnMetrics&) = delete;
  OwnMetrics& operator=(const OwnMetrics&) = delete;
  ~OwnMetrics() = default;

  /// The value of each, from a replicate's row.
  std::vector<double> of(std::span<const double> row);

  struct One {
    std::string name;
    language::Formula formula;
    Tally::Centre centre;  ///< over replicates
  };
  std::vector<One> all;

 private:
  language::Scope scope_;
  std::span<const double> row_;
};

/// The replicates of one scenario, with its weight in a set.
struct WeightedRows {
  runs::RowStore* store = nullptr;
  double weight = 1.0;
};

/// All the metrics of one procedure in one period. Each replicate is judged by its own truth, and is left out of a
/// metric if it has failed or lacks the reference point.
class Performance {
 public:
  /// Risks 1 and 3 are over `risk_years`, and all else is over `years`.
  Performance(std::span<const WeightedRows> rows, const MsePlan& plan, const Vocabulary& vocabulary, io::Span years,
              io::Span risk_years);

  /// `metric` is built in, or one of the study's own.
  [[nodiscard]] Tally::Summary summary(const std::string& metric) const;
  /// As Tally::value.
  [[nodiscard]] double value(const std::string& metric, std::span<const double> factors) const;
  /// The chance of being below the limit in one of `risk_years`.
  [[nodiscard]] Tally::Summary risk_in(int year) const;
  [[nodiscard]] int riskiest_year() const;

 private:
  struct Entry {
    Tally::Centre centre = Tally::Centre::kMean;
    Tally tally;
  };

  void add(std::int64_t replicate, std::span<const double> row, double weight);

  LoopRow layout_;
  models::SeriesRoles roles_;
  io::Span years_;
  std::map<std::string, Entry> entries_;
  std::map<int, Tally> below_limit_;  // By year.
};

}  // namespace shoal::studies
