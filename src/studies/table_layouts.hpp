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

}  // namespace shoal::studies
