#include "inference/generator.hpp"

#include <algorithm>
#include <cstdint>
#include <functional>
#include <utility>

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
  if (value.is_number() || layout_ == Layout::kWhole) return value;
  add(Target::kScratch, scratch_count_, value);
  return graph_->leaf(Space::kCell, scratch_count_++);
}

void Generator::set_datum(int datum, Expr value) {
  set_data_.resize(std::max<std::size_t>(set_data_.size(), datum + 1));
  set_data_[datum] = true;
  add(Target::kDatum, datum, value);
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

std::vector<int> Generator::inputs_of(std::span<const Expr> values) const {
  symbolic::Walker walker(*graph_);
  std::vector<int> inputs;
  for (const Expr& value : values) {
    walker.walk(value.id(), [&](symbolic::NodeId id) {
      const symbolic::Node& node = (*graph_)[id];
      if (node.op == symbolic::Op::kLeaf && node.space == Space::kDatum) inputs.push_back(node.index);
    });
  }
  std::sort(inputs.begin(), inputs.end());
  return inputs;
}

void Generator::schedule_draws(std::vector<kernels::Draw> draws, Cell guard, kernels::Schedule& schedule) const {
  schedule.plan.seed = seed_;
  for (kernels::Draw& one : draws) one.numbers.first += static_cast<int>(schedule.numbers.size());
  schedule.steps.push_back(
      {kernels::StepKind::kDraw, guard, {static_cast<int>(schedule.draws.size()), static_cast<int>(draws.size())}, {}});
  schedule.draws.insert(schedule.draws.end(), draws.begin(), draws.end());
  schedule.numbers.insert(schedule.numbers.end(), numbers_.begin(), numbers_.end());
}

void Generator::schedule_whole(std::span<const std::pair<Expr, Cell>> stores,
                               const std::function<Cell(int)>& input_cell, Cell guard,
                               kernels::Schedule& schedule) const {
  symbolic::TermGroup group({0});
  std::vector<kernels::Draw> needed;
  symbolic::Substitution local(*graph_, [&](Space space, int index) {
    if (space == Space::kDatum) return group.read({input_cell(index)});
    needed.push_back(draws_[index]);  // Nothing is kept in this layout, so all scratch cells are draws.
    return group.read({needed.back().target = schedule.allocate(1).first});
  });
  std::vector<symbolic::Output> outputs;
  for (const auto& [value, cell] : stores) outputs.push_back({local(value), symbolic::Write::kStore, {cell}});
  schedule_draws(std::move(needed), guard, schedule);
  schedule.add_sweep(guard, {compile_pass(group, outputs, schedule)});
}

void Generator::schedule(const Targets& targets, kernels::Schedule& schedule) const {
  const Cell scratch = schedule.allocate(layout_ == Layout::kWhole ? 0 : scratch_count_).first;
  const auto cell_of = [&](const Assignment& assignment) {
    if (assignment.target == Target::kScratch) return scratch + assignment.index;
    if (assignment.target == Target::kStart) return targets.starts + targets.state_places[assignment.index];
    return (assignment.target == Target::kDatum ? targets.data : targets.reported) + assignment.index;
  };
  if (layout_ == Layout::kWhole) {
    std::vector<std::pair<Expr, Cell>> stores;
    for (std::size_t i = 0; i < values_.size(); ++i) stores.emplace_back(values_[i], cell_of(assignments_[i]));
    return schedule_whole(stores, [&](int input) { return targets.inputs + input; }, targets.guard, schedule);
  }

  std::vector<kernels::Draw> draws = draws_;
  for (kernels::Draw& one : draws) one.target += scratch;
  schedule_draws(std::move(draws), targets.guard, schedule);
  const std::vector<int> level_of = levels();
  std::vector<Pass> passes;
  const auto source_of = [&](symbolic::NodeId leaf) {
    return ((*graph_)[leaf].space == Space::kDatum ? targets.inputs : scratch) + (*graph_)[leaf].index;
  };
  for (const symbolic::TermGroup& group : group_terms(*graph_, values_, source_of)) {
    symbolic::Output output{group.value, symbolic::Write::kStore, {}};
    for (const int member : group.members()) output.cells.push_back(cell_of(assignments_[member]));
    append_by_level(compile_pass(group, {&output, 1}, schedule), group.members(), level_of, passes);
  }
  std::stable_sort(passes.begin(), passes.end(), [](const Pass& a, const Pass& b) { return a.level < b.level; });
  schedule.add_sweep(targets.guard, passes);
}

}  // namespace shoal::inference
