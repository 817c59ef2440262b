#include "inference/generator.hpp"

#include <algorithm>

#include "symbolic/calculus.hpp"
#include "symbolic/compile.hpp"

namespace shoal::inference {
namespace {

using kernels::Cell;
using kernels::Pass;
using kernels::Range;
using symbolic::Space;

/// Cuts a pass into runs of instances that have the same level. They share its program.
void append_by_level(const Pass& whole, const std::vector<int>& members, const std::vector<int>& levels,
                     std::vector<Pass>& passes) {
  for (int first = 0; first < whole.instances;) {
    Pass part = whole;
    part.level = levels[members[first]];
    part.instances = 1;
    while (first + part.instances < whole.instances && levels[members[first + part.instances]] == part.level) {
      ++part.instances;
    }
    part.slots.first += first * whole.slots.count;
    part.numbers.first += first * whole.numbers.count;
    passes.push_back(part);
    first += part.instances;
  }
}

}  // namespace

Expr Generator::draw(kernels::DrawKind kind, Stream stream, Range numbers) {
  draws_.push_back({kind, static_cast<std::uint32_t>(stream.purpose), static_cast<std::uint32_t>(stream.year),
                    static_cast<std::uint32_t>(stream.index), scratch_count_, numbers});
  return graph_->leaf(Space::kCell, scratch_count_++);
}

Expr Generator::noise(Stream stream, double t3_fraction) {
  if (t3_fraction == 0.0) return draw(kernels::DrawKind::kNormal, stream, {});
  return draw(kernels::DrawKind::kNormalT3Mixture, stream, add_pool({&t3_fraction, 1}));
}

Range Generator::add_pool(std::span<const double> values) {
  const Range pool{static_cast<int>(numbers_.size()), static_cast<int>(values.size())};
  numbers_.insert(numbers_.end(), values.begin(), values.end());
  return pool;
}

Expr Generator::resample(Stream stream, Range pool) { return draw(kernels::DrawKind::kResample, stream, pool); }

Expr Generator::keep(Expr value) {
  if (value.is_number()) return value;
  add(Target::kScratch, scratch_count_, value);
  return graph_->leaf(Space::kCell, scratch_count_++);
}

void Generator::add(Target target, int index, Expr value) {
  assignments_.push_back({target, index});
  values_.push_back(value);
}

/// A kept value comes one level after all that it reads. Nothing reads the other results, so they all come last.
std::vector<int> Generator::levels() const {
  symbolic::Walker walker(*graph_);
  std::vector<int> ready_at(scratch_count_, 0);
  std::vector<int> levels(assignments_.size(), scratch_count_);
  for (std::size_t i = 0; i < assignments_.size(); ++i) {
    if (assignments_[i].target != Target::kScratch) continue;
    levels[i] = 0;
    for (const int source : walker.leaves(values_[i], Space::kCell)) levels[i] = std::max(levels[i], ready_at[source]);
    ready_at[assignments_[i].index] = levels[i] + 1;
  }
  return levels;
}

void Generator::schedule(const Targets& targets, kernels::Schedule& schedule) const {
  const Cell scratch = schedule.allocate(scratch_count_).first;
  schedule.plan.seed = seed_;
  const Range draws{static_cast<int>(schedule.draws.size()), static_cast<int>(draws_.size())};
  for (kernels::Draw one : draws_) {
    one.target += scratch;
    one.numbers.first += static_cast<int>(schedule.numbers.size());
    schedule.draws.push_back(one);
  }
  schedule.numbers.insert(schedule.numbers.end(), numbers_.begin(), numbers_.end());
  schedule.steps.push_back({kernels::StepKind::kDraw, targets.guard, draws, {}});

  const auto cell_of = [&](const Assignment& assignment) {
    if (assignment.target == Target::kScratch) return scratch + assignment.index;
    if (assignment.target == Target::kStart) return targets.starts + targets.state_places[assignment.index];
    return (assignment.target == Target::kDatum ? targets.data : targets.reported) + assignment.index;
  };
  const std::vector<int> level_of = levels();
  std::vector<Pass> passes;
  const auto source_of = [&](symbolic::NodeId leaf) { return scratch + (*graph_)[leaf].index; };
  for (const symbolic::TermGroup& group : group_terms(*graph_, values_, source_of)) {
    symbolic::Output output{group.value, symbolic::Write::kStore, {}};
    for (const int member : group.members()) output.cells.push_back(cell_of(assignments_[member]));
    append_by_level(compile_pass(group, {&output, 1}, schedule), group.members(), level_of, passes);
  }
  std::stable_sort(passes.begin(), passes.end(), [](const Pass& a, const Pass& b) { return a.level < b.level; });
  schedule.add_sweep(targets.guard, passes);
}

}  // namespace shoal::inference
