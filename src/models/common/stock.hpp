// The data of an age-structured stock, whichever model fits them.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "io/age_table.hpp"
#include "io/inputs.hpp"
#include "io/value.hpp"
#include "models/common/fleets.hpp"
#include "models/future_data.hpp"
#include "models/problem.hpp"

namespace shoal::models {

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
  /// Whether each fleet ends in a plus group, as far as a model.cfg says. The study's own word comes before this.
  std::vector<bool> plus_groups;
};

/// Reads a study's [data] table, and those keys of its [fleets] table that concern data.
Stock read_stock(const io::Value& study, io::Inputs& inputs, const StockNeeds& needs = {});

/// Adds the weight of each year's catch at age, for models that take it as data.
Measurements with_landings(Measurements measurements, const Stock& stock);

/// One line for each fleet.
std::string describe_stock(const Stock& stock);

}  // namespace shoal::models
