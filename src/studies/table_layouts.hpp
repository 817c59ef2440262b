// Empty tables that fitted and sampled models both fill.
#pragma once

#include <string>

#include "io/table.hpp"

namespace shoal::studies {

inline Table series_layout() {
  return io::make_table("series", {"quantity", "year", "estimate", "lower", "upper", "log_sd"});
}

inline Table estimate_layout() { return io::make_table("estimates", {"name", "estimate", "lower", "upper"}); }

inline Table parameter_layout() {
  return io::make_table("parameters", {"name", "label", "estimate", "sd", "natural", "gradient", "fixed"});
}

inline Table error_layout() {
  return io::make_table("errors", {"quantity", "year", "mre", "mare", "lower", "upper", "coverage"});
}

inline Table simulated_layout() { return io::make_table("simulated", {"fleet", "year", "age", "value"}); }

inline Table reduced_series_layout(const std::string& name) {
  return io::make_table(name, {"run", "status", "quantity", "year", "estimate"});
}

inline Table mohn_layout() {
  return io::make_table(
      "mohn", {"quantity", "peel", "status", "year", "peel_estimate", "full_estimate", "relative_difference"});
}

inline Table hindcast_layout() {
  return io::make_table("hindcast", {"fleet", "peel", "status", "year", "age", "observed", "predicted", "no_change"});
}

}  // namespace shoal::studies
