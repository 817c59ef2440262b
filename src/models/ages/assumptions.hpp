// What is assumed of the years to come, read from the settings that reference points and futures share.
#pragma once

#include <array>
#include <cmath>
#include <functional>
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
  Real landed_weight = 0.0;  ///< for each fish that is caught
  Real landed_fraction = 1.0;

  [[nodiscard]] std::array<Real*, 7> parts() {
    return {&spawning.mature_weight, &spawning.f_before, &spawning.m_before, &stock_weight,
            &catch_weight,           &landed_weight,     &landed_fraction};
  }
};

// In what follows, `fishing` is F by catch fleet and then by age.

/// By age.
std::vector<Expr> total_fishing(std::span<const Expr> fishing, Span ages);
/// Each one's share of the F at its age.
std::vector<Expr> fleet_shares(std::span<const Expr> fishing, Span ages);
/// F at age, divided among the fleets as `fishing` is.
std::vector<Expr> shared_out(std::span<const Expr> total, std::span<const Expr> fishing, Span ages);

/// From `value(table, age)`. What differs between fleets is their mean, weighted by F. That gives the right total catch
/// and SSB at any effort.
std::vector<Biology<Expr>> biology_at_age(Span ages, std::span<const Expr> fishing,
                                          const std::function<Expr(const BiologyTable&, int)>& value);

/// Its expressions are the fit's.
struct Assumptions {
  Assumptions(const AgeStructure& structure, const io::Value& settings);

  [[nodiscard]] Expr mean(const BiologyTable& kind, int age) const;
  // These two are without `m_multipliers`.
  [[nodiscard]] Expr mean_mortality(int age) const;
  /// If the fit or the data have it for this year.
  [[nodiscard]] std::optional<Expr> known_mortality(int year, int age) const;
  /// The mean of F by fleet and age over these years, or the shape that the study gives, at the mean F of those years.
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
  bool counts_zero_weights;         ///< in a mean, as SAM does
  bool states_selectivity = false;  ///< false if the last year's F at age simply carries on
  std::vector<double> selectivity;
  std::optional<int> flat_from;
  std::vector<double> m_multipliers;
  RecruitmentSettings recruitment;
  Span recruitment_years;
};

/// The mean over `fbar`, weighted by numbers if the model does that. Both vectors start at the youngest age, and `f`
/// may go on with further fleets.
template <class Real>
Real mean_f(const AgeStructure& model, std::span<const Real> f, std::span<const Real> numbers) {
  const Span ages = model.population.stock().ages;
  const int first = model.fbar.first - ages.first;
  Real fished = 0.0;
  Real total = 0.0;
  for (int i = first; i < first + model.fbar.count(); ++i) {
    const Real weight = model.weighted_fbar ? numbers[i] + 1e-100 : Real(1.0);
    for (int cell = i; cell < std::ssize(f); cell += ages.count()) fished += weight * f[cell];
    total += weight;
  }
  return fished / total;
}

}  // namespace shoal::models
