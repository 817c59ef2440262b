// The no-U-turn sampler on a batch objective: each chain of each target is a job in a lane.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "inference/lanes.hpp"
#include "inference/quasi_newton.hpp"

namespace shoal::sampling {

/// Lets a change of variables follow the posterior. After each window of the warm-up but the last, some reported
/// values are regressed on another, and the intercepts and then the slopes go into the chain's last switches.
struct Guide {
  std::vector<int> responses;
  int regressor = 0;
  double lowest_slope = -1.0;
  double highest_slope = 0.0;
};

struct SamplerSettings {
  int chains = 8;
  int warmup = 250;
  int draws = 750;  ///< for each chain, to begin with
  /// Chains go on, up to `most_draws` each, until the monitored values have this bulk ESS and an R-hat below 1.01.
  double wanted_ess = 2000.0;
  int most_draws = 10'000;
  /// How many times divergences may cause the draws to be discarded and made again with shorter steps.
  int retries = 2;
  double acceptance = 0.9;
  double longest_step = 10.0;
  std::uint64_t seed = 1;
};

/// What all targets share.
struct Space {
  std::vector<double> start;
  std::vector<inference::Bounds> bounds;  ///< a fixed parameter is not sampled
  /// Of the free parameters, how many at the front have a dense metric.
  int dense = 0;
  /// A first guess at the free parameters' covariance. Chains start scattered by it.
  std::vector<double> covariance;
  bool covariance_is_measured = false;  ///< and no mere guess
  std::optional<Guide> guide;
  /// Whether a draw is the objective's reported values, or the parameters.
  bool draws_reports = true;
  int monitored = 0;  ///< how many values at the front of a draw must converge
};

struct Draws {
  int chains = 0;
  int length = 0;  ///< of each chain
  /// [value][chain * length + iteration]. Empty if some chain found no point at which to start.
  std::vector<std::vector<double>> values;
  std::int64_t divergences = 0;
  std::int64_t cut_short = 0;  ///< transitions that reached the limit on their length
  std::int64_t gradients = 0;  ///< warm-up and discarded draws included
  int retries = 0;
};

/// Samples one target for each set of switches. Target k's chains are the same whatever others are sampled with it,
/// if `first_target` + its position is k.
std::vector<Draws> sample(const inference::Runner& runner, const inference::Objective& objective,
                          std::span<const double> start_states, const Space& space, const SamplerSettings& settings,
                          const std::vector<std::vector<double>>& targets, std::int64_t first_target = 0);

}  // namespace shoal::sampling
