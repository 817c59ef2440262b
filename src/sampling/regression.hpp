#pragma once

#include <vector>

namespace shoal::sampling {

/// Least squares of many responses on the same few regressors. Slopes that the cases leave vague stay near their
/// earlier values.
class Regression {
 public:
  /// [regressor][case]
  explicit Regression(std::vector<std::vector<double>> regressors);

  /// `coefficients` are the intercept and then the slopes.
  void refit(const std::vector<double>& response, std::vector<double>& coefficients) const;

 private:
  std::vector<std::vector<double>> centred_;
  std::vector<double> means_;
  std::vector<double> products_;
};

}  // namespace shoal::sampling
