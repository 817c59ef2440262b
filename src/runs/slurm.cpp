#include "runs/slurm.hpp"

#include <algorithm>
#include <chrono>
#include <map>
#include <optional>
#include <set>
#include <stdexcept>
#include <utility>

#include <fmt/format.h>

#include "io/json.hpp"
#include "io/result_folder.hpp"
#include "io/text.hpp"
#include "platform/process.hpp"
#include "runs/sbatch_options.hpp"
#include "runs/shards.hpp"

namespace shoal::runs {
namespace {

namespace fs = std::filesystem;

/// Format 2 added each array's offset, which shard.sh takes as its argument.
constexpr int kSubmissionFormat = 2;
constexpr const char* kArrayName = "shoal-shards";
constexpr const char* kMergeName = "shoal-merge";

fs::path record_file(const fs::path& out) { return out / "slurm" / "submission.json"; }

io::Value read_record(const fs::path& out) {
  io::Value record = io::parse_json(io::read_whole_file(record_file(out))).value_or(io::Value());
  if (!record.is_table())
    io::refuse({out.string()},
               "nothing was submitted for this folder. Give the --out folder of an earlier 'shoal submit'.");
  record.locate({record_file(out).string()});
  if (record.require("format").big_whole() > kSubmissionFormat) record["format"].expected("1 or 2. Use a newer shoal");
  return record;
}

/// As one word of a POSIX shell, whatever it holds.
std::string shell_word(const std::string& text) {
  std::string word = "'";
  for (const char letter : text) word += letter == '\'' ? std::string("'\\''") : std::string(1, letter);
  return word + "'";
}

std::string shell_line(std::vector<std::string> words) {
  for (std::string& word : words) word = shell_word(word);
  return io::join(words, " ");
}

std::string ask_slurm(const std::vector<std::string>& arguments) {
  platform::Process process({arguments});
  const std::optional<platform::Ending> ending = process.wait(std::chrono::minutes(5));
  if (ending && ending->ok()) return process.output();
  throw std::runtime_error(ending && ending->status == platform::Process::kNotFound
                               ? arguments[0] + " was not found. Run this on a machine that has Slurm."
                               : fmt::format("{} failed: {}\nMend that, and go on with 'shoal submit --resume DIR'.",
                                             arguments[0], io::trim(process.output())));
}

/// The record's jobs that Slurm still has, be they only ending, each with its array tasks. The name guards against a
/// reused number.
std::map<std::string, std::set<int>> still_queued(const io::Value& jobs, const std::string& name) {
  std::map<std::string, std::set<int>> found;
  if (jobs.items().empty()) return found;
  // Every state is asked for, so that neither a rare one nor a user's SQUEUE_STATES can hide a job.
  const std::string queue = ask_slurm(
      {"squeue", "--me", "--all", "--states=all", "--noheader", "--array", "--name=" + name, "--format=%F %K %t"});
  for (const std::string& line : io::split(queue, "\n")) {
    const std::vector<std::string> words = io::split(line);
    if (words.size() != 3 || io::is_among(words[2], "BF CA CD DL F NF OOM PR RV TO")) continue;
    const auto is_it = [&](const io::Value& job) { return job.text() == words[0]; };
    if (std::any_of(jobs.items().begin(), jobs.items().end(), is_it))
      found[words[0]].insert(io::parse_whole(words[1]).value_or(0));
  }
  return found;
}

void lay_over(io::Value& record, const Resources& resources) {
  io::Value options = record["options"];
  for (const auto& [name, value] : {std::pair("time", resources.time),
                                    {"account", resources.account},
                                    {"partition", resources.partition},
                                    {"mem", resources.memory},
                                    {"cpus-per-task", resources.cpus},
                                    {"gres", resources.gpus.empty() ? "" : "gpu:" + resources.gpus}}) {
    if (!value.empty()) options.set(name, value);
  }
  record.set("options", options);
  if (!resources.others.empty()) record.set("others", resources.others);
  if (!resources.merge_others.empty()) record.set("merge_others", resources.merge_others);
  if (resources.at_once > 0) record.set("at_once", resources.at_once);
}

/// Empty if it cannot be had, as in a dry run on a machine without Slurm.
std::string slurm_configuration() {
  platform::Process process({{"sh", "-c", "scontrol show config | grep -E '^(MaxArraySize|SchedulerParameters)'"}});
  const std::optional<platform::Ending> ending = process.wait(std::chrono::minutes(1));
  return ending && ending->ok() ? process.output() : "";
}

/// The options that the user gave, for the shards.
std::vector<std::string> stated_options(const io::Value& record) {
  std::vector<std::string> words;
  for (const io::Value& option : record["options"].entries())
    words.push_back(fmt::format("--{}={}", option.key(), option.text()));
  for (const io::Value& other : record["others"].items()) words.push_back(other.text());
  return words;
}

/// Sends a folder's jobs, and keeps its record up to date.
class Sender {
 public:
  Sender(fs::path out, io::Value& record, bool dry_run) : out_(std::move(out)), record_(record), dry_run_(dry_run) {}

  /// A limit holds for each array by itself, so under one an array waits for `earlier` ones.
  std::string send_shards(const ShardArray& array, const std::vector<std::string>& earlier) {
    if (array.offset > 0 && record_["format"].big_whole() == 1)
      io::refuse({out_.string()},
                 "these scripts cannot run more shards than one array holds. Submit again with --force.");
    std::vector<std::string> options = stated_options(record_);
    options.push_back("--array=" + io::join(io::split(io::describe_runs(array.tasks), ", "), ","));
    if (record_["at_once"]) options.back() += fmt::format("%{}", record_["at_once"].big_whole());
    if (record_["at_once"]) await(earlier, options);
    options.insert(options.end(), {(out_ / "slurm" / "shard.sh").string(), std::to_string(array.offset)});
    const std::string job = send({"sbatch"}, kArrayName,
                                 array.offset == 0 ? "shard-%a" : fmt::format("shard-{}+%a", array.offset), options);
    io::Value offsets = record_["offsets"];
    offsets.set(job, array.offset);
    record_.set("offsets", offsets);
    keep("arrays", job);
    return job;
  }

  std::string send_merge(const std::vector<std::string>& arrays) {
    std::vector<std::string> options = without_gpu_options(stated_options(record_));
    for (const io::Value& other : record_["merge_others"].items()) options.push_back(other.text());
    await(arrays, options);
    options.push_back((out_ / "slurm" / "merge.sh").string());
    const std::string job = send(sbatch_without_gpu_variables(), kMergeName, "merge", options);
    keep("merges", job);
    return job;
  }

  std::string account;

 private:
  /// After any ending, so that the merge's log names what is missing.
  static void await(const std::vector<std::string>& jobs, std::vector<std::string>& options) {
    if (!jobs.empty()) options.push_back("--dependency=afterany:" + io::join(jobs, ":"));
  }

  std::string send(std::vector<std::string> words, const std::string& name, const std::string& log,
                   const std::vector<std::string>& options) {
    std::string logs;
    for (const char letter : (out_ / "slurm").string()) logs.append(letter == '%' ? 2 : 1, letter);
    words.insert(words.end(), {"--parsable", "--job-name=" + name, "--open-mode=append",
                               fmt::format("--output={}/{}.log", logs, log)});
    words.insert(words.end(), options.begin(), options.end());
    if (dry_run_) account += shell_line(words) + "\n";
    if (dry_run_) return "JOB";
    io::write_whole_file(record_file(out_), io::to_json(record_));
    // Warnings come before the number, and the cluster's name after it.
    return io::split(io::split("?\n" + ask_slurm(words), "\n").back(), ";").at(0);
  }

  void keep(const char* list, const std::string& job) {
    io::Value jobs = record_[list];
    jobs.push(job);
    record_.set(list, jobs);
    if (!dry_run_) io::write_whole_file(record_file(out_), io::to_json(record_));
  }

  fs::path out_;
  io::Value& record_;
  bool dry_run_;
};

}  // namespace

void prepare_submission(const Submission& submission, bool replace) {
  const fs::path out = fs::absolute(submission.out);
  if (out.string().find_first_of("\\\n") != std::string::npos)
    io::refuse({out.string()},
               "Slurm cannot write logs to a path with a backslash or a line break. Choose another --out.");
  const std::vector<ShardFile> earlier = shards_in({out});
  const bool was_sent = fs::exists(record_file(out)) && read_record(out)["arrays"];
  if (!replace && (!earlier.empty() || was_sent || fs::exists(checkpoint_file(out)))) {
    io::refuse({out.string()},
               "this folder has a run already. Go on with 'shoal submit --resume DIR', or start again with --force.");
  }
  if (was_sent && !still_queued(read_record(out)["arrays"], kArrayName).empty())
    io::refuse({out.string()}, "Slurm still has jobs of this folder. Wait for them, or cancel them.");
  for (const ShardFile& file : earlier) discard_checkpoint(file.path);

  const std::string start = fmt::format("#!/bin/sh\ncd {} || exit 1\nexec {} ", shell_word(fs::current_path().string()),
                                        shell_word(platform::own_executable().string()));
  // The first is set only with --cpus-per-task. The second counts what --exclusive or a GPU brought with it.
  const std::string threads = " --threads \"${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}\"";
  io::write_whole_file(
      out / "slurm" / "shard.sh",
      fmt::format("{}{} --resume --shard \"$((SLURM_ARRAY_TASK_ID + ${{1:-0}}))/{}\"{}\n", start,
                  shell_line(submission.command), submission.shards, submission.states_threads ? "" : threads));
  io::write_whole_file(out / "slurm" / "merge.sh",
                       fmt::format("{}merge {} --force{}\n", start, shell_word(out.string()), threads));
  io::Value record;
  record.set("format", kSubmissionFormat);
  record.set("shards", submission.shards);
  io::write_whole_file(record_file(out), io::to_json(record));
}

std::string submit_missing(const fs::path& folder, const Resources& resources, const std::vector<int>& redone,
                           bool dry_run) {
  const fs::path out = fs::absolute(folder);
  io::Value record = read_record(out);
  lay_over(record, resources);
  const int count = record.require("shards").whole(2, kMostShards);

  // The queue is read first, so that a shard that ends meanwhile is seen in one place or the other.
  std::vector<std::string> awaited;
  std::set<int> queued;
  for (const auto& [job, tasks] : still_queued(record["arrays"], kArrayName)) {
    awaited.push_back(job);
    const io::Value& offset = record["offsets"][job];
    for (const int task : tasks) queued.insert(task + (offset ? offset.whole(0, kMostShards) : 0));
  }
  for (const int shard : redone) {
    if (shard < 1 || shard > count) io::refuse({}, "--redo names shard {}, but they are 1 to {}.", shard, count);
    if (queued.contains(shard))
      io::refuse({}, "shard {} is queued or running, so it cannot be redone. Wait for it, or cancel it.", shard);
  }
  std::vector<ShardFile> files = shards_in({out});
  std::erase_if(files, [&](const ShardFile& file) {
    return queued.contains(file.shard) || std::ranges::count(redone, file.shard) > 0;
  });
  std::vector<int> missing = unfinished_shards(files, count);
  std::erase_if(missing, [&](int shard) { return queued.contains(shard); });
  // An earlier merge must not read a shard while it is made again.
  for (const auto& [job, tasks] : still_queued(dry_run ? io::Value() : record["merges"], kMergeName))
    ask_slurm({"scancel", job});
  for (const int shard : dry_run ? std::vector<int>() : redone) discard_checkpoint(checkpoint_file(out, shard, count));

  Sender sender(out, record, dry_run);
  for (ShardArray array : arrays_for(missing, slurm_configuration())) {
    awaited.push_back(sender.send_shards(array, awaited));
    for (int& task : array.tasks) task += array.offset;
    sender.account += fmt::format("Job {} runs shards {}.\n", awaited.back(), io::describe_runs(array.tasks));
  }
  const std::string merge = sender.send_merge(awaited);
  const std::vector<std::string> options = stated_options(record);
  const auto gives_cores = [](const std::string& word) {
    return word.starts_with("--cpus-per-") || word.starts_with("-c") || word == "--exclusive";
  };
  if (without_gpu_options(options) != options && std::ranges::none_of(options, gives_cores))
    sender.account +=
        "A GPU needs several cores to keep it busy, and Slurm may give each shard only one. Add --cpus 8.\n";
  return sender.account +
         fmt::format("Job {} merges the shards. Logs are in {}.\n", merge, (folder / "slurm").string());
}

}  // namespace shoal::runs
