#pragma once

#include <vector>

#include "models/common/tuned_surveys.hpp"

namespace shoal::models::imported {

/// The stock's catch is the one that the numbers and F imply.
struct Setup : TunedStock {
  AgeTable numbers;  ///< for the fished years, and perhaps the next
  AgeTable fishing;
  Span fbar;
  bool plus_group = true;
  std::vector<double> survivor_sds;  ///< by age, of the log of the numbers after the last catch
  std::vector<double> process_sds;   ///< by age, of future errors in log survival
  double catch_sd = 0.0;             ///< of the log of future catch at age, as it is observed

  /// Of the year after the last catch.
  [[nodiscard]] bool has_survivors(int age) const {
    return numbers.years().contains(stock.years.last) && numbers(stock.years.last, age) > 0.0;
  }
};

/// Also fills in `in_force`, the settings with their defaults.
Setup read_setup(const io::Value& study, io::Inputs& inputs, io::Value& in_force);

}  // namespace shoal::models::imported
