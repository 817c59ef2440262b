#include "studies/mse/loop_runs.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "studies/mse/loop_group.hpp"

namespace shoal::studies {

std::vector<std::vector<WeightedRows>> PointRows::judged_sets(const MsePlan& plan) {
  std::vector<std::vector<WeightedRows>> sets(plan.has_weights() ? 1 : 0);
  for (std::size_t i = 0; i < stores.size(); ++i) {
    if (!plan.has_weights()) sets.push_back({{&stores[i]}});
    if (plan.scenarios[i].weight > 0.0) sets[0].push_back({&stores[i], plan.scenarios[i].weight});
  }
  return sets;
}

LoopRuns::LoopRuns(LoopContext& context, DurableRun& durable)
    : context_(context),
      durable_(durable),
      room_for_copies_(runs::RowStore::room_for_copies(context.processors.threads())) {
  const MsePlan& plan = context.plan;
  for (const Procedure& procedure : plan.procedures) {
    const std::optional<Tuning>& tune = procedure.tuning;
    if (tune && (durable.is_shard() || durable.is_replay())) {
      refuse(tune->where,
             "tuning needs all the replicates at each step, so it cannot be split or replayed. Put the tuned value "
             "in the rule, or use a 'grid'.");
    }
    total_ += std::ssize(plan.scenarios) * durable.share_of(plan.replicates).count() * procedure.point_count();
  }
}

runs::RowStore LoopRuns::store_of(const Procedure& procedure, const OperatingScenario& scenario,
                                  std::span<const double> point) {
  const std::string part = procedure.part_at(scenario.name, point);
  const auto [found, is_new] =
      stores_.try_emplace(part, durable_.store(part, context_.plan.layout().width(), context_.plan.replicates));
  if (is_new && !durable_.is_shard()) room_for_copies_ -= found->second.keep_copy(room_for_copies_);
  return found->second;
}

std::vector<PointRows> LoopRuns::stored(const Procedure& procedure, const Matrix& points) {
  std::vector<PointRows> rows(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    for (const OperatingScenario& scenario : context_.plan.scenarios)
      rows[i].stores.push_back(store_of(procedure, scenario, points[i]));
  }
  return rows;
}

// Which loops share their refits follows from the study alone, and not from what is stored already.
void LoopRuns::run(const std::vector<Request>& requests) {
  constexpr std::size_t kMostLoopsAtOnce = 12;        // Each has its operating model in memory.
  std::map<std::string, std::vector<Entry>> waiting;  // By the study that is refitted.
  for (const OperatingScenario& scenario : context_.plan.scenarios) {
    for (const Request& request : requests) {
      const Procedure& procedure = *request.procedure;
      Entry entry{&request, &scenario};
      for (const std::vector<double>& point : request.points)
        entry.stores.push_back(store_of(procedure, scenario, point));
      if (!procedure.refits) {
        run_entries({&entry, 1});
        continue;
      }
      std::vector<Entry>& alike = waiting[procedure.study_file];
      alike.push_back(std::move(entry));
      if (alike.size() < kMostLoopsAtOnce) continue;
      run_entries(alike);
      alike.clear();
    }
  }
  for (auto& [study, alike] : waiting) run_entries(alike);
}

void LoopRuns::run_entries(std::span<Entry> entries) {
  std::int64_t pending = 0;
  for (Entry& entry : entries) {
    for (runs::RowStore& store : entry.stores) {
      done_ += store.jobs.count();
      for (const runs::JobRange& gap : store.pending(store.jobs.count())) pending += gap.count();
    }
  }
  done_ -= pending;
  if (pending == 0) return;
  std::vector<std::vector<Entry*>> groups;
  for (Entry& entry : entries) {
    entry.loop = std::make_unique<ClosedLoop>(context_, *entry.scenario, *entry.request->procedure);
    const auto alike =
        std::ranges::find_if(groups, [&](const auto& group) { return group[0]->loop->refits_like(*entry.loop); });
    (alike == groups.end() ? groups.emplace_back() : *alike).push_back(&entry);
  }
  for (const std::vector<Entry*>& group : groups) {
    run_together(group);
    for (Entry* entry : group) entry->loop.reset();
  }
}

void LoopRuns::run_together(std::span<Entry* const> entries) {
  std::vector<ClosedLoop*> loops;
  for (Entry* entry : entries) loops.push_back(entry->loop.get());
  std::optional<LoopGroup> group;  // Not made if all is stored.
  std::vector<LoopReplicate> batch;
  std::vector<std::size_t> counts(entries.size());
  std::vector<std::pair<const Entry*, runs::RowStore*>> owners;
  const auto finish_batch = [&](LoopGroup& made) {
    context_.processors.begin_stored_jobs();
    made.run(batch, counts, [&](double share) {
      const std::int64_t done = done_ + static_cast<std::int64_t>(share * static_cast<double>(batch.size()));
      context_.processors.report_progress("replicates", std::min(done, total_), total_);
    });
    for (std::size_t i = 0; i < batch.size(); ++i) {
      const auto& [entry, store] = owners[i];
      store->put(batch[i].number, std::move(batch[i].row));
      if (durable_.is_replay())
        on_replay(entry->scenario->name, entry->request->procedure->name_at(batch[i].constants),
                  entry->loop->truth().data, batch[i]);
    }
    durable_.ledger.commit();
    done_ += std::ssize(batch);
    // Freeing a replicate's many vectors takes longer than storing it.
    for_each_on_threads(context_.processors, {}, std::ssize(batch), [&](std::int64_t i) { batch[i] = {}; });
    batch.clear();
    owners.clear();
    std::ranges::fill(counts, 0);
  };
  for (std::size_t loop = 0; loop < entries.size(); ++loop) {
    Entry& entry = *entries[loop];
    for (std::size_t point = 0; point < entry.stores.size(); ++point) {
      runs::RowStore& store = entry.stores[point];
      for (const runs::JobRange& gap : store.pending(store.jobs.count())) {
        if (!group) group.emplace(context_, loops);
        for (std::int64_t number = gap.first; number <= gap.last; ++number) {
          batch.push_back({.number = number, .constants = entry.request->points[point]});
          owners.emplace_back(&entry, &store);
          ++counts[loop];
          if (std::ssize(batch) == group->batch_size()) finish_batch(*group);
        }
      }
    }
  }
  if (group && !batch.empty()) finish_batch(*group);
}

}  // namespace shoal::studies
