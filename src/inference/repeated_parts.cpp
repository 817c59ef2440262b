#include "inference/repeated_parts.hpp"

#include "symbolic/calculus.hpp"
#include "symbolic/compile.hpp"

namespace shoal::inference {
namespace {

using kernels::Cell;
using symbolic::Output;
using symbolic::shifted;
using symbolic::TermGroup;
using symbolic::Write;

std::vector<Expr> variables_of(const TermGroup& group) {
  std::vector<Expr> variables = group.symbols(symbolic::Space::kState);
  for (const Expr& coefficient : group.symbols(symbolic::Space::kParameter)) variables.push_back(coefficient);
  return variables;
}

}  // namespace

RepeatedParts::RepeatedParts(const Density& density, std::span<const Expr> parts, Objective& objective)
    : schedule_(objective.schedule),
      cells_(density, objective),
      groups_(cells_.group(parts)),
      values_(schedule_.allocate(static_cast<int>(parts.size()))) {}

void RepeatedParts::add_sweep(const std::vector<kernels::Pass>& passes) {
  if (!passes.empty()) schedule_.add_sweep(schedule_.plan.newton.requested, passes);
}

void RepeatedParts::schedule_values() {
  std::vector<kernels::Pass> passes;
  for (const TermGroup& group : groups_) {
    const std::vector<Expr> slopes = gradient(group.value, variables_of(group));
    const auto count = static_cast<int>(slopes.size());
    std::vector<Cell>& first_slopes = first_slopes_.emplace_back(group.instances());
    for (Cell& first : first_slopes) first = schedule_.allocate(count).first;
    std::vector<Output> outputs{{group.value, Write::kStore, shifted(group.members(), values_.first)}};
    for (int i = 0; i < count; ++i) outputs.push_back({slopes[i], Write::kStore, shifted(first_slopes, i)});
    passes.push_back(compile_pass(group, outputs, schedule_, symbolic::Order::kAsRecorded));
    passes.back().may_store_in_all_lanes = true;
  }
  add_sweep(passes);
}

void RepeatedParts::schedule_adjoints(Cell offset) {
  std::vector<kernels::Pass> passes;
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    TermGroup& group = groups_[g];
    const Expr adjoint = group.read(shifted(group.members(), values_.first + offset));
    std::vector<Output> outputs;
    for (int i = 0; const Expr& variable : variables_of(group)) {
      const Expr slope = group.read(shifted(first_slopes_[g], i++));
      outputs.push_back({adjoint * slope, Write::kAccumulate, shifted(group.cells_of(variable), offset)});
    }
    if (!outputs.empty()) passes.push_back(compile_pass(group, outputs, schedule_));
  }
  add_sweep(passes);
}

}  // namespace shoal::inference
