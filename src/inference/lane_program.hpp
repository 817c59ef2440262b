// Expressions of inputs and random draws, computed once in each lane: a projection, or one year of a closed loop.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "inference/generator.hpp"
#include "inference/lanes.hpp"

namespace shoal::inference {

struct LaneProgram {
  /// Takes only the inputs and draws that `outputs` depend on. The generator must be of the layout kWhole.
  LaneProgram(const Generator& generator, std::span<const Expr> outputs);

  /// The values of its own inputs, from a row that has all the generator's.
  void gather(std::span<const double> row, std::vector<double>& values) const;

  /// `row_of` gives a job's inputs, as a row that has all the generator's. Its draws are those of the replicate
  /// `first_replicate` + job. Both functions are called from several threads at once.
  void run(const Runner& runner, std::int64_t first_replicate, std::int64_t count,
           const std::function<std::span<const double>(std::int64_t job)>& row_of,
           const std::function<void(std::int64_t job, std::span<const double> outputs)>& take) const;

  /// The same where each job names its replicate.
  void run(const Runner& runner, const std::function<std::int64_t(std::int64_t job)>& replicate_of, std::int64_t count,
           const std::function<std::span<const double>(std::int64_t job)>& row_of,
           const std::function<void(std::int64_t job, std::span<const double> outputs)>& take) const;

  std::vector<int> inputs;
  Objective objective;
};

}  // namespace shoal::inference
