// The data of a production model: files with the year and then a column for each series, joined by year.
#pragma once

#include <string>
#include <vector>

#include "io/inputs.hpp"
#include "io/value.hpp"
#include "models/production/series_file.hpp"

namespace shoal::models::production {

using io::Span;

/// Each series covers all the stock's years.
struct ProductionData {
  Span years;
  Series catches;  ///< the sum of its file's columns
  std::vector<Series> indices;
  std::vector<Series> index_errors;  ///< for each index, or empty
  int years_after_catch = 0;         ///< at the end, which only an index has

  [[nodiscard]] double largest_catch() const;
  [[nodiscard]] std::string describe() const;
};

/// `keys` are those that the model takes, of index, index_se and index_sd_factor. A model that `is_continuous` in time
/// takes missing catches, an index later than the last catch, and the time of year of each index value.
ProductionData read_production_data(const io::Value& data, const std::vector<std::string>& keys, bool is_continuous,
                                    io::Inputs& inputs);

}  // namespace shoal::models::production
