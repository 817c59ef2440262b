// The data of an age-structured stock, whichever model fits them.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "io/age_table.hpp"
#include "io/text_file.hpp"
#include "io/value.hpp"

namespace shoal::models {

using io::AgeTable;
using io::Span;

inline constexpr const char* kCatchFleet = "catch";

struct Fleet {
  std::string name;
  /// As read: zeros and negative values are still there. An aggregate index is at age 0.
  AgeTable values;
  bool aggregate = false;
  double timing = 0.0;  ///< share of the year gone when a survey takes place
  /// False for one that the study leaves out. It keeps its row of a model.cfg.
  bool used = true;

  [[nodiscard]] Span years() const { return values.years(); }
  [[nodiscard]] Span ages() const { return values.ages(); }
};

/// The biological tables cover all the stock's ages. The first five cover all its years, and have no missing
/// values; the others cover the catch's years.
struct Stock {
  Span years;
  Span ages;
  std::vector<Fleet> fleets;  ///< the catch, then the surveys
  bool years_were_cut = false;

  AgeTable stock_weight;
  AgeTable maturity;
  AgeTable natural_mortality;
  AgeTable f_before_spawning;
  AgeTable m_before_spawning;
  AgeTable catch_weight;
  AgeTable landing_weight;
  AgeTable landed_fraction;

  [[nodiscard]] const Fleet& catches() const { return fleets.front(); }
};

/// Reads a study's [data] table, and those keys of its [fleets] table that concern data.
Stock read_stock(const io::Value& study, io::Inputs& inputs);

/// The keys of a fleet that read_stock uses. A model adds its own before it checks for unknown ones.
std::vector<std::string> fleet_data_keys();

/// The entry of [fleets] for a fleet, whatever its letter case and spacing. Absent if there is none.
const io::Value& fleet_settings(const io::Value& study, const std::string& name);

/// One line for each fleet.
std::string describe_stock(const Stock& stock);

}  // namespace shoal::models
