// Which columns of a production model's file are its series.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "io/inputs.hpp"
#include "io/value.hpp"

namespace shoal::models::production {

struct Series {
  std::string name;
  io::AgeTable values;  ///< by year, at age 0. NaN is missing
  /// By year, the share of it gone at the observation. Empty unless the file has decimal times, such as 1990.625.
  std::map<int, double> timings;

  [[nodiscard]] double operator()(int year) const { return values(year, 0); }
};

enum class SeriesRole : std::uint8_t { kCatch, kIndex, kErrors };

/// The columns that the setting names. If it names none, all that can play the role: not totals, remarks, quotas,
/// errors, bounds, or series of the other role. A file with a column of fleets has a series for each fleet.
std::vector<Series> read_series(const io::Value& setting, SeriesRole role, io::Inputs& inputs);

/// Whether the setting chooses its columns itself.
bool names_columns(const io::Value& setting);

}  // namespace shoal::models::production
