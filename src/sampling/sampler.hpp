// The no-U-turn sampler on a batch objective: each chain of each target is a job in a lane.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "inference/lanes.hpp"
#include "inference/quasi_newton.hpp"
#include "sampling/convergence.hpp"

namespace shoal::sampling {

/// Lets a change of variables follow the posterior. During the warm-up, some reported values are regressed on others.
/// The intercepts, and then the slopes on each regressor in turn, go into the target's last switches.
struct Guide {
  std::vector<int> responses;
  std::vector<int> regressors;
  /// The coordinates from this one on are about standard normal if the guide is good.
  int first_standard = 0;
};

struct SamplerSettings {
  int chains = 8;
  int warmup = 120;
  int draws = 500;  ///< for each chain, to begin with
  /// Chains go on until the monitored values have this bulk ESS and an R-hat below 1.01, within the two limits below.
  double wanted_ess = 2000.0;
  int most_draws = 10'000;      ///< of each chain
  double most_gradients = 2e6;  ///< of a target's chains together
  /// How many times chains that disagree may be warmed up again, with their draws discarded.
  int retries = 2;
  double acceptance = 0.85;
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
  int kept = -1;      ///< if not negative, how many reported values at the front a draw has
  int monitored = 0;  ///< how many values at the front of a draw must converge
};

struct Draws {
  /// Why there are no more.
  enum class Stop : std::uint8_t {
    kDone,
    kStuck,     ///< most trajectories of the warm-up reached their limit, so it was cut short
    kHopeless,  ///< the whole budget would not have given a usable ESS
    kBudget,
  };

  int chains = 0;
  int length = 0;  ///< of each chain
  /// [value][chain * length + iteration]. Empty if some chain found no point at which to start.
  std::vector<std::vector<double>> values;
  std::vector<Convergence> convergence;  ///< of the monitored values
  std::int64_t divergences = 0;
  std::int64_t cut_short = 0;  ///< transitions that reached the limit on their length
  std::int64_t gradients = 0;  ///< warm-up included
  Stop stop = Stop::kDone;
  int retries = 0;
  int moved_chains = 0;  ///< by those, from a place of much lower density than another chain's
};

/// Samples one target for each set of switches. Target k's chains are the same whatever others are sampled with it,
/// if `first_target` + its position is k. The runner is told of progress in iterations.
std::vector<Draws> sample(const inference::Runner& runner, const inference::Objective& objective,
                          std::span<const double> start_states, const Space& space, const SamplerSettings& settings,
                          const std::vector<std::vector<double>>& targets, std::int64_t first_target = 0);

}  // namespace shoal::sampling
