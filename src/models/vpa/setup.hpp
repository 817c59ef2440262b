// The VPA's data and settings.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "models/common/age_groups.hpp"
#include "models/common/population.hpp"
#include "models/common/tuned_surveys.hpp"

namespace shoal::models::vpa {

enum class PlusGroup : std::uint8_t {
  kFirst,  ///< F at the oldest true age is a mean of younger ones, and the plus group runs forward
  kRatio,  ///< the plus group has the F of the oldest true age
};

struct Setup : TunedStock {
  bool published = false;
  PlusGroup plus_group = PlusGroup::kFirst;
  /// For kFirst, by the first year of each period: the ages whose mean F is that of the oldest true age.
  std::map<int, Span> oldest_f;
  Keys m_groups;  ///< an age in no group keeps the M of the data
  std::vector<double> walk_sds;
  double m_prior_sd = 0.05;
  double zero_catch = 0.5;  ///< stands in for a zero at the two oldest ages
  Span fbar;
};

/// Also fills in `in_force`, the settings with their defaults.
Setup read_setup(const io::Value& study, io::Inputs& inputs, io::Value& in_force);

/// Adds the survivors and M as parameters and the catches as the first data, and gives the population that follows.
Population declare_cohorts(const Setup& setup, Problem& problem);

/// A catch as the cohorts use it.
Expr usable_catch(const Setup& setup, int age, Expr reported);

}  // namespace shoal::models::vpa
