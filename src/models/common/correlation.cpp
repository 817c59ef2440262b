#include "models/common/correlation.hpp"

namespace shoal::models {

Correlation independent(int size) { return Correlation(size); }

Correlation markov(std::span<const Expr> neighbours) {
  Correlation chain(1);
  for (const Expr& correlation : neighbours) {
    chain.push_back({{{static_cast<int>(chain.size()) - 1, correlation}}, sqrt(1.0 - square(correlation))});
  }
  return chain;
}

Correlation autoregressive(std::span<const int> positions, Expr one_apart) {
  std::vector<Expr> neighbours(positions.size() - 1, 1.0);
  for (std::size_t i = 0; i < neighbours.size(); ++i) {
    for (int step = positions[i]; step < positions[i + 1]; ++step) neighbours[i] *= one_apart;
  }
  return markov(neighbours);
}

// Whitening along the rows and then along the columns, multiplied out.
Correlation separable(const Correlation& rows, const Correlation& columns) {
  const auto width = static_cast<int>(columns.size());
  Correlation chain;
  for (int row = 0; row < std::ssize(rows); ++row) {
    for (int column = 0; column < width; ++column) {
      Regression cell{{}, rows[row].residual_sd * columns[column].residual_sd};
      for (const auto& [left, weight] : columns[column].on_earlier)
        cell.on_earlier.emplace_back(row * width + left, weight);
      for (const auto& [above, row_weight] : rows[row].on_earlier) {
        cell.on_earlier.emplace_back(above * width + column, row_weight);
        for (const auto& [left, weight] : columns[column].on_earlier)
          cell.on_earlier.emplace_back(above * width + left, -(row_weight * weight));
      }
      chain.push_back(std::move(cell));
    }
  }
  return chain;
}

Correlation exchangeable(int size, Expr correlation) {
  Correlation chain(size);
  for (int i = 1; i < size; ++i) {
    const Expr weight = correlation / (1.0 + (i - 1) * correlation);
    for (int j = 0; j < i; ++j) chain[i].on_earlier.emplace_back(j, weight);
    chain[i].residual_sd = sqrt(1.0 - i * correlation * weight);
  }
  return chain;
}

// Gram-Schmidt: each element less its projections on the earlier residuals.
Correlation from_covariance(const std::vector<std::vector<Expr>>& covariance) {
  const auto size = static_cast<int>(covariance.size());
  std::vector<Expr> sds(size);
  for (int i = 0; i < size; ++i) sds[i] = sqrt(covariance[i][i]);
  Correlation chain(size);
  std::vector<std::vector<Expr>> weights(size);  // Residual i = element i - sum of weights[i][j] * element j.
  std::vector<Expr> variances(size, 1.0);
  for (int i = 0; i < size; ++i) {
    const auto correlation_with = [&](int j) { return covariance[i][j] / (sds[i] * sds[j]); };
    weights[i].resize(i);
    for (int k = 0; k < i; ++k) {
      Expr shared = correlation_with(k);
      for (int j = 0; j < k; ++j) shared -= weights[k][j] * correlation_with(j);
      const Expr projection = shared / variances[k];
      variances[i] -= projection * shared;
      weights[i][k] += projection;
      for (int j = 0; j < k; ++j) weights[i][j] -= projection * weights[k][j];
    }
    for (int j = 0; j < i; ++j) chain[i].on_earlier.emplace_back(j, weights[i][j]);
    chain[i].residual_sd = sqrt(variances[i]);
  }
  return chain;
}

Correlation correlation_among(std::span<const Variate> cells, const std::function<Expr(int, int)>& covariance) {
  std::vector<std::vector<Expr>> lower(cells.size());
  for (std::size_t i = 0; i < cells.size(); ++i) {
    for (std::size_t j = 0; j <= i; ++j) lower[i].push_back(covariance(cells[i].age, cells[j].age));
  }
  return from_covariance(lower);
}

void add_correlated(Problem& problem, std::span<const Variate> marginals, const Correlation& correlation) {
  const auto first = static_cast<int>(problem.variates.size());
  for (std::size_t i = 0; i < marginals.size(); ++i) {
    Variate variate = marginals[i];
    for (const auto& [earlier, weight] : correlation[i].on_earlier) {
      if (weight.is(0.0)) continue;
      variate.regression.emplace_back(first + earlier, weight * (marginals[i].sd / marginals[earlier].sd));
    }
    variate.sd = marginals[i].sd * (variate.unexplained = correlation[i].residual_sd);
    problem.variates.push_back(std::move(variate));
  }
}

}  // namespace shoal::models
