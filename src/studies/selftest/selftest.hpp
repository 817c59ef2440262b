#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "models/simulation.hpp"
#include "studies/fit/main_fit.hpp"

namespace shoal::studies {

/// What a replicate's lane needs: the estimator's objective, with a generator for data from the parent's fit.
struct SelfTestDesign {
  models::Problem estimator;
  inference::Objective objective;
  inference::FitTask task;
  std::vector<double> start_states;
  /// The estimator's quantities that the parent has too. The generator reports their true logs in this order.
  std::vector<int> compared;
};

std::string simulate_name(SelfTestOptions::Simulate simulate);

/// Of the layout that suits the simulation of this problem.
inference::Generator generator_for(const models::Problem& source, std::uint64_t seed);

/// `source` is the parent's problem with its gaps filled.
models::Simulation simulate_from(const models::Problem& source, const MainFit& parent, SelfTestOptions::Simulate what,
                                 inference::Generator& generator);

/// `other` is the fit of a different estimator to its own real data, or null for a self-test proper.
SelfTestDesign design_selftest(const LoadedStudy& study, const MainFit& parent, const MainFit* other,
                               const SelfTestOptions& test, std::uint64_t seed);

Outcome run_selftest(const LoadedStudy& study, const SelfTestOptions& test, Processors& processors);

}  // namespace shoal::studies
