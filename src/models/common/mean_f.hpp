// Means of F over several ranges of ages, which a study asks for in its [series] table.
#pragma once

#include <vector>

#include "io/value.hpp"
#include "models/common/population.hpp"

namespace shoal::models {

/// The ranges in `mean_f` and `weighted_f`, which must lie within the stock's `ages`.
std::vector<MeanF> read_mean_fs(const io::Value& series, Span ages);

/// Notes that the model's own fishing series is `own`, and adds a series such as `mean_f_4_6` for each further one.
void declare_mean_fs(const Population& population, MeanF own, Span fished_years, Problem& problem);

}  // namespace shoal::models
