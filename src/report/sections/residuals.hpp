// Views and tests of residuals, which should be independent and standard normal.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "report/sections/sections.hpp"

namespace shoal::report {

struct ResidualTests {
  struct Test {
    double statistic;
    double p;  ///< two-sided; NaN if there are too few residuals
  };

  std::string fleet;
  double count;
  Test bias;    ///< of a mean of 0
  Test spread;  ///< of an sd of 1
  Test memory;  ///< of no correlation from one year to the next at the same age
};

/// For each fleet that has at least five.
std::vector<ResidualTests> test_residuals(const Rows& residuals);

/// Bubbles by year and age for each value of `group`, or points by year where there are no ages.
Figure residual_figure(Figure figure, const Rows& residuals, std::string_view group);

/// Adds each fleet's quantiles against the normal's, its autocorrelation, and the correlations between its ages.
void add_residual_views(const Rows& residuals, Section& section);

}  // namespace shoal::report
