// Comparisons of a back end with a reference, by which a GPU earns its use.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "inference/fitting.hpp"

namespace shoal::inference {

/// Back ends that differ by more than this, relative to the largest of the numbers compared, disagree.
inline constexpr double kBackendTolerance = 1e-7;

/// Evaluates a few lanes of a real run on both, with their replicates if it has a generator, and gives the largest
/// relative difference in value, gradient and report. Infinite if only one of them succeeds.
double largest_difference(const kernels::Backend& reference, const kernels::Backend& candidate,
                          const Objective& objective, std::span<const double> start_states, const FitTask& task);

/// Times `jobs` lanes of a real run, each through a few evaluations as a fit or a chain makes them. Gives the seconds
/// that pass for each evaluation.
double seconds_per_evaluation(const kernels::Backend& backend, const Objective& objective,
                              std::span<const double> start_states, const FitTask& task, std::int64_t jobs);

/// The largest relative difference between the two in a batch of matrix products, plain and transposed.
double product_difference(const kernels::Backend& reference, const kernels::Backend& candidate);

/// What a step does, in a few words. Several steps may share them.
std::string step_name(const Objective& objective, const kernels::Step& step);

struct KernelComparison {
  std::string name;
  double difference = 0.0;
  /// Seconds for one lane, with the batch full; 0 if not timed.
  double reference_seconds = 0.0;
  double candidate_seconds = 0.0;
};

/// The size of the synthetic state-space model that compare_kernels uses.
struct KernelTrial {
  int years = 50;
  int series = 12;
  int lanes = 2048;
  bool timed = true;
};

/// Runs each step of a round alone on both, from the same memory, and compares all the memory afterwards.
std::vector<KernelComparison> compare_kernels(const kernels::Backend& reference, const kernels::Backend& candidate,
                                              const KernelTrial& trial);

}  // namespace shoal::inference
