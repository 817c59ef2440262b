// The words for the codes in result tables.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "report/figure.hpp"
#include "report/results.hpp"

namespace shoal::report {

/// The names of the series that play each part. Empty for one that the model lacks.
struct Roles {
  explicit Roles(const Results& results);

  std::string stock = "ssb";
  std::string fishing = "fbar";
  std::string yield = "catch";
  bool fishing_is_harvest_rate = false;
};

struct QuantityWords {
  Text title;  ///< with its ages, if the results give them
  Text brief;  ///< for an axis or a column
  Text unit;

  [[nodiscard]] Text with_unit(const Text& words) const { return unit.empty() ? words : say("{} ({})", words, unit); }
  [[nodiscard]] Text heading() const { return with_unit(brief); }
  [[nodiscard]] Axis axis() const { return {.label = heading(), .from_zero = true}; }
};

/// For a series, or a single number such as K. One that only a user has named keeps its name.
QuantityWords quantity_words(const Results& results, const std::string& quantity);

/// A reference point's name, as the language writes it.
Text point_name(std::string point);
/// Empty for a point of the user's own.
Text point_meaning(const std::string& point);
/// The series whose unit it has; empty if there is none.
std::string point_quantity(const Results& results, const std::string& point);

/// Whether it is one of those that are given for each stock-recruit curve.
bool is_of_curve(const std::string& point);
Text curve_name(const std::string& curve);

/// The keys of weights, maturity and M in result tables, with their titles.
std::vector<std::pair<std::string, Text>> biology_tables();

/// A closed loop's metric. One of the user's own keeps its name.
Text metric_words(const Results& results, const std::string& metric);
/// As a percentage if it is a chance or a share.
Text metric_value(const std::string& metric, double value);

Text command_words(const std::string& command);
Text model_words(const std::string& model);
Text yes_or_no(double flag);

}  // namespace shoal::report
