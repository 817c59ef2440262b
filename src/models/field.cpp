#include "models/field.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "models/distributions/gamma.hpp"
#include "models/distributions/normal.hpp"

namespace shoal::models {
namespace {

constexpr double kShareKept = 1.0 - 1e-6;

/// The links of a cell to the year before, as (how many cells back, weight).
std::vector<std::pair<int, Expr>> links_of(int cell, int ages, const FieldWeights& weights) {
  if (cell < ages) return {};
  std::vector<std::pair<int, Expr>> links{{ages, weights.age + (cell % ages == ages - 1 ? weights.oldest : 0.0)}};
  if (cell % ages > 0) links.emplace_back(ages + 1, weights.cohort);
  return links;
}

}  // namespace

std::vector<FieldStep> field_steps(int years, int ages, const FieldWeights& weights) {
  const int count = years * ages;
  const int width = ages + 1;
  // The matrix of q. Entry [i][back] is that of the cells i and i - back.
  std::vector matrix(count, std::vector<Expr>(width + 1));
  for (int cell = 0; cell < count; ++cell) {
    matrix[cell][0] = 1.0;
    for (const auto& [back, weight] : links_of(cell, ages, weights)) {
      matrix[cell][0] += weight;
      matrix[cell - back][0] += weight;
      matrix[cell][back] = -weight;
    }
  }
  std::vector<FieldStep> steps(count);
  for (int cell = count - 1; cell >= 0; --cell) {
    const std::vector<Expr>& row = matrix[cell];
    steps[cell].precision = row[0];
    for (int back = 1; back <= width; ++back) {
      if (row[back].is(0.0)) continue;
      const Expr coefficient = -row[back] / row[0];
      steps[cell].on_earlier.emplace_back(back, coefficient);
      for (int further = back; further <= width; ++further)
        matrix[cell - back][further - back] += coefficient * row[further];
    }
  }
  return steps;
}

Expr Field::encoded(Expr measurement) const {
  return is_share ? 0.5 + kShareKept * (measurement - 0.5) : log(measurement);
}

std::vector<Expr> Field::terms() const {
  const int ages = states.ages().count();
  std::vector<Expr> all;
  std::vector<Expr> departures;
  for (const int year : states.years()) {
    for (const int age : states.ages()) {
      const auto cell = static_cast<int>(departures.size());
      const Expr own = departures.emplace_back(departure(year, age));
      Expr squares = square(own);
      for (const auto& [back, weight] : links_of(cell, ages, weights))
        squares += weight * square(own - departures[cell - back]);
      all.insert(all.end(), {squares * (0.5 / square(sd)), -0.5 * log(steps[cell].precision),
                             log(sd) + 0.5 * std::log(2.0 * std::numbers::pi)});
      if (!readings.years().contains(year)) continue;
      const std::optional<Expr>& reading = readings(year, age);
      if (!reading) continue;
      const Expr spread = reading_spreads[age - states.ages().first];
      const auto [kernel, normaliser] = is_share ? distributions::Beta{value(year, age), spread}.density(*reading)
                                                 : distributions::Normal{states(year, age), spread}.density(*reading);
      all.insert(all.end(), {kernel, normaliser});
    }
  }
  return all;
}

Expr Field::draw_measurement(Expr truth, Expr spread, distributions::Noise& noise) const {
  if (!is_share) return exp(distributions::Normal{log(truth), spread}.draw(noise));
  constexpr double kLeastShare = 1e-12;  // A study may give a true share of 0 or 1.
  const Expr reading = distributions::Beta{min(max(truth, kLeastShare), 1.0 - kLeastShare), spread}.draw(noise);
  return min(max(0.5 + (reading - 0.5) / kShareKept, 0.0), 1.0);
}

}  // namespace shoal::models
