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
#include "runs/process.hpp"
#include "runs/shards.hpp"

namespace shoal::runs {
namespace {

namespace fs = std::filesystem;

constexpr int kSubmissionFormat = 1;
constexpr const char* kArrayName = "shoal-shards";
constexpr const char* kMergeName = "shoal-merge";

fs::path record_file(const fs::path& out) { return out / "slurm" / "submission.json"; }

io::Value read_record(const fs::path& out) {
  io::Value record = io::parse_json(io::read_whole_file(record_file(out))).value_or(io::Value());
  if (!record.is_table())
    io::refuse({out.string()},
               "nothing was submitted for this folder. Give the --out folder of an earlier 'shoal submit'.");
  record.locate({record_file(out).string()});
  if (record.require("format").big_whole() > kSubmissionFormat) record["format"].expected("1. Use a newer shoal");
  return record;
}

std::string shell_line(std::vector<std::string> words) {
  for (std::string& word : words) word = shell_word(word);
  return io::join(words, " ");
}

std::string ask_slurm(const std::vector<std::string>& arguments) {
  Process process({arguments});
  const std::optional<Ending> ending = process.wait(std::chrono::minutes(5));
  if (ending && ending->ok()) return process.output();
  throw std::runtime_error(ending && ending->status == Process::kNotFound
                               ? arguments[0] + " was not found. Run this on a machine that has Slurm."
                               : fmt::format("{} failed: {}\nMend that, and go on with 'shoal submit --resume DIR'.",
                                             arguments[0], io::trim(process.output())));
}

/// The record's jobs that Slurm still has, each with its array tasks. The name guards against a reused number.
std::map<std::string, std::set<int>> still_queued(const io::Value& jobs, const std::string& name) {
  std::map<std::string, std::set<int>> found;
  if (jobs.items().empty()) return found;
  for (const std::string& line : io::split(ask_slurm({"squeue", "--me", "--noheader", "--array", "--name=" + name,
                                                      "--states=PD,CF,R,S", "--format=%F %K"}),
                                           "\n")) {
    const std::vector<std::string> words = io::split(line);
    const auto is_it = [&](const io::Value& job) { return words.size() == 2 && job.text() == words[0]; };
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
}

std::vector<std::string> sbatch_command(const fs::path& out, const io::Value& record, bool is_merge) {
  std::string logs;
  for (const char letter : (out / "slurm").string()) logs.append(letter == '%' ? 2 : 1, letter);
  std::vector<std::string> words{"sbatch", "--parsable",
                                 fmt::format("--job-name={}", is_merge ? kMergeName : kArrayName), "--open-mode=append",
                                 fmt::format("--output={}/{}.log", logs, is_merge ? "merge" : "shard-%a")};
  for (const io::Value& option : record["options"].entries()) {
    if (!is_merge || option.key() != "gres") words.push_back(fmt::format("--{}={}", option.key(), option.text()));
  }
  for (const io::Value& other : record["others"].items()) words.push_back(other.text());
  return words;
}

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

  const std::string start =
      fmt::format("#!/bin/sh\ncd {} || exit 1\nexec {} ", shell_word(fs::current_path()), shell_word(own_executable()));
  const std::string threads = " --threads \"${SLURM_CPUS_PER_TASK:-1}\"";
  io::write_whole_file(out / "slurm" / "shard.sh", fmt::format("{}{} --resume --shard \"$SLURM_ARRAY_TASK_ID/{}\"{}\n",
                                                               start, shell_line(submission.command), submission.shards,
                                                               submission.states_threads ? "" : threads));
  io::write_whole_file(out / "slurm" / "merge.sh",
                       fmt::format("{}merge {} --force{}\n", start, shell_word(out), threads));
  io::Value record;
  record.set("format", kSubmissionFormat);
  record.set("shards", submission.shards);
  io::write_whole_file(record_file(out), io::to_json(record));
}

std::string submit_missing(const fs::path& folder, const Resources& resources, bool dry_run) {
  const fs::path out = fs::absolute(folder);
  io::Value record = read_record(out);
  lay_over(record, resources);
  std::string account;
  const auto send = [&](bool is_merge, const std::string& option) -> std::string {
    std::vector<std::string> words = sbatch_command(out, record, is_merge);
    if (!option.empty()) words.push_back(option);
    words.push_back(out / "slurm" / (is_merge ? "merge.sh" : "shard.sh"));
    if (dry_run) account += shell_line(words) + "\n";
    if (dry_run) return "JOB";
    io::write_whole_file(record_file(out), io::to_json(record));
    // Warnings come before the number, and the cluster's name after it.
    std::string job = io::split(io::split("?\n" + ask_slurm(words), "\n").back(), ";").at(0);
    io::Value jobs = record[is_merge ? "merges" : "arrays"];
    jobs.push(job);
    record.set(is_merge ? "merges" : "arrays", jobs);
    io::write_whole_file(record_file(out), io::to_json(record));
    return job;
  };

  // The queue is read first, so that a shard that ends meanwhile is seen in one place or the other.
  const std::map<std::string, std::set<int>> queued = still_queued(record["arrays"], kArrayName);
  std::vector<int> missing = unfinished_shards(shards_in({out}), record.require("shards").whole(2, kMostShards));
  std::vector<std::string> awaited;
  for (const auto& [job, tasks] : queued) {
    awaited.push_back(job);
    std::erase_if(missing, [&tasks = tasks](int shard) { return tasks.contains(shard); });
  }
  if (!missing.empty()) {
    awaited.push_back(send(false, "--array=" + io::join(io::split(io::describe_runs(missing), ", "), ",")));
    account += fmt::format("Job {} runs shards {}.\n", awaited.back(), io::describe_runs(missing));
  }
  for (const auto& [job, tasks] : still_queued(dry_run ? io::Value() : record["merges"], kMergeName))
    ask_slurm({"scancel", job});
  // After any ending, so that the merge's log names what is missing.
  const std::string merge = send(true, awaited.empty() ? "" : "--dependency=afterany:" + io::join(awaited, ":"));
  return account + fmt::format("Job {} merges the shards. Logs are in {}.\n", merge, (folder / "slurm").string());
}

}  // namespace shoal::runs
