// A stock's data carried on into years to come.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "models/common/stock.hpp"
#include "models/future_data.hpp"

namespace shoal::models {

/// The mean over those of `years` that the table has a value for, or else its latest value, or else 0. For weights,
/// `zero_is_missing`, since people write 0 where no fish was weighed.
double mean_over(const AgeTable& table, Span years, int age, bool zero_is_missing = false);

/// The mean log of an age's positive values, or 0 if it has none.
double mean_log(const AgeTable& table, int age);

/// The same table up to `last_year`. `value` fills the years that are added.
AgeTable longer_table(const AgeTable& table, int last_year, const std::function<double(int year, int age)>& value);

/// What the data give for this year, be it one of the fit's or a later one.
std::optional<double> known_value(const Stock& stock, const BiologyTable& kind, int year, int age);

/// Whether that value is only a mean, which was put there so that the fit has a stock after its last catch.
bool is_stand_in(const Stock& stock, const BiologyTable& kind, int year, int age);

/// Later years that the data lack take the mean of `averaged`, and catch tables run to `last_catch_year`.
void lengthen_biology(Stock& stock, int last_year, int last_catch_year, Span averaged);

/// The stock with placeholders for the data to come, and with the new surveys after the real ones. `copied` gets the
/// fleet that each new one is like. A catch fleet or a sum goes on if it has the last year of catch. Surveys that the
/// stock does not have, or have the like of, are passed over.
Stock longer_stock(const Stock& stock, const FutureData& data, std::vector<int>& copied);

}  // namespace shoal::models
