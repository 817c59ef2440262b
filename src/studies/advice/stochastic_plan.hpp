#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "studies/advice/fitted_model.hpp"

namespace shoal::studies {

/// A study's [reference_points.stochastic], read.
struct StochasticPlan {
  /// `references` is the whole of [reference_points], with its defaults.
  StochasticPlan(const LoadedStudy& study, const models::AdviceModel& advice, const io::Value& references);

  io::Value settings;
  std::int64_t replicates = 0;
  int years = 0;
  int kept_years = 0;  ///< at the end, which are pooled
  std::vector<double> f_values;
  double f_innovation_sd = 0.0;
  double f_autocorrelation = 0.0;
  double stock_sd = 0.0;
  bool maximises_landings = true;
  std::unique_ptr<io::Inputs> inputs;
};

}  // namespace shoal::studies
