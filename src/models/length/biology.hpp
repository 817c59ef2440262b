// Growth, maturity and selectivity, by sex, age and length.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <vector>

#include "io/inputs.hpp"
#include "io/value.hpp"

namespace shoal::models::length {

inline constexpr int kMale = 0;
inline constexpr int kFemale = 1;
/// Of a sample that does not tell the sexes apart.
inline constexpr int kCombined = 2;
inline constexpr std::array kSexes{kMale, kFemale};
inline constexpr std::array kSexNames{"male", "female", "combined"};

/// [sex][age - 1]
template <class Real>
using BySexAndAge = std::array<std::vector<Real>, 2>;

/// Von Bertalanffy's curve, with a normal spread of constant CV.
struct Growth {
  double linf = 0.0;
  double l1 = 0.0;  ///< at age 1
  double k = 0.0;
  double cv = 0.0;
};

template <class Real>
Real mean_length(Real linf, Real l1, Real k, double age) {
  using std::exp;
  return linf + (l1 - linf) * exp(-k * (age - 1.0));
}

/// 1/2 at `l50` and 0.95 at `l95`. It descends if `l95` is the smaller.
template <class Real>
Real logistic(double length, Real l50, Real l95) {
  using std::exp, std::min;
  return 1.0 / (1.0 + exp(min(Real(-std::log(19.0) * (length - l50) / (l95 - l50)), Real(300.0))));
}

/// `lengths` are L50 and L95 of the ascent and, for a dome, L95 and L50 of the descent.
template <class Real>
Real selectivity_at(double length, const std::vector<Real>& lengths) {
  const Real ascent = logistic(length, lengths[0], lengths[1]);
  return lengths.size() == 2 ? ascent : ascent * logistic(length, lengths[3], lengths[2]);
}

struct Biology {
  /// Reads the study's [biology] table, and gives it the growth that a fit to age-length data has found.
  Biology(io::Value& table, std::vector<double> bin_midpoints, int age_count, io::Inputs& inputs);

  /// Selectivity at age from that at length, in plain numbers.
  [[nodiscard]] BySexAndAge<double> at_age(const std::vector<double>& selectivity_lengths) const;

  std::vector<double> midpoints;
  int ages = 0;
  std::array<Growth, 2> growth;
  /// [sex][bin][age]: the chance of each length, given the age.
  std::array<std::vector<double>, 2> length_given_age;
  BySexAndAge<double> weight;
  std::vector<double> maturity;  ///< of females
};

/// Maximum likelihood from a CSV file of sex, age and length. `setting` may fix Linf, or scale that of a free fit.
std::array<Growth, 2> fit_growth(const io::Value& setting, io::Inputs& inputs);

/// A number for both sexes, or { male = ..., female = ... }.
std::array<double, 2> positive_by_sex(const io::Value& setting);

/// In English or French, whole or as a first letter. Refuses anything else.
int sex_named(const std::string& cell, const io::Location& where);

}  // namespace shoal::models::length
