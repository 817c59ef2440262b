#include "runs/shards.hpp"

#include <algorithm>
#include <optional>
#include <set>
#include <span>
#include <system_error>
#include <tuple>

#include <fmt/format.h>

#include "io/json.hpp"
#include "io/text.hpp"

namespace shoal::runs {
namespace {

std::optional<std::string> difference_in_identity(const std::string& a, const std::string& b) {
  return io::first_difference(io::parse_json(a).value_or(io::Value()), io::parse_json(b).value_or(io::Value()));
}

void require_one_run(const std::vector<ShardFile>& files) {
  Ledger first(files[0].path, Access::kRead);
  for (const ShardFile& file : std::span(files).subspan(1)) {
    Ledger other(file.path, Access::kRead);
    std::optional<std::string> change =
        difference_in_identity(first.note(kIdentityNote).value_or(""), other.note(kIdentityNote).value_or(""));
    if (!change && first.note(kFinishedNote) != other.note(kFinishedNote)) change = "the number of replicates";
    if (change) {
      io::refuse({file.path.string()},
                 "this is of another run than {}: {} differs. Run the odd one again with --force.",
                 files[0].path.filename().string(), *change);
    }
  }
}

}  // namespace

std::filesystem::path checkpoint_file(const std::filesystem::path& folder, int shard, int shards) {
  return folder / (shards > 1 ? fmt::format("shard-{}-of-{}.sqlite", shard, shards) : "checkpoint.sqlite");
}

void discard_checkpoint(const std::filesystem::path& file) {
  if (!std::filesystem::exists(file)) return;
  if (Database::is_locked(file.string())) refuse_checkpoint_in_use(file);
  std::filesystem::remove(file.string() + "-journal");
  std::filesystem::remove(file);
}

void note_makers(Ledger& ledger, const std::string& makers) {
  const std::vector<std::string> all = io::split(ledger.note(kMakersNote).value_or("") + ";" + makers, ";");
  const std::set distinct(all.begin(), all.end());
  ledger.set_note(kMakersNote, io::join(std::vector(distinct.begin(), distinct.end()), ";"));
}

std::vector<ShardFile> shards_in(const std::vector<std::filesystem::path>& folders) {
  std::vector<ShardFile> files;
  std::error_code absent;
  for (const std::filesystem::path& folder : folders) {
    for (const std::filesystem::directory_entry& entry : std::filesystem::directory_iterator(folder, absent)) {
      const std::vector<std::string> parts = io::split(entry.path().filename().string(), "-.");
      if (parts.size() != 5) continue;
      const ShardFile file{entry.path(), io::parse_whole(parts[1]).value_or(0), io::parse_whole(parts[3]).value_or(0)};
      if (file.shard >= 1 && file.shard <= file.shards && file.shards <= kMostShards &&
          checkpoint_file({}, file.shard, file.shards) == file.path.filename())
        files.push_back(file);
    }
  }
  std::sort(files.begin(), files.end(), [](const ShardFile& a, const ShardFile& b) {
    return std::tie(a.shard, a.path) < std::tie(b.shard, b.path);
  });
  return files;
}

std::vector<int> unfinished_shards(const std::vector<ShardFile>& files, int count) {
  std::set<int> left;
  std::vector<int> damaged;
  for (const int shard : io::Span{1, count}) left.insert(shard);
  for (const ShardFile& file : files) {
    if (file.shards != count) {
      io::refuse({file.path.string()}, "this is of a run in {} shards, beside one in {}. Move the wrong ones away.",
                 file.shards, count);
    }
    const LedgerState state = examine_ledger(file.path);
    if (state == LedgerState::kDamaged) damaged.push_back(file.shard);
    if (state == LedgerState::kReadable && !Ledger(file.path, Access::kRead).note(kFinishedNote).value_or("").empty())
      left.erase(file.shard);
  }
  if (!damaged.empty()) {
    io::refuse(
        {checkpoint_file(files[0].path.parent_path(), damaged[0], count).string()},
        "of {0} shards, these are damaged: {1}. The others are kept. Make these again with 'shoal submit --resume "
        "DIR --redo {2}', or by their own command with --shard {3}/{0} --force.",
        count, io::describe_runs(damaged), fmt::join(damaged, ","), damaged[0]);
  }
  return {left.begin(), left.end()};
}

std::string merge_shards(const std::vector<std::filesystem::path>& folders, const std::filesystem::path& out,
                         bool replace) {
  const std::vector<ShardFile> files = shards_in(folders);
  if (files.empty())
    io::refuse({folders[0].string()}, "there are no shards here. Give the --out folder of a run with --shard.");
  if (const std::vector<int> missing = unfinished_shards(files, files[0].shards); !missing.empty()) {
    io::refuse({folders[0].string()},
               "of {} shards, these are missing or unfinished: {}. Run them with --shard I/{}, or use 'shoal submit "
               "--resume'.",
               files[0].shards, io::describe_runs(missing), files[0].shards);
  }
  require_one_run(files);
  const std::string identity = Ledger(files[0].path, Access::kRead).note(kIdentityNote).value_or("");
  std::filesystem::create_directories(out);
  if (replace) discard_checkpoint(checkpoint_file(out));
  Ledger whole(checkpoint_file(out));
  require_identity(whole, checkpoint_file(out), identity);
  for (const ShardFile& file : files) {
    Ledger shard(file.path, Access::kRead);
    whole.absorb(shard);
    note_makers(whole, shard.note(kMakersNote).value_or(""));
  }
  return Ledger(files[0].path, Access::kRead).note(kCommandNote).value_or("");
}

void require_identity(Ledger& ledger, const std::filesystem::path& file, const std::string& identity) {
  if (const std::optional<std::string> change =
          difference_in_identity(ledger.note(kIdentityNote).value_or(identity), identity)) {
    io::refuse({file.string()},
               "this is the checkpoint of another run: {} differs. Undo the change, choose another --out, or start "
               "again with --force.",
               *change);
  }
  ledger.set_note(kIdentityNote, identity);
}

}  // namespace shoal::runs
