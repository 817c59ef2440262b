// What shoal needs to know of Slurm's own options and limits.
#pragma once

#include <string>
#include <vector>

namespace shoal::runs {

/// Options of sbatch without those that ask for GPUs or depend on them, in any of their spellings.
std::vector<std::string> without_gpu_options(const std::vector<std::string>& options);

/// The start of a command that runs sbatch without the variables by which a user's shell asks it for GPUs.
std::vector<std::string> sbatch_without_gpu_variables();

/// Shards that one job array can hold. Its task t runs the shard `offset` + t.
struct ShardArray {
  int offset = 0;
  std::vector<int> tasks;
};

/// `shards` are in order, and `configuration` is what `scontrol show config` prints, or empty for Slurm's defaults.
std::vector<ShardArray> arrays_for(const std::vector<int>& shards, const std::string& configuration);

}  // namespace shoal::runs
