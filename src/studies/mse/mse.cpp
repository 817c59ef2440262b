// Runs every procedure in every scenario, after tuning those that ask for it.
#include "studies/mse/mse.hpp"

#include <algorithm>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "studies/advice/future_review.hpp"
#include "studies/fit/main_fit.hpp"
#include "studies/mse/results.hpp"
#include "studies/mse/search.hpp"
#include "studies/mse/statement.hpp"

namespace shoal::studies {
namespace {

io::Value without(const io::Value& tables, const std::string& key) {
  std::vector<io::Value> rest = tables.items();
  for (io::Value& table : rest) table.erase(key);
  return rest;
}

/// What decides the replicates, beyond the study itself. The rest may change when a run is resumed.
io::Value deciding_options(const MsePlan& plan, const std::filesystem::path& from, const Outcome& outcome) {
  io::Value options;
  options.set("from", !from.empty());
  options.set("uncertainty", outcome.summary["uncertainty"]);
  io::Value settings = plan.settings;
  for (const char* key : {"replicates", "trajectories", "risk_years", "periods", "metrics", "objective", "rebuilt"})
    settings.erase(key);
  settings.set("procedure", without(settings["procedure"], "grid"));
  if (settings["scenario"]) settings.set("scenario", without(settings["scenario"], "weight"));
  if (!plan.inputs->hashes().empty()) options.set("advice_inputs", outcome.summary["advice_inputs"]);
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

void evaluate(LoopContext& context, DurableRun& durable, Outcome& outcome) {
  MseTables tables(context);
  LoopRuns runs(context, durable);
  runs.on_replay = [&](const auto&... replicate) { tables.add_data(replicate...); };
  const std::vector<Procedure>& procedures = context.plan.procedures;
  std::vector<LoopRuns::Request> untuned;
  for (const Procedure& procedure : procedures) {
    if (!procedure.tuning) untuned.push_back({&procedure, procedure.grid.empty() ? Matrix(1) : procedure.grid});
  }
  runs.run(untuned);
  std::vector<PointRows> rows;
  for (const Procedure& procedure : procedures) {
    Matrix points = procedure.grid.empty() ? Matrix(1) : procedure.grid;
    if (procedure.tuning) points[0] = {tune(procedure, context, runs, outcome)};
    rows = runs.stored(procedure, points);
    if (durable.is_shard()) continue;
    const std::optional<std::size_t> shown =
        procedure.grid.empty() ? 0 : best_of_grid(procedure, rows, context, outcome);
    for (std::size_t i = 0; i < points.size(); ++i)
      tables.add(procedure.name_at(points[i]), rows[i], i == shown || durable.is_replay());
  }
  runs.report_end();
  durable.finish(context.plan.replicates, outcome);
  if (durable.is_shard()) return;
  std::move(tables).record(outcome);
  record_statement(context, rows[0], outcome);
}

}  // namespace

Outcome run_mse(const LoadedStudy& study, const std::filesystem::path& from, Processors& processors) {
  std::optional<models::Problem> declared = study.model->declare(models::Gaps::kKeep);
  MsePlan plan(study, *declared);
  const io::Value references = reference_settings(study, *declared->advice);
  declared.reset();  // It served only to refuse bad settings before the fit, and can take tens of megabytes.
  return run_on_fitted_model(
      "mse", study, plan.settings, from, processors, [&](const FittedModel& model, Outcome& outcome) {
        outcome.set_in_force("reference_points", references);
        outcome.set_in_force("mse", plan.settings);
        record_advice_inputs(*plan.inputs, outcome);
        for (const std::string& warning : plan.inputs->warnings()) outcome.warnings.push_back(warning);
        const io::Value options = deciding_options(plan, from, outcome);
        outcome.summary.set("estimators", options["estimators"]);
        DurableRun durable(processors, outcome.summary, options);
        if (processors.resumes_first_release()) plan.keep_first_release();
        const Vocabulary vocabulary{estimated_references(model, references).points, plan.settings["constants"],
                                    model.roles()};
        LoopContext context{model, plan, references, vocabulary, processors};
        evaluate(context, durable, outcome);
        if (processors.resumes_first_release()) {
          outcome.warnings.emplace_back(
              "some replicates were stored by version 0.1.1, whose faults in advice are listed in advice.md. If one "
              "applies to this study, start again with --force.");
        }
        for (const auto& [refitted, estimator] : context.estimators) {
          if (estimator->optimum() != nullptr && !estimator->optimum()->fit.converged())
            outcome.warnings.push_back(
                fmt::format("the estimator '{}' does not converge on the real data, so its refits started cold.",
                            std::ranges::find_if(plan.procedures, [&file = refitted](const Procedure& one) {
                              return one.refits && one.study_file == file;
                            })->study->title));
        }
      });
}

}  // namespace shoal::studies
