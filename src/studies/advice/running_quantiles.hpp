#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

namespace shoal::studies {

/// The mean and exact quantiles of more values than can be kept. The first block shows where each quantile will be.
/// Of later values, only the few near one are kept, and the rest are counted.
class RunningQuantiles {
 public:
  explicit RunningQuantiles(std::vector<double> probabilities) : probabilities_(std::move(probabilities)) {}

  /// The first block must be a fair sample, and sorted. No value may be NaN.
  void add(std::span<const double> block);

  /// In the order of the probabilities. NaN if there are no values.
  [[nodiscard]] std::vector<double> quantiles();
  [[nodiscard]] double mean() const { return sum_ / static_cast<double>(count_); }
  [[nodiscard]] std::int64_t count() const { return count_; }

 private:
  /// Values equal to an end are counted too, since a series may have few distinct values.
  struct Window {
    double low = 0.0;
    double high = 0.0;
    std::int64_t up_to_low = 0;
    std::vector<double> inside;
  };

  std::vector<double> probabilities_;
  std::vector<Window> windows_;
  std::int64_t count_ = 0;
  double sum_ = 0.0;
};

}  // namespace shoal::studies
