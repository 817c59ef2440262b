#include "studies/durable_run.hpp"

#include <map>
#include <vector>

#include <fmt/format.h>

#include "io/json.hpp"
#include "io/text.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "runs/shards.hpp"

namespace shoal::studies {
namespace {

std::filesystem::path prepared_file(const RunOptions& run) {
  const Checkpoint& checkpoint = run.checkpoint;
  if (checkpoint.shard < 1 || checkpoint.shard > checkpoint.shards)
    io::refuse({}, "there is no shard {} of {}. They are numbered from 1.", checkpoint.shard, checkpoint.shards);
  if (checkpoint.shards > 1 && (checkpoint.folder.empty() || run.replay > 0))
    io::refuse({}, "a shard needs --out, and cannot be a replay.");
  if (checkpoint.folder.empty() || run.replay > 0) return {};
  std::filesystem::create_directories(checkpoint.folder);
  std::filesystem::path file = runs::checkpoint_file(checkpoint.folder, checkpoint.shard, checkpoint.shards);
  if (checkpoint.start_over) runs::discard_checkpoint(file);
  return file;
}

std::string identity_of(const RunOptions& run, const io::Value& about, const io::Value& options) {
  const bool is_mse = about["command"].text() == "mse";
  io::Value identity =
      deciding_part(about, is_mse ? std::vector<std::string>{"fit", "sampling", "reference_points", "projection"}
                                  : std::vector<std::string>{"fit", "sampling"});
  identity.set("command", about["command"]);
  identity.set("seed", static_cast<std::int64_t>(run.seed));
  identity.merge(options);
  return io::to_json(identity);
}

}  // namespace

DurableRun::DurableRun(Processors& processors, const io::Value& about, const io::Value& options)
    : ledger(prepared_file(processors.options())),
      processors_(processors),
      checkpoint_(processors.options().checkpoint),
      replay_(processors.options().replay) {
  const RunOptions& run = processors.options();
  require_identity(ledger, runs::checkpoint_file(checkpoint_.folder, checkpoint_.shard, checkpoint_.shards),
                   identity_of(run, about, options));
  ledger.set_note(runs::kFinishedNote, "");
  ledger.set_note(runs::kCommandNote, checkpoint_.command);
  note_makers(ledger, fmt::format("shoal {} with {}", version(),
                                  run.instruction_set.empty() ? kernels::supported_instruction_sets().front()
                                                              : run.instruction_set));
  processors.keep_in(ledger);
  processors.begin_stored_jobs();
}

/// Parts may differ, as when only a loop's refits suit a GPU. A mixture is where the jobs of one part do.
void DurableRun::record_backends(Outcome& outcome) const {
  std::map<std::string, std::int64_t> totals;
  bool is_mixed = false;
  for (const auto& [part, counts] : ledger.backends()) {
    is_mixed = is_mixed || counts.size() > 1;
    for (const auto& [backend, count] : counts) totals[backend] += count;
  }
  io::Value& stored = outcome.summary.set("stored_backends", io::Value::table());
  std::vector<std::string> words;
  for (const auto& [backend, count] : totals) {
    stored.set(backend, count);
    words.push_back(fmt::format("{} on {}", count, backend));
  }
  if (is_mixed) {
    outcome.warnings.push_back(fmt::format(
        "the stored results were computed by different back ends ({}), so they may differ from a run on one: by "
        "rounding, or by more if a fit has several optima. Give --backend to keep to one.",
        io::join(words)));
  }
}

runs::JobRange DurableRun::share_of(std::int64_t count) const {
  if (replay_ > 0) return {replay_, replay_};
  return {count * (checkpoint_.shard - 1) / checkpoint_.shards + 1, count * checkpoint_.shard / checkpoint_.shards};
}

void DurableRun::finish(std::int64_t count, Outcome& outcome) {
  ledger.set_note(runs::kFinishedNote, std::to_string(count));
  if (const std::vector<std::string> makers = io::split(ledger.note(runs::kMakersNote).value_or(""), ";");
      makers.size() > 1) {
    outcome.warnings.push_back(
        fmt::format("parts of this run were made by {}, so they may differ from a run on one machine: by rounding, or "
                    "by more if the fit has several optima.",
                    io::join(makers, " and by ")));
  }
  record_backends(outcome);
  if (is_replay()) outcome.summary.set("replicate", replay_);
  if (!is_shard()) return;
  outcome.summary.set("shard", fmt::format("{}/{}", checkpoint_.shard, checkpoint_.shards));
  outcome.text += fmt::format("\nShard {} of {} has finished its {} of {}. When all have, run 'shoal merge'.\n",
                              checkpoint_.shard, checkpoint_.shards, share_of(count).count(), count);
}

}  // namespace shoal::studies
