#include "models/sam/age_errors.hpp"

#include <algorithm>
#include <numbers>

namespace shoal::models::sam {

// The unstructured matrix is U U', with U unit lower triangular and filled row by row.
AgeErrors::AgeErrors(const Declaration& model, int fleet, int& next_unstructured)
    : parameters_(model.parameters), data_(model.stock.fleets[fleet]), own_(model.settings.fleets[fleet]) {
  if (own_.structure != Structure::kUnstructured) return;
  const Span ages = covariance_ages(data_, own_);
  std::vector<std::vector<Expr>> factor;
  for (const int row : ages) {
    factor.emplace_back();
    for (const int column : Span{ages.first, row - 1}) {
      parameters_.unstructured.use(next_unstructured, data_.name, column);
      factor.back().push_back(parameters_.unstructured.use(next_unstructured++, data_.name, row));
    }
    factor.back().emplace_back(1.0);
    unstructured_.emplace_back();
    for (const std::vector<Expr>& other : factor) {
      Expr product;
      for (std::size_t k = 0; k < other.size(); ++k) product += factor.back()[k] * other[k];
      unstructured_.back().push_back(product);
    }
  }
}

Expr AgeErrors::sd(int age) const { return exp(parameters_.observation_sd.use(own_.sd(age), data_.name, age)); }

/// It halves with each unit of distance between the two ages.
Expr AgeErrors::autoregressive_correlation(int younger, int older) const {
  if (own_.distance(younger) == kNone) return 0.0;
  Expr distance;
  for (const int age : Span{younger, older - 1})
    distance += exp(parameters_.distance.use(own_.distance(age), data_.name, age));
  return exp(-std::numbers::ln2 * distance);
}

Expr AgeErrors::covariance(int age, int other) const {
  const auto [younger, older] = std::minmax(age, other);
  if (younger == older) return square(sd(age));
  if (own_.structure == Structure::kIndependent) return 0.0;
  const Expr correlation =
      own_.structure == Structure::kAutoregressive
          ? autoregressive_correlation(younger, older)
          : unstructured(older, younger) / sqrt(unstructured(older, older) * unstructured(younger, younger));
  return sd(younger) * sd(older) * correlation;
}

Correlation AgeErrors::correlation_of(const std::vector<Variate>& cells) const {
  if (own_.structure == Structure::kIndependent || cells.empty()) return independent(static_cast<int>(cells.size()));
  if (own_.structure == Structure::kAutoregressive) {
    std::vector<Expr> neighbours;
    for (std::size_t i = 1; i < cells.size(); ++i)
      neighbours.push_back(autoregressive_correlation(cells[i - 1].age, cells[i].age));
    return markov(neighbours);
  }
  return correlation_among(cells, [&](int older, int younger) { return unstructured(older, younger); });
}

}  // namespace shoal::models::sam
