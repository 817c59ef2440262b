#include "inference/lane_program.hpp"

#include <algorithm>
#include <utility>

namespace shoal::inference {

LaneProgram::LaneProgram(const Generator& generator, std::span<const Expr> outputs)
    : inputs(generator.inputs_of(outputs)) {
  const Density empty{.switch_count = static_cast<int>(inputs.size()), .reported = {outputs.begin(), outputs.end()}};
  lay_out_mailboxes(empty, {}, objective);
  const kernels::NewtonCells& at = objective.schedule.plan.newton;
  std::vector<std::pair<Expr, kernels::Cell>> stores{{kernels::kOutcomeDone, at.outcome}, {1.0, at.reporting}};
  for (int i = 0; i < objective.values.count; ++i) stores.emplace_back(outputs[i], objective.values.first + i);
  const auto cell_of = [&](int input) {
    return objective.switches.first +
           static_cast<int>(std::lower_bound(inputs.begin(), inputs.end(), input) - inputs.begin());
  };
  generator.schedule_whole(stores, cell_of, objective.simulate, objective.schedule);
  objective.schedule.code.shrink_to_fit();
}

void LaneProgram::gather(std::span<const double> row, std::vector<double>& values) const {
  values.resize(inputs.size());
  for (std::size_t i = 0; i < inputs.size(); ++i) values[i] = row[inputs[i]];
}

void LaneProgram::run(const Runner& runner, std::int64_t first_replicate, std::int64_t count,
                      const std::function<std::span<const double>(std::int64_t)>& row_of,
                      const std::function<void(std::int64_t, std::span<const double>)>& take) const {
  run(runner, [=](std::int64_t job) { return first_replicate + job; }, count, row_of, take);
}

void LaneProgram::run(const Runner& runner, const std::function<std::int64_t(std::int64_t)>& replicate_of,
                      std::int64_t count, const std::function<std::span<const double>(std::int64_t)>& row_of,
                      const std::function<void(std::int64_t, std::span<const double>)>& take) const {
  evaluate_each(
      runner, objective, {}, count,
      [&](std::int64_t job, std::vector<double>& values) {
        gather(row_of(job), values);
        return Request{.switches = values, .replicate = replicate_of(job)};
      },
      [&](std::int64_t job, const Evaluation& found) { take(job, found.values); });
}

}  // namespace shoal::inference
