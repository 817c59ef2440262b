#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "kernels/backend_cache.hpp"
#include "kernels/plan.hpp"

namespace shoal::kernels {

/// One round of work for a batch of lanes, with all the tables that it needs. It says nothing of the processor
/// that runs it. Cells start at zero. It must not change once a batch has been opened on it.
struct Schedule {
  std::vector<Step> steps;
  std::vector<Instruction> code;
  std::vector<Pass> passes;
  std::vector<Draw> draws;
  std::vector<Product> products;
  std::vector<std::int32_t> indices;
  std::vector<double> numbers;
  /// Its pointers are null: see host_plan().
  Plan plan;

  Cell cells = 0;  ///< per lane
  Range inbox;     ///< written by the host before each round, and never by a step
  Range outbox;    ///< read by the host after each round
  Range report;    ///< read by the host from lanes that are reporting
  /// Steps that repeat earlier ones for the lanes that are still searching. Without them those lanes take the same
  /// path, in the next round.
  Range second_try;

  BackendCache cache;

  /// Reserves `count` more cells in every lane.
  Range allocate(std::int32_t count) {
    cells += count;
    return {cells - count, count};
  }

  void add_sweep(Cell guard, const std::vector<Pass>& sweep, Range cleared = {}) {
    const Range items{static_cast<std::int32_t>(passes.size()), static_cast<std::int32_t>(sweep.size())};
    passes.insert(passes.end(), sweep.begin(), sweep.end());
    steps.push_back({StepKind::kSweep, guard, items, cleared});
  }

  void add_product(Cell guard, const Product& product) {
    steps.push_back({StepKind::kProduct, guard, {static_cast<std::int32_t>(products.size()), 1}, {}});
    products.push_back(product);
  }

  [[nodiscard]] Plan host_plan() const {
    Plan bound = plan;
    bound.code = code.data();
    bound.passes = passes.data();
    bound.draws = draws.data();
    bound.products = products.data();
    bound.indices = indices.data();
    bound.numbers = numbers.data();
    return bound;
  }

  [[nodiscard]] std::int32_t most_registers() const {
    std::int32_t most = 1;
    for (const Pass& pass : passes) most = std::max(most, pass.registers);
    return most;
  }
};

}  // namespace shoal::kernels
