// SURBA's data and settings, read and checked.
#pragma once

#include <vector>

#include "models/common/fleets.hpp"

namespace shoal::models::surba {

/// Its tables have the same years and ages.
struct Survey {
  Fleet fleet;  ///< with zeros still there
  AgeTable catchability;
  AgeTable weights;
};

struct Setup {
  Span years;
  Span ages;  ///< the last is a true age, and not a plus group
  std::vector<Survey> surveys;
  AgeTable stock_weight;
  AgeTable maturity;
  int reference_age = 0;
  Span mean_z_ages;
  double lambda = 1.0;
  bool peels_each_survey = false;  ///< of its own last years, and not all at the same year
  io::Location where;
};

/// Also fills in the settings in force.
Setup read_setup(const io::Value& study, io::Inputs& inputs, io::Value& in_force);

/// Without the last `years`.
Setup shorter_setup(Setup setup, int years, bool same_year);

}  // namespace shoal::models::surba
