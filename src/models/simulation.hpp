// Simulation from a fitted problem, as expressions for a generator to compute.
#pragma once

#include <span>
#include <vector>

#include "inference/generator.hpp"
#include "models/problem.hpp"

namespace shoal::models {

/// Whitened residuals to draw from, for each component; empty for a process.
using ResidualPools = std::vector<std::vector<double>>;

/// The residuals of each fleet, centred and scaled to unit variance age by age. At the mode they are smaller than
/// the noise, because the states have followed them, so only their shape is kept.
ResidualPools residual_pools(const Problem& problem, std::span<const double> parameters,
                             std::span<const double> states);

struct Truth {
  std::span<const double> parameters;
  std::span<const double> states;
  /// Draw the processes anew. States that no process covers, such as the first year's, stay as they are.
  bool redraw_states = false;
  /// Resample the observations' noise from these, if given.
  const ResidualPools* pools = nullptr;
};

struct Simulation {
  Measurements measurements;
  std::vector<Expr> states;
  std::vector<Expr> log_quantities;
};

/// Each draw's stream is named by its component, year and age, so it does not depend on what else is simulated.
Simulation simulate(const Problem& source, const Truth& truth, inference::Generator& generator);

}  // namespace shoal::models
