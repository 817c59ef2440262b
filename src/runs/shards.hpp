// The checkpoints in a result folder: one for a whole run, or one for each shard.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "runs/ledger.hpp"

namespace shoal::runs {

// The notes that a checkpoint keeps.
inline constexpr const char* kIdentityNote = "identity";  ///< JSON of all that decides what a job gives
inline constexpr const char* kCommandNote = "command";
inline constexpr const char* kFinishedNote = "finished";  ///< the whole run's count of jobs, once its share is stored
inline constexpr const char* kMakersNote = "made by";
inline constexpr const char* kChoicesNote = "back ends";  ///< JSON of what `--backend auto` chose for each kind of work

inline constexpr int kMostShards = 100'000;

/// Whether a command keeps a checkpoint.
inline bool is_durable(const std::string& command) {
  return command == "selftest" || command == "compare" || command == "mse";
}

std::filesystem::path checkpoint_file(const std::filesystem::path& folder, int shard = 1, int shards = 1);

/// Refuses one that is in use.
void discard_checkpoint(const std::filesystem::path& file);

/// Gives a new ledger this identity, and refuses one that has another.
void require_identity(Ledger& ledger, const std::filesystem::path& file, const std::string& identity);

/// Adds to a ledger's record of the versions and processors that made its jobs.
void note_makers(Ledger& ledger, const std::string& makers);

struct ShardFile {
  std::filesystem::path path;
  int shard = 0;
  int shards = 0;
};

/// In order of shard.
std::vector<ShardFile> shards_in(const std::vector<std::filesystem::path>& folders);

/// Those of `count` that are absent, running or cut short. It only reads, and refuses damaged ones by name.
std::vector<int> unfinished_shards(const std::vector<ShardFile>& files, int count);

/// Joins the shards in these folders as the checkpoint of `out`, and gives the command that made them. Refuses shards
/// that are missing or do not belong together, and a checkpoint of another run unless `replace`.
std::string merge_shards(const std::vector<std::filesystem::path>& folders, const std::filesystem::path& out,
                         bool replace);

}  // namespace shoal::runs
