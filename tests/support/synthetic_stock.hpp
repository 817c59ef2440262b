#pragma once

#include <string>

#include "tests/support/files.hpp"

namespace shoal::testing {

/// A synthetic stock from a plain simulation that shares no code with shoal's. Its first year is 2000 and its first
/// age 1. Surveys are named "Survey A", "Survey B" and so on, and see all ages but the last.
struct SyntheticStock {
  int years = 25;
  int ages = 5;
  int surveys = 2;
  bool survey_only_last_year = true;
  unsigned seed = 1;

  /// Writes SAM's eleven Lowestoft files, without a model.cfg.
  void write(const fs::path& folder) const;
};

}  // namespace shoal::testing
