#include "studies/durable_run.hpp"

#include <optional>
#include <set>
#include <vector>

#include <fmt/format.h>

#include "io/json.hpp"
#include "io/text.hpp"
#include "kernels/cpu/cpu_backend.hpp"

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
  std::filesystem::path file = checkpoint_file(checkpoint.folder, checkpoint.shard, checkpoint.shards);
  if (checkpoint.start_over && std::filesystem::exists(file)) {
    if (runs::Database::is_locked(file.string()))
      io::refuse({file.string()}, "another shoal is using this checkpoint. Wait for it, or choose another --out.");
    std::filesystem::remove(file);
    std::filesystem::remove(file.string() + "-journal");
  }
  return file;
}

io::Value identity_of(const RunOptions& run, const io::Value& about, const io::Value& options) {
  const bool is_mse = about["command"].text() == "mse";
  io::Value identity =
      deciding_part(about, is_mse ? std::vector<std::string>{"fit", "sampling", "reference_points", "projection"}
                                  : std::vector<std::string>{"fit", "sampling"});
  identity.set("command", about["command"]);
  identity.set("seed", static_cast<std::int64_t>(run.seed));
  identity.merge(options);
  return io::parse_json(io::to_json(identity)).value_or(io::Value());
}

}  // namespace

std::filesystem::path checkpoint_file(const std::filesystem::path& folder, int shard, int shards) {
  return folder / (shards > 1 ? fmt::format("shard-{}-of-{}.sqlite", shard, shards) : "checkpoint.sqlite");
}

void note_makers(runs::Ledger& ledger, const std::string& makers) {
  const std::vector<std::string> all = io::split(ledger.note("made by").value_or("") + ";" + makers, ";");
  const std::set distinct(all.begin(), all.end());
  ledger.set_note("made by", io::join(std::vector(distinct.begin(), distinct.end()), ";"));
}

DurableRun::DurableRun(const RunOptions& run, const io::Value& about, const io::Value& options)
    : ledger(prepared_file(run)), checkpoint_(run.checkpoint), replay_(run.replay) {
  const io::Value identity = identity_of(run, about, options);
  if (const std::optional<std::string> earlier = ledger.note("identity")) {
    if (const std::optional<std::string> change =
            io::first_difference(io::parse_json(*earlier).value_or(io::Value()), identity)) {
      io::refuse({checkpoint_file(checkpoint_.folder, checkpoint_.shard, checkpoint_.shards).string()},
                 "this is the checkpoint of another run: {} differs. Undo the change, choose another --out, or start "
                 "again with --force.",
                 *change);
    }
  }
  ledger.set_note("finished", "");
  ledger.set_note("command", checkpoint_.command);
  ledger.set_note("identity", io::to_json(identity));
  note_makers(ledger, fmt::format("shoal {} with {}", version(),
                                  run.instruction_set.empty() ? kernels::supported_instruction_sets().front()
                                                              : run.instruction_set));
}

runs::JobRange DurableRun::share_of(std::int64_t count) const {
  if (replay_ > 0) return {replay_, replay_};
  return {count * (checkpoint_.shard - 1) / checkpoint_.shards + 1, count * checkpoint_.shard / checkpoint_.shards};
}

void DurableRun::finish(std::int64_t count, Outcome& outcome) {
  ledger.set_note("finished", std::to_string(count));
  if (const std::vector<std::string> makers = io::split(ledger.note("made by").value_or(""), ";"); makers.size() > 1) {
    outcome.warnings.push_back(fmt::format(
        "parts of this run were made by {}, so they may differ from a run on one machine, if only by rounding.",
        io::join(makers, " and by ")));
  }
  if (is_replay()) outcome.summary.set("replicate", replay_);
  if (!is_shard()) return;
  outcome.summary.set("shard", fmt::format("{}/{}", checkpoint_.shard, checkpoint_.shards));
  outcome.text += fmt::format("\nShard {} of {} has finished its {} of {}. When all have, run 'shoal merge'.\n",
                              checkpoint_.shard, checkpoint_.shards, share_of(count).count(), count);
}

}  // namespace shoal::studies
