// Correlation structures, each as a chain of regressions of one standardised element on the earlier ones.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "models/problem.hpp"

namespace shoal::models {

struct Regression {
  std::vector<std::pair<int, Expr>> on_earlier;
  Expr residual_sd = 1.0;
};
using Correlation = std::vector<Regression>;

Correlation independent(int size);
/// Element i + 1 has correlation neighbours[i] with element i, and no further link to earlier ones.
Correlation markov(std::span<const Expr> neighbours);
/// Elements at these increasing positions, with correlation `one_apart` to the power of their distance.
Correlation autoregressive(std::span<const int> positions, Expr one_apart);
/// An array, row by row, whose correlation is the product of one between rows and one between columns.
Correlation separable(const Correlation& rows, const Correlation& columns);
/// All pairs have the same correlation.
Correlation exchangeable(int size, Expr correlation);
/// Any covariance matrix, of which the lower triangle is read, scaled to a unit diagonal.
Correlation from_covariance(const std::vector<std::vector<Expr>>& covariance);

/// The same for these cells, from the covariance of an older age and a younger one.
Correlation correlation_among(std::span<const Variate> cells, const std::function<Expr(int, int)>& covariance);

/// Appends variates whose `sd` is given as marginal, joined by the correlation.
void add_correlated(Problem& problem, std::span<const Variate> marginals, const Correlation& correlation);

}  // namespace shoal::models
