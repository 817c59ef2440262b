// Runs every procedure in every scenario, after tuning those that ask for it.
#include "studies/mse/mse.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "studies/durable_run.hpp"
#include "studies/mse/closed_loop.hpp"
#include "studies/mse/results.hpp"

namespace shoal::studies {
namespace {

/// What decides the replicates, beyond the study itself.
io::Value deciding_options(const MsePlan& plan, const std::filesystem::path& from, const Outcome& outcome) {
  io::Value options;
  options.set("from", !from.empty());
  options.set("uncertainty", outcome.summary["uncertainty"]);
  io::Value settings = plan.settings;
  for (const char* key : {"replicates", "trajectories", "risk_years"}) settings.erase(key);
  options.set("mse", settings);
  if (outcome.summary["draws"]) options.set("draws", outcome.summary["draws"]);
  io::Value& estimators = options.set("estimators", io::Value::table());
  for (const Procedure& procedure : plan.procedures) {
    if (!procedure.settings["study"] && !procedure.settings["refit"]["study"]) continue;
    estimators.set(procedure.name,
                   deciding_part(Outcome("fit", *procedure.study).summary, {"fit", "sampling", "projection"}));
  }
  return options;
}

class Evaluation {
 public:
  Evaluation(LoopContext& context, DurableRun& durable)
      : context_(context), plan_(context.plan), durable_(durable), tables_(plan_, context.model.roles()) {
    for (const Procedure& procedure : plan_.procedures) {
      const std::optional<Tuning>& tune = procedure.tuning;
      if (tune && (durable.is_shard() || durable.is_replay()))
        refuse(tune->where,
               "tuning needs all the replicates at each step, so it cannot be split or replayed. Put the tuned value "
               "in the rule.");
      total_ += std::ssize(plan_.scenarios) * durable.share_of(plan_.replicates).count() * (tune ? 2 + tune->steps : 1);
    }
  }

  void run(Outcome& outcome) && {
    for (const Procedure& stated : plan_.procedures) {
      const Procedure procedure = stated.tuning ? tuned(stated, *stated.tuning, outcome) : stated;
      for (const OperatingScenario& scenario : plan_.scenarios) {
        runs::RowStore store = simulate(scenario, procedure);
        if (!durable_.is_shard()) tables_.add(scenario.name, procedure.name, store);
      }
    }
    context_.processors.report_progress("replicates", total_, total_);
    durable_.finish(plan_.replicates, outcome);
    if (!durable_.is_shard()) std::move(tables_).record(outcome);
    if (tuning_.rows() > 0) outcome.tables.push_back(std::move(tuning_));
  }

 private:
  /// Runs whichever replicates are not stored yet.
  runs::RowStore simulate(const OperatingScenario& scenario, const Procedure& procedure) {
    runs::RowStore store = durable_.store(
        io::Value(std::vector{scenario.name, procedure.name, procedure.settings["rule"].to_toml()}).to_toml(),
        LoopRow{plan_.years}.width(), plan_.replicates);
    std::int64_t left = 0;
    for (const runs::JobRange& gap : store.pending(store.jobs.count())) left += gap.count();
    done_ = std::min(total_, done_ + store.jobs.count() - left);
    if (left == 0) return store;
    const ClosedLoop loop(context_, scenario, procedure);
    for (const runs::JobRange& batch : store.pending(loop.batch_size())) {
      const std::vector<LoopReplicate> replicates = loop.run(batch.first, batch.count(), [&](double share) {
        context_.processors.report_progress(
            "replicates", done_ + static_cast<std::int64_t>(share * static_cast<double>(batch.count())), total_);
      });
      for (std::int64_t i = 0; i < batch.count(); ++i) store.put(batch.first + i, replicates[i].row);
      store.commit();
      done_ += batch.count();
      if (durable_.is_replay()) tables_.add_data(scenario.name, procedure.name, loop.data(), replicates[0]);
    }
    return store;
  }

  /// Bisects for the value at which the metric, in the worst scenario, just keeps within its limit. Every value meets
  /// the same random numbers, so the metric changes smoothly.
  Procedure tuned(const Procedure& stated, const Tuning& tune, Outcome& outcome) {
    const std::string& key = tune.key;
    const std::string& name = tune.metric;
    const auto with = [&](double value) {
      Procedure procedure = stated;
      io::Value rule = stated.settings["rule"];
      rule.set(key, value);
      rule.locate(tune.where);
      procedure.settings.set("rule", rule);
      return procedure;
    };
    const auto risk = [&](double value) {
      double worst = 0.0;
      for (const OperatingScenario& scenario : plan_.scenarios) {
        runs::RowStore store = simulate(scenario, with(value));
        for (const Metric& metric : performance_of(store, {plan_.years}, plan_.risk_years, context_.model.roles())) {
          if (metric.name == name && std::isnan(metric.value))
            stated.settings["tune"]["metric"].expected("one that this stock has the reference point for");
          if (metric.name == name) worst = std::max(worst, metric.value);
        }
      }
      io::add_row(tuning_, {stated.name, key, value, name, worst});
      return worst;
    };
    const double limit = tune.limit;
    std::vector<double> ends = tune.range;  // The safer one first.
    std::array risks{risk(ends[0]), risk(ends[1])};
    if (risks[1] < risks[0] || (risks[1] == risks[0] && (key == "lower" || key == "upper"))) {
      std::swap(ends[0], ends[1]);
      std::swap(risks[0], risks[1]);
    }
    const bool bracketed = risks[0] <= limit && risks[1] > limit;
    for (int step = 0; bracketed && step < tune.steps; ++step) {
      const double middle = (ends[0] + ends[1]) / 2.0;
      ends[risk(middle) <= limit ? 0 : 1] = middle;
    }
    const double chosen = ends[risks[1] <= limit ? 1 : 0];
    if (!bracketed) {
      outcome.warnings.push_back(
          fmt::format("'{}' is {} the limit on {} over the whole range, so {} = {:g} is only its end. Widen the range.",
                      stated.name, risks[0] > limit ? "above" : "within", name, key, chosen));
    }
    io::Value all = outcome.summary["tuned"];
    all.set(stated.name, chosen);
    outcome.summary.set("tuned", all);
    outcome.text +=
        fmt::format("\nTuned '{}' to {} = {:.5g}, for {} up to {:g}\n", stated.name, key, chosen, name, limit);
    return with(chosen);
  }

  LoopContext& context_;
  const MsePlan& plan_;
  DurableRun& durable_;
  MseTables tables_;
  Table tuning_ = io::make_table("tuning", {"procedure", "key", "value", "metric", "worst"});
  std::int64_t done_ = 0;
  std::int64_t total_ = 0;
};

}  // namespace

Outcome run_mse(const LoadedStudy& study, const std::filesystem::path& from, Processors& processors) {
  const models::Problem declared = study.model->declare(models::Gaps::kKeep);
  const MsePlan plan(study, advice_of(study, declared));
  const io::Value references = reference_settings(study, *declared.advice);
  return run_on_fitted_model(
      "mse", study, plan.settings, from, processors, [&](const FittedModel& model, Outcome& outcome) {
        outcome.set_in_force("reference_points", references);
        outcome.set_in_force("mse", plan.settings);
        const io::Value options = deciding_options(plan, from, outcome);
        outcome.summary.set("estimators", options["estimators"]);
        DurableRun durable(processors.options(), outcome.summary, options);
        LoopContext context{model, plan, references, estimated_references(model, references).points, processors};
        Evaluation(context, durable).run(outcome);
        if (processors.resumes_first_release()) {
          outcome.warnings.emplace_back(
              "some replicates were stored by version 0.1.1, whose faults in advice are listed in advice.md. If one "
              "applies to this study, start again with --force.");
        }
        for (const auto& [refitted, estimator] : context.estimators) {
          if (estimator->optimum() != nullptr && !estimator->optimum()->fit.converged())
            outcome.warnings.push_back(fmt::format(
                "the estimator '{}' does not converge on the real data, so its refits started cold.", refitted->title));
        }
      });
}

}  // namespace shoal::studies
