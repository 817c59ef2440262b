// The data of an age-structured stock, whichever model fits them.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "io/age_table.hpp"
#include "io/text_file.hpp"
#include "io/value.hpp"
#include "models/future_data.hpp"
#include "models/problem.hpp"

namespace shoal::models {

using io::AgeTable;
using io::Span;

struct Fleet {
  std::string name;
  /// As read: zeros and negative values are still there. An aggregate index is at age 0.
  AgeTable values;
  bool aggregate = false;
  io::Grid<double> timings;
  /// False for one that the study leaves out. It keeps its row of a model.cfg.
  bool used = true;
  bool plus_group = false;  ///< as the study states it
  AgeTable all_ages;        ///< before any were cut

  /// The share of the year gone when a survey takes place.
  [[nodiscard]] double timing(int year) const { return timings(year, 0); }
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
  int first_free_year = 100'000;  ///< from which an operating model, not the fit, gives the population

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

/// What a model needs beyond the usual.
struct StockNeeds {
  /// The stock's last year is the one after all fishing, which only a survey on 1 January can have.
  bool year_after_catch = false;
  /// Further years with catch data, and so with catch weights.
  Span catch_years;
  /// Catch weights need not be given below this age.
  int first_fished_age = -1;
  /// A negative value is data, where SAM takes it to be missing.
  bool signed_values = false;
};

/// Reads a study's [data] table, and those keys of its [fleets] table that concern data.
Stock read_stock(const io::Value& study, io::Inputs& inputs, const StockNeeds& needs = {});

/// The keys of a fleet that read_stock uses. A model adds its own before it checks for unknown ones.
std::vector<std::string> fleet_data_keys();

/// The entry of [fleets] for a fleet, whatever its letter case and spacing. Absent if there is none.
const io::Value& fleet_settings(const io::Value& study, const std::string& name);

/// Adds the weight of each year's catch at age, for models that take it as data.
Measurements with_landings(Measurements measurements, const Stock& stock);

/// One line for each fleet.
std::string describe_stock(const Stock& stock);

}  // namespace shoal::models
