// What a model tells the account about the stock that it has read.
#pragma once

#include <functional>
#include <string>

#include "models/common/stock.hpp"

namespace shoal::models {

struct StockUse {
  /// Why the model skips a fleet's value in a year and at an age; empty if it does not.
  std::function<std::string(const Fleet&, int, int)> why_skipped;
  Span fished_ages;
  bool fits_landings = false;  ///< an index needs the landed part of the catch
};

/// Claims the values of the fleets and the biological tables that can affect the fit, gives the reason for the others,
/// and warns of any that are implausible. Call it once the stock has its final ages, and before adding years.
void account_for_stock(const Stock& stock, const StockUse& use, io::Inputs& inputs);

/// The reason for a value that a model of logs cannot take; empty if it is positive.
std::string why_not_positive(double value);

}  // namespace shoal::models
