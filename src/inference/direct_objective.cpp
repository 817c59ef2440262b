// The objective of a density without states: one program for its value and gradient, and one for its report.
#include "inference/objective.hpp"
#include "symbolic/calculus.hpp"
#include "symbolic/compile.hpp"

namespace shoal::inference {

Objective compile_direct_objective(const Density& density) {
  Objective objective;
  lay_out_mailboxes(density, {}, objective);
  kernels::Schedule& schedule = objective.schedule;
  const kernels::NewtonCells& at = schedule.plan.newton;
  objective.data = schedule.allocate(static_cast<int>(density.data.size()));
  objective.data_values = density.data;

  symbolic::TermGroup group({0});
  std::vector<Expr> parameters(density.parameter_count);
  for (int i = 0; i < density.parameter_count; ++i) parameters[i] = group.read({objective.parameters.first + i});
  symbolic::Substitution local(*density.graph, [&](symbolic::Space space, int index) {
    return space == symbolic::Space::kParameter ? parameters[index] : group.read({objective.datum_cell(index)});
  });
  Expr total;
  for (const Expr& term : density.terms) total += local(term);

  // A round always ends the evaluation. Whether its numbers are finite is for the job to see.
  std::vector<symbolic::Output> outputs{{total, symbolic::Write::kStore, {at.marginal}},
                                        {kernels::kOutcomeDone, symbolic::Write::kStore, {at.outcome}},
                                        {group.read({at.report_below}), symbolic::Write::kStore, {at.reporting}}};
  // Last parameters first: that is the order in which the reverse sweep finishes them, so few values stay alive.
  const std::vector<Expr> slopes = gradient(total, parameters);
  for (int i = density.parameter_count - 1; i >= 0; --i)
    outputs.push_back({slopes[i], symbolic::Write::kStore, {at.marginal_gradient.first + i}});
  schedule.add_sweep(at.requested, {compile_pass(group, outputs, schedule)});

  outputs.clear();
  for (int i = 0; i < objective.values.count; ++i)
    outputs.push_back({local(density.reported[i]), symbolic::Write::kStore, {objective.values.first + i}});
  if (!outputs.empty()) schedule.add_sweep(at.report_below, {compile_pass(group, outputs, schedule)});
  return objective;
}

}  // namespace shoal::inference
