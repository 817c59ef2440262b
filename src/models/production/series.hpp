// The data of a production model: files with the year and then a column for each series, joined by year.
#pragma once

#include <string>
#include <vector>

#include "io/text_file.hpp"
#include "io/value.hpp"

namespace shoal::models::production {

using io::Span;

struct Series {
  std::string name;
  io::AgeTable values;  ///< by year, at age 0, over all the stock's years. NaN is missing

  [[nodiscard]] double operator()(int year) const { return values(year, 0); }
};

struct ProductionData {
  Span years;
  Series catches;  ///< the sum of its file's columns
  std::vector<Series> indices;
  std::vector<Series> index_errors;  ///< for each index, or empty

  [[nodiscard]] double largest_catch() const;
  [[nodiscard]] std::string describe() const;
};

/// `keys` are those that the model takes, of index, index_se and index_sd_factor. With `gaps_allowed`, catches may be
/// missing.
ProductionData read_production_data(const io::Value& data, const std::vector<std::string>& keys, bool gaps_allowed,
                                    io::Inputs& inputs);

}  // namespace shoal::models::production
