#pragma once

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "io/age_table.hpp"
#include "io/value.hpp"

namespace shoal::models {

inline constexpr const char* kCatchFleet = "catch";
inline constexpr const char* kLandingsFleet = "landings";

/// A survey, or any other series but the catch, in years after the real data.
struct FutureSurvey {
  std::string name;
  std::string like;  ///< the real one whose ages, timing and noise it has; its own name unless it is new
  std::vector<int> years;
  io::Value settings;  ///< as the study gives them

  [[nodiscard]] bool is_new() const { return name != like; }
  [[nodiscard]] bool has(int year) const { return std::binary_search(years.begin(), years.end(), year); }
};

/// Tables of biology for years after those of a fit, by their keys in [data].
using LaterBiology = std::map<std::string, io::AgeTable>;

/// Which data there will be, in a closed loop.
struct FutureData {
  int last_catch_year = 0;
  std::vector<FutureSurvey> surveys;
  io::Span averaged_years;   ///< whose mean weights and maturity hold from now on
  bool compositions = true;  ///< false if only indices will be used
  LaterBiology biology;      ///< in place of those means
};

}  // namespace shoal::models
