// Comparing results with those of the R package stockassessment.
#pragma once

#include <string>

#include "tests/helpers.hpp"

namespace shoal::testing {

inline void expect_series(const report::Rows& series, const io::Value& expected) {
  int compared = 0;
  for (const report::Rows& one : series.by("quantity")) {
    const std::string name = one.text("quantity") == "biomass" ? "tsb" : one.text("quantity");
    if (!expected[name]) continue;
    ++compared;
    EXPECT_TRUE(all_near(one.numbers("estimate"), numbers_in(expected[name]), 0.0, 1e-4)) << name;
    if (!one.has("log_sd")) continue;
    EXPECT_TRUE(all_near(one.numbers("log_sd"), numbers_in(expected[name + "_log_sd"]), 0.0, 1e-3)) << name;
  }
  EXPECT_GE(compared, 3);
}

}  // namespace shoal::testing
