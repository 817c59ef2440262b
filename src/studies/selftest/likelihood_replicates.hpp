// Replicates that are simulated and fitted in the same lane, so that their data never leave the back end.
#pragma once

#include <memory>
#include <vector>

#include "studies/selftest/replicate_fits.hpp"
#include "studies/selftest/simulator.hpp"

namespace shoal::studies {

/// What a replicate's lane needs: the estimator's objective, with a generator for its data.
struct SelfTestDesign {
  models::Problem estimator;
  inference::Objective objective;
  inference::FitTask task;
  std::vector<double> start_states;
  /// The estimator's quantities that have a truth. The generator reports their true logs in this order.
  std::vector<int> compared;
  Simulator::Inputs inputs;
};

/// `fit` is of `model` to its own real data.
SelfTestDesign design_selftest(const models::Model& model, const MainFit& fit, Simulator simulator,
                               const SelfTestOptions& test);

/// The same with data from that fit.
inline SelfTestDesign design_selftest(const models::Model& model, const MainFit& fit, const SelfTestOptions& test,
                                      std::uint64_t seed) {
  return design_selftest(model, fit, simulator_at(model, fit, test.simulate, seed), test);
}

/// `fit` and `processors` must outlive the result.
std::unique_ptr<ReplicateFits> likelihood_replicates(SelfTestDesign design, const MainFit& fit,
                                                     const SelfTestOptions& test, Processors& processors);

}  // namespace shoal::studies
