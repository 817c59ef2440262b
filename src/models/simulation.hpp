// Simulation from a fitted problem, as expressions for a generator to compute.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "inference/generator.hpp"
#include "models/problem.hpp"
#include "symbolic/calculus.hpp"

namespace shoal::models {

/// Whitened residuals to draw from, for each component; empty for a process.
using ResidualPools = std::vector<std::vector<double>>;

/// The residuals of each fleet, centred and scaled to unit variance age by age. At the fit they are smaller than
/// the noise, because the states have followed them, so only their shape is kept. Counts have no pool, and are
/// drawn from their distribution.
ResidualPools residual_pools(const Problem& problem, const std::function<double(const Variate&)>& residual_of);

struct Truth {
  std::span<const double> parameters;
  std::span<const double> states;
  /// Draw the processes anew, and the fields with their tables. States that no process covers, such as the first
  /// year's, stay as they are.
  bool redraw_states = false;
  /// Resample the observations' noise from these, if given.
  const ResidualPools* pools = nullptr;
  /// If given, the fleets for which it is false keep their real data.
  std::function<bool(const Component&)> is_redrawn;
  /// In place of parameters and states: each prediction, sd and quantity, with its value in the generator's graph.
  std::vector<std::pair<Expr, Expr>> given;
};

struct Simulation {
  Measurements measurements;
  std::vector<Expr> states;
  std::vector<Quantity> quantities;  ///< the true ones
};

/// Draws a problem's variates, each after those that it is regressed on.
class VariateSimulator {
 public:
  /// The substitutions carry predictions, and sds and correlations, into the generator's graph. All must outlive this.
  VariateSimulator(const Problem& problem, symbolic::Substitution& means, symbolic::Substitution& spreads,
                   inference::Generator& generator)
      : problem_(problem), means_(means), spreads_(spreads), generator_(generator), errors_(problem.variates.size()) {}

  /// The value of variate `i`. Its noise is resampled if there is a `pool`. `sd` replaces the
  /// whole sd of it and of those that it is regressed on, and keeps their correlations.
  Expr draw(int i, int purpose, bool noisy = true, std::optional<double> sd = {},
            std::optional<kernels::Range> pool = {});

 private:
  const Problem& problem_;
  symbolic::Substitution& means_;
  symbolic::Substitution& spreads_;
  inference::Generator& generator_;
  std::vector<Expr> errors_;
};

/// The problem's own data, as measurements.
Measurements real_measurements(const Problem& problem);

/// What it predicts for its surveys, missing values included, as expressions of the fit.
Measurements predicted_measurements(const Problem& problem);

/// Has each lane set the data that vary, and puts those that do not in the density.
void set_data(const EncodedData& encoded, inference::Density& density, inference::Generator& generator);

/// Each draw's stream is named by its component, year and age, so it does not depend on what else is simulated.
Simulation simulate(const Problem& source, const Truth& truth, inference::Generator& generator);

}  // namespace shoal::models
