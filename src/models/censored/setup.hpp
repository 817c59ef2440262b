// The censored-catch model's data and settings.
#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "models/common/age_groups.hpp"
#include "models/common/stock.hpp"

namespace shoal::models::censored {

/// Parameters by blocks of ages crossed with blocks of years.
struct Blocks {
  Keys ages;
  Keys years;

  [[nodiscard]] std::pair<int, int> operator()(int year, int age) const { return {ages(age), years(year)}; }
};

/// A correlation that is estimated, or else fixed at `value`, which may be 0.
struct CorrelationSetting {
  bool estimated = false;
  double value = 0.0;
  io::Location where;
};

/// An array by year and age whose errors are AR(1) in both.
struct FieldSetting {
  Blocks sd;
  CorrelationSetting by_age;
  CorrelationSetting by_year;
};

struct SurveySetting {
  Blocks catchability;
  Blocks cv;
  CorrelationSetting by_age;
};

/// Two indices from the same tows, whose ratio is that of their catchabilities.
struct Pair {
  std::string name;
  int first = 0;  ///< fleets
  int second = 0;
  AgeTable ratio;  ///< NaN where either is missing or zero
  bool heavy_tailed = false;
  io::Location where;
};

struct Setup {
  Stock stock;  ///< its last year has numbers but no fishing
  Span fished_ages;
  Span fished_years;

  AgeTable landings;  ///< these three are at age 0
  AgeTable lower;
  AgeTable upper;
  double landings_sd = 0.02;
  double zero_catch = 0.0;  ///< what stands in for a zero in the catch at age

  Blocks recruitment_mean;
  FieldSetting recruitment;
  Blocks f_mean;
  std::optional<AgeTable> f_pattern;  ///< a known multiplier of the mean F
  std::vector<Span> f_fields;         ///< ages; F in one is independent of F in another
  FieldSetting fishing;
  bool has_process_error = true;
  bool carries_last_error = false;
  FieldSetting process;
  FieldSetting composition;
  std::vector<SurveySetting> surveys;  ///< by fleet; the catch's is not used
  std::vector<Pair> pairs;
  Span fbar;
  std::optional<int> reference_year;

  /// Whether the year has a catch composition. It has all the fished ages or none.
  [[nodiscard]] bool has_composition(int year) const;
  [[nodiscard]] bool has_landings(int year) const { return landings.years().contains(year) && landings(year, 0) > 0.0; }
};

/// Also fills in `in_force`, the settings with their defaults.
Setup read_setup(const io::Value& study, io::Inputs& inputs, io::Value& in_force);

/// With placeholders for the data to come. The last block of years, and the last bounds on landings, go on.
Setup longer_setup(const Setup& setup, const FutureData& data);

/// Refuses data that the model cannot use, and reports what is treated as missing.
void check_data(Setup& setup, bool allow_negative, io::Inputs& inputs);

}  // namespace shoal::models::censored
