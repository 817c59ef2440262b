#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "io/age_table.hpp"

namespace shoal::studies {

/// Weighted values from many replicates. Those of one replicate are not independent, be they of its years or of several
/// scenarios, so Monte Carlo errors take replicates as the units.
class Tally {
 public:
  enum class Centre : std::uint8_t { kMean, kMedian };

  struct Summary {
    double value = io::kMissing;
    double mc_se = io::kMissing;
    std::int64_t replicates = 0;
  };

  /// Replicates are numbered from 0. A NaN is passed over.
  void add(std::int64_t replicate, double value, double weight) {
    if (std::isnan(value)) return;
    items_.push_back({value, weight, replicate});
    replicate_count_ = std::max(replicate_count_, replicate + 1);
  }
  /// Call between add() and any median.
  void sort();

  [[nodiscard]] Summary summary(Centre centre) const;
  /// With each replicate's weights times its factor, as in a bootstrap; or as they are, with no factors.
  [[nodiscard]] double value(Centre centre, std::span<const double> factors = {}) const;

 private:
  struct Item {
    double value;
    double weight;
    std::int64_t replicate;
  };

  /// As R's default if the weights are equal.
  [[nodiscard]] double quantile(double probability, std::span<const double> factors) const;

  std::vector<Item> items_;
  std::int64_t replicate_count_ = 0;
};

}  // namespace shoal::studies
