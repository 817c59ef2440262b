// The covariance of one fleet's errors between ages, before any weights.
#pragma once

#include <vector>

#include "models/sam/declaration.hpp"

namespace shoal::models::sam {

class AgeErrors {
 public:
  /// Takes the fleet's parameters of an unstructured correlation from `next_unstructured` on. `model` must outlive
  /// this.
  AgeErrors(const Declaration& model, int fleet, int& next_unstructured);

  [[nodiscard]] Expr sd(int age) const;
  [[nodiscard]] Expr covariance(int age, int other) const;
  /// Of cells in order of age, some of which may be left out.
  [[nodiscard]] Correlation correlation_of(const std::vector<Variate>& cells) const;

 private:
  [[nodiscard]] Expr autoregressive_correlation(int younger, int older) const;
  [[nodiscard]] Expr unstructured(int older, int younger) const {
    return unstructured_[older - data_.ages().first][younger - data_.ages().first];
  }

  Parameters& parameters_;
  const Fleet& data_;
  const FleetSettings& own_;
  std::vector<std::vector<Expr>> unstructured_;  // A lower triangle, whose diagonal is not 1.
};

}  // namespace shoal::models::sam
