// A run as a Slurm job array of shards, and a job that merges them.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace shoal::runs {

struct Resources {
  std::string time, account, partition, memory, gpus, cpus;  ///< as sbatch takes them; empty for its default
  std::vector<std::string> others;                           ///< further options of sbatch
  std::vector<std::string> merge_others;                     ///< the same for the merge alone, which come last
  int at_once = 0;                                           ///< the most shards that may run; 0 for no limit
};

struct Submission {
  std::filesystem::path out;
  int shards = 0;
  std::vector<std::string> command;  ///< shoal's arguments, from the present folder, without --shard
  bool states_threads = false;
};

/// Writes the job scripts under `out`/slurm. Refuses a folder that has shards or scripts already, unless `replace`.
void prepare_submission(const Submission& submission, bool replace);

/// Sends the shards that are neither finished nor in the queue, and the merge. `resources` are laid over those of
/// earlier calls. The shards in `redone` are discarded first. A shard that is in the queue is not even read. Gives an
/// account for people. A dry run sends and discards nothing, and gives the commands.
std::string submit_missing(const std::filesystem::path& folder, const Resources& resources,
                           const std::vector<int>& redone, bool dry_run);

}  // namespace shoal::runs
