#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "inference/lanes.hpp"
#include "models/problem.hpp"
#include "runs/row_store.hpp"
#include "studies/outcome.hpp"

namespace shoal::studies {

/// An estimator's fits to the replicates of a self-test. Each is stored as a row of numbers, whose layout is the
/// estimator's own and is part of the checkpoint's format.
class ReplicateFits {
 public:
  using Row = std::span<const double>;

  ReplicateFits() = default;
  ReplicateFits(const ReplicateFits&) = delete;
  ReplicateFits& operator=(const ReplicateFits&) = delete;
  virtual ~ReplicateFits() = default;

  [[nodiscard]] virtual int width() const = 0;
  /// Fits the replicates that the store lacks, and sets `runner` and `spread`.
  virtual void run(runs::RowStore& store) = 0;

  /// "converged", or why not.
  [[nodiscard]] virtual std::string_view status(Row row) const = 0;
  /// Of quantity `i` of `compared`: (estimate - truth) / truth.
  [[nodiscard]] virtual double relative_error(Row row, int i) const = 0;
  /// 1 if its 95% interval holds the truth, 0 if not, and NaN if it has none.
  [[nodiscard]] virtual double covers(Row row, int i) const = 0;
  /// Adds replicates.csv, and whatever else only this estimator can tell.
  virtual void record_own(runs::RowStore& store, Outcome& outcome) const = 0;

  /// The estimator's quantities that the simulating model has too.
  std::vector<models::Quantity> compared;
  bool has_intervals = false;
  inference::Runner runner;
  runs::Spread spread;
};

/// Errors over the converged replicates.
struct ErrorSummary {
  double median = 0.0;
  double median_size = 0.0;
  double lower = 0.0;
  double upper = 0.0;
  double coverage = io::kMissing;
  std::int64_t count = 0;  ///< of those in which the error has a value
};

/// For each of `count` things, from their error in a row, and from whether their interval there holds the truth.
std::vector<ErrorSummary> summarise_errors(const ReplicateFits& fits, runs::RowStore& store, int count,
                                           const std::function<double(ReplicateFits::Row, int)>& error,
                                           const std::function<double(ReplicateFits::Row, int)>& covers);

/// Positions of each series' last year.
std::vector<int> last_of_each_series(std::span<const models::Quantity> quantities);

/// Adds the counts, the tables of errors and replicates, and the text.
void record_replicates(const ReplicateFits& fits, runs::RowStore& store, Outcome& outcome);

}  // namespace shoal::studies
