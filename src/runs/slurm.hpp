// A run as a Slurm job array of shards, and a job that merges them.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace shoal::runs {

struct Resources {
  std::string time, account, partition, memory, gpus, cpus;  ///< as sbatch takes them; empty for its default
  std::vector<std::string> others;                           ///< further options of sbatch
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
/// earlier calls. Gives an account for people. A dry run sends nothing, and gives the commands.
std::string submit_missing(const std::filesystem::path& folder, const Resources& resources, bool dry_run);

}  // namespace shoal::runs
