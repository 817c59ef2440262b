#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "models/simulation.hpp"
#include "studies/fit/main_fit.hpp"

namespace shoal::studies {

/// A recipe for new data from a fitted model, and the truth behind them. It is used once: either a replicate's own
/// lane runs its generator, or draw() does.
class Simulator {
 public:
  /// The numbers that a replicate gives to the generator's inputs.
  using Inputs = std::function<std::vector<double>(std::int64_t replicate)>;

  /// `fitted` must outlive this. `simulated` is in the graph of `recipe`.
  Simulator(const models::Problem& fitted, inference::Generator recipe, models::Simulation simulated,
            Inputs inputs_of = {});

  /// Adds each fleet's total in weight, for an estimator that has no ages.
  void add_totals();
  /// The position of an estimator's quantity among the true ones, if they have it and it means the same there.
  [[nodiscard]] std::optional<int> truth_of(const models::Quantity& quantity, const models::SeriesRoles& roles) const;
  /// The replicates from `first` on, as plain numbers.
  std::vector<models::Simulation> draw(std::int64_t first, std::int64_t count, Processors& processors);

  inference::Generator generator;
  models::Simulation simulation;
  Inputs inputs;

 private:
  const models::Problem& source_;
  std::optional<inference::Objective> program_;
};

/// From the estimates of a likelihood.
Simulator simulator_at(const models::Model& model, const MainFit& fit, SelfTestOptions::Simulate what,
                       std::uint64_t seed);

std::string simulate_name(SelfTestOptions::Simulate simulate);

}  // namespace shoal::studies
