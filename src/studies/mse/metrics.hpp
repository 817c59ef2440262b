#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "runs/row_store.hpp"
#include "studies/mse/replicate.hpp"

namespace shoal::studies {

struct Metric {
  std::string name;
  double value = io::kMissing;
  double mc_se = io::kMissing;
  std::int64_t replicates = 0;  ///< that are sound and have the reference point that it needs
};

/// Each replicate is judged by its own truth. Years within one are not independent, so errors are over replicates.
std::vector<Metric> performance_of(runs::RowStore& store, const LoopRow& layout, io::Span risk_years,
                                   const models::SeriesRoles& roles);

}  // namespace shoal::studies
