// What is assumed of the years to come, read from the settings that reference points and futures share.
#pragma once

#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include "models/ages/age_advice.hpp"
#include "models/ages/recruitment.hpp"

namespace shoal::models {

/// Of one age in one year.
template <class Real>
struct Biology {
  Spawning<Real> spawning;
  Real stock_weight = 0.0;
  Real catch_weight = 0.0;
  Real landing_weight = 0.0;
  Real landed_fraction = 1.0;

  /// What is landed for each fish that is caught.
  [[nodiscard]] Real landed_weight() const { return landed_fraction * landing_weight; }
};

/// From `value(table, age)`.
template <class Real, class Value>
std::vector<Biology<Real>> biology_at_age(Span ages, const Value& value) {
  std::vector<Biology<Real>> all;
  for (const int age : ages) {
    const Real stock_weight = value(kStockWeight, age);
    all.push_back(
        {.spawning = {value(kMaturity, age) * stock_weight, value(kFBeforeSpawning, age), value(kMBeforeSpawning, age)},
         .stock_weight = stock_weight,
         .catch_weight = value(kCatchWeight, age),
         .landing_weight = value(kLandingWeight, age),
         .landed_fraction = value(kLandedFraction, age)});
  }
  return all;
}

/// Its expressions are the fit's.
struct Assumptions {
  Assumptions(const AgeStructure& structure, const io::Value& settings);

  [[nodiscard]] double mean(const BiologyTable& kind, int age) const;
  [[nodiscard]] std::vector<Biology<double>> mean_biology() const;
  // These two are without `m_multipliers`.
  [[nodiscard]] Expr mean_mortality(int age) const;
  /// If the fit or the data have it for this year.
  [[nodiscard]] std::optional<Expr> known_mortality(int year, int age) const;
  /// The mean of F at age over these years, or the shape that the study gives, at the mean F of those years.
  [[nodiscard]] std::vector<Expr> mean_fishing(Span years) const;
  /// SSB, and then the recruits that it gave, for each of the recruits' years that has both.
  [[nodiscard]] std::vector<Expr> stock_recruit_pairs(Span years) const;
  [[nodiscard]] Expr recruits(int year) const { return exp(model.population.log_n(year, stock.ages.first)); }
  /// A past recruitment or F, in a future.
  [[nodiscard]] Expr from_history(Expr fitted, FutureContext& context) const {
    return history_is_drawn ? context.drawn(fitted) : context.estimated(fitted);
  }

  const AgeStructure& model;
  const Stock& stock;
  Span mortality_years, weight_years, catch_weight_years, selectivity_years;
  bool plus_group;
  bool history_is_drawn = true;
  bool states_selectivity = false;  ///< false if the last year's F at age simply carries on
  std::vector<double> selectivity;
  std::optional<int> flat_from;
  std::vector<double> m_multipliers;
  RecruitmentSettings recruitment;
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
