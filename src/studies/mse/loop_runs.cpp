#include "studies/mse/loop_runs.hpp"

#include <algorithm>
#include <optional>

namespace shoal::studies {

std::vector<std::vector<WeightedRows>> PointRows::judged_sets(const MsePlan& plan) {
  std::vector<std::vector<WeightedRows>> sets(plan.has_weights() ? 1 : 0);
  for (std::size_t i = 0; i < stores.size(); ++i) {
    if (!plan.has_weights()) sets.push_back({{&stores[i]}});
    if (plan.scenarios[i].weight > 0.0) sets[0].push_back({&stores[i], plan.scenarios[i].weight});
  }
  return sets;
}

LoopRuns::LoopRuns(LoopContext& context, DurableRun& durable) : context_(context), durable_(durable) {
  const MsePlan& plan = context.plan;
  for (const Procedure& procedure : plan.procedures) {
    const std::optional<Tuning>& tune = procedure.tuning;
    if (tune && (durable.is_shard() || durable.is_replay())) {
      refuse(tune->where,
             "tuning needs all the replicates at each step, so it cannot be split or replayed. Put the tuned value "
             "in the rule, or use a 'grid'.");
    }
    const std::int64_t points = tune ? 2 + tune->steps : std::max<std::int64_t>(std::ssize(procedure.grid), 1);
    total_ += std::ssize(plan.scenarios) * durable.share_of(plan.replicates).count() * points;
  }
}

std::vector<PointRows> LoopRuns::run(const Procedure& procedure, const Matrix& points) {
  const MsePlan& plan = context_.plan;
  std::vector<PointRows> rows(points.size());
  for (std::size_t scenario = 0; scenario < plan.scenarios.size(); ++scenario) {
    for (std::size_t i = 0; i < points.size(); ++i) {
      rows[i].stores.push_back(durable_.store(procedure.part_at(plan.scenarios[scenario].name, points[i]),
                                              LoopRow{plan.years}.width(), plan.replicates));
    }
    run_scenario(scenario, procedure, points, rows);
  }
  return rows;
}

void LoopRuns::run_scenario(std::size_t scenario, const Procedure& procedure, const Matrix& points,
                            std::span<PointRows> rows) {
  const OperatingScenario& truth = context_.plan.scenarios[scenario];
  std::optional<ClosedLoop> loop;  // Not made if all is stored.
  std::vector<LoopReplicate> batch;
  std::vector<std::size_t> point_of;
  const auto finish_batch = [&](ClosedLoop& made) {
    made.run(batch, [&](double share) {
      const std::int64_t done = done_ + static_cast<std::int64_t>(share * static_cast<double>(batch.size()));
      context_.processors.report_progress("replicates", std::min(done, total_), total_);
    });
    for (std::size_t i = 0; i < batch.size(); ++i) {
      rows[point_of[i]].stores[scenario].put(batch[i].number, batch[i].row);
      if (durable_.is_replay()) on_replay(truth.name, procedure.name_at(batch[i].constants), made.data(), batch[i]);
    }
    durable_.ledger.commit();
    done_ += std::ssize(batch);
    batch.clear();
    point_of.clear();
  };
  std::int64_t batch_size = 0;
  for (std::size_t point = 0; point < points.size(); ++point) {
    runs::RowStore& store = rows[point].stores[scenario];
    done_ += store.jobs.count();
    for (const runs::JobRange& gap : store.pending(store.jobs.count())) {
      done_ -= gap.count();
      if (!loop) batch_size = loop.emplace(context_, truth, procedure).batch_size();
      for (std::int64_t number = gap.first; number <= gap.last; ++number) {
        batch.push_back({.number = number, .constants = points[point]});
        point_of.push_back(point);
        if (std::ssize(batch) == batch_size) finish_batch(*loop);
      }
    }
  }
  if (loop && !batch.empty()) finish_batch(*loop);
}

}  // namespace shoal::studies
