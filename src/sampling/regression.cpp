#include "sampling/regression.hpp"

#include <Eigen/Cholesky>
#include <utility>

#include "inference/vectors.hpp"

namespace shoal::sampling {

using inference::view;

constexpr double kRidge = 0.2;  // A sum of squares, for regressors that are logs.

Regression::Regression(std::vector<std::vector<double>> regressors) : centred_(std::move(regressors)) {
  for (std::vector<double>& values : centred_) view(values).array() -= means_.emplace_back(view(values).mean());
  for (const std::vector<double>& row : centred_) {
    for (const std::vector<double>& column : centred_)
      products_.push_back(view(row).dot(view(column)) + (&row == &column ? kRidge : 0.0));
  }
}

void Regression::refit(const std::vector<double>& response, std::vector<double>& coefficients) const {
  const auto size = std::ssize(centred_);
  Eigen::VectorXd slopes(size);
  for (int i = 0; i < size; ++i) slopes[i] = view(centred_[i]).dot(view(response)) + kRidge * coefficients[1 + i];
  Eigen::Map<const Eigen::MatrixXd>(products_.data(), size, size).ldlt().solveInPlace(slopes);
  view(coefficients) << view(response).mean() - slopes.dot(view(means_)), slopes;
}

}  // namespace shoal::sampling
