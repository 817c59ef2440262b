// Empty tables that fitted and sampled peels both fill.
#pragma once

#include <string>

#include "io/table.hpp"

namespace shoal::studies {

inline Table reduced_series_table(const std::string& name) {
  return io::make_table(name, {"run", "status", "quantity", "year", "estimate"});
}

inline Table mohn_table() {
  return io::make_table(
      "mohn", {"quantity", "peel", "status", "year", "peel_estimate", "full_estimate", "relative_difference"});
}

inline Table hindcast_table() {
  return io::make_table("hindcast", {"fleet", "peel", "status", "year", "age", "observed", "predicted", "no_change"});
}

}  // namespace shoal::studies
