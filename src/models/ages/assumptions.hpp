// What is assumed of the years to come, read from the settings that reference points and futures share.
#pragma once

#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include "models/ages/age_advice.hpp"
#include "models/ages/stock_recruit.hpp"

namespace shoal::models {

/// Of one age in one year.
struct Biology {
  Spawning spawning;
  double stock_weight = 0.0;
  double catch_weight = 0.0;
  double landing_weight = 0.0;
  double landed_fraction = 1.0;

  /// What is landed for each fish that is caught.
  [[nodiscard]] double landed_weight() const { return landed_fraction * landing_weight; }
};

/// Its expressions are the fit's.
struct Assumptions {
  Assumptions(const AgeStructure& structure, const io::Value& settings);

  /// By age: a year's own values where the data have them, and otherwise the means.
  [[nodiscard]] std::vector<Biology> biology(int year) const;
  /// Likewise, and without `m_multipliers`.
  [[nodiscard]] std::vector<Expr> natural_mortality(int year) const;
  /// The mean of F at age over `selectivity_years`, or the shape that the study gives, at the mean F of those years.
  [[nodiscard]] std::vector<Expr> mean_fishing() const;
  /// SSB, and then the recruits that it gave, for each year of `recruitment_years` that has both.
  [[nodiscard]] std::vector<Expr> stock_recruit_pairs(Span years) const;
  [[nodiscard]] Expr recruits(int year) const { return exp(model.population.log_n(year, stock.ages.first)); }

  const AgeStructure& model;
  const Stock& stock;
  Span mortality_years, weight_years, catch_weight_years, selectivity_years;
  bool plus_group;
  bool states_selectivity = false;  ///< false if the last year's F at age simply carries on
  std::vector<double> selectivity;
  std::optional<int> flat_from;
  std::vector<double> m_multipliers;
  std::optional<Curve> curve;
  bool resamples = false;
  Span recruitment_years;
};

/// The mean over `fbar`, weighted by numbers if the model does that. Both vectors start at the youngest age.
template <class Real>
Real mean_f(const AgeStructure& model, std::span<const Real> f, std::span<const Real> numbers) {
  const int first = model.fbar.first - model.population.stock().ages.first;
  Real fished = 0.0;
  Real total = 0.0;
  for (int i = first; i < first + model.fbar.count(); ++i) {
    const Real weight = model.weighted_fbar ? numbers[i] + 1e-100 : Real(1.0);
    fished += weight * f[i];
    total += weight;
  }
  return fished / total;
}

}  // namespace shoal::models
