// A table of biology as noisy readings of a smooth, latent field over years and ages.
//
// With d the field less its mean at each age, the field is normal with the negative log density q / (2 sd^2), where
//
//   q = sum of d^2 + sum over links of weight * (d - d at the link's other end)^2.
//
// Each cell is linked to its own age and to its own cohort in the year before. The field's edges are free, so its
// distribution depends on how many years it has.
#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "io/age_table.hpp"
#include "models/distributions/distribution.hpp"

namespace shoal::models {

using symbolic::Expr;

struct FieldWeights {
  Expr age;
  Expr cohort;
  Expr oldest;  ///< added to `age` at the oldest age
};

/// The distribution of one cell's d given all earlier cells, which are in order of year and then age.
struct FieldStep {
  std::vector<std::pair<int, Expr>> on_earlier;  ///< (how many cells back, coefficient)
  Expr precision;                                ///< over that of the field's sd
};

/// For each cell, from a band factorisation that starts at the last. Takes years * ages^3 / 2 multiply-adds.
std::vector<FieldStep> field_steps(int years, int ages, const FieldWeights& weights);

struct Field {
  std::string name;       ///< of its measurements
  bool is_share = false;  ///< so the field is a logit, with beta readings. Otherwise a log, with normal ones
  io::AgeTable table;     ///< as measured. NaN is missing
  /// From the table's first year to some years after its last.
  io::Grid<Expr> states;
  /// The table's cells as data, on the scale that they are fitted on. None where they are missing.
  io::Grid<std::optional<Expr>> readings;
  std::vector<Expr> means;  ///< by age
  /// By age: the sd of a reading of a log, or the precision of a reading of a share.
  std::vector<Expr> reading_spreads;
  Expr sd;
  FieldWeights weights;
  std::vector<FieldStep> steps;  ///< the field_steps() of `states`

  [[nodiscard]] Expr natural(Expr state) const { return is_share ? logistic(state) : exp(state); }
  [[nodiscard]] Expr value(int year, int age) const { return natural(states(year, age)); }
  [[nodiscard]] Expr departure(int year, int age) const { return states(year, age) - means[age - states.ages().first]; }
  /// The scale that a measurement is fitted on. A share moves a little inwards, since the beta excludes 0 and 1.
  [[nodiscard]] Expr encoded(Expr measurement) const;

  /// The whole negative log density of the states and the readings.
  [[nodiscard]] std::vector<Expr> terms() const;
  /// A measurement of this true value.
  [[nodiscard]] Expr draw_measurement(Expr truth, Expr spread, distributions::Noise& noise) const;
};

/// The next d after `earlier`, for the standard normal `z`. `value_of` carries the step's expressions into their graph.
template <class ValueOf>
Expr next_departure(const FieldStep& step, Expr sd, const std::vector<Expr>& earlier, Expr z, ValueOf&& value_of) {
  Expr next = value_of(sd / sqrt(step.precision)) * z;
  for (const auto& [back, coefficient] : step.on_earlier)
    next += value_of(coefficient) * earlier[earlier.size() - back];
  return next;
}

}  // namespace shoal::models
