#pragma once

#include "models/common/stock.hpp"

namespace shoal::models {

struct RoughCohorts {
  io::Grid<double> log_n;
  io::Grid<double> log_f;
};

/// Numbers and F for all the stock's years and ages from the catch alone, by Pope's cohort analysis with a guessed
/// terminal F. Right to within a small factor, which is enough for start values.
RoughCohorts rough_cohorts(const Stock& stock);

}  // namespace shoal::models
