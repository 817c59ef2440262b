#include "cli/long_run.hpp"

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <iostream>
#include <optional>
#include <stdexcept>
#include <system_error>

#include "io/json.hpp"
#include "platform/cores.hpp"
#include "platform/process.hpp"
#include "platform/system.hpp"
#include "runs/shards.hpp"
#include "runs/slurm.hpp"

namespace shoal::cli {
namespace {

void require_linux(const Invocation& invocation) {
  if (platform::kSystem != platform::System::kLinux)
    io::refuse({}, "'shoal {}' works only on Linux. Run it there, or in WSL2 on Windows.", invocation.command);
}

}  // namespace

std::string recorded_command(const Invocation& invocation) {
  io::Value command;
  command.set("folder", std::filesystem::current_path().string());
  command.set("arguments", invocation.arguments);
  return io::to_json(command);
}

Invocation after_merging(const Invocation& merge) {
  const std::filesystem::path out = std::filesystem::absolute(merge.out.empty() ? merge.folders[0] : merge.out);
  check_result_folder(out, merge.force);
  const io::Value command =
      io::parse_json(runs::merge_shards({merge.folders.begin(), merge.folders.end()}, out, merge.force))
          .value_or(io::Value());
  Invocation whole;
  for (const io::Value& word : command["arguments"].items()) whole.arguments.push_back(word.text());
  std::error_code moved;
  if (command["folder"]) std::filesystem::current_path(command["folder"].text(), moved);
  if (whole.arguments.empty() || moved || parse_arguments(whole) || !runs::is_durable(whole.command) ||
      !std::filesystem::exists(whole.studies[0])) {
    io::refuse({out.string()},
               "the shards are joined, but their study is not where it was. Run their command here, with --resume in "
               "place of --shard.");
  }
  whole.out = out.string();
  whole.resume = true;
  whole.quiet = merge.quiet;
  if (merge.no_report || !merge.language.empty()) {
    whole.no_report = merge.no_report;
    whole.language = merge.language;
  }
  whole.progress_file.clear();
  whole.run = {.seed = whole.run.seed,
               .threads = merge.run.threads,
               .backend = Backend::kCpu,
               .instruction_set = whole.run.instruction_set};
  return whole;
}

int run_submit(const Invocation& invocation) {
  require_linux(invocation);
  if (invocation.folders.empty()) {
    Invocation job{.arguments = invocation.submitted};
    if (job.arguments.empty() || invocation.shards == 0)
      io::refuse({}, "give --shards N, then -- and a command; or --resume DIR.");
    if (const std::optional<int> status = parse_arguments(job)) return *status;
    if (!runs::is_durable(job.command) || job.out.empty() || job.run.checkpoint.shards > 1 || job.run.replay > 0 ||
        job.resume || job.dry_run)
      io::refuse(
          {},
          "submit takes selftest, compare or mse, with --out and without --shard, --replicate, --resume or --dry-run.");
    check_result_folder(job.out, job.force);
    if (invocation.dry_run && job.force)
      io::refuse({}, "--force would discard earlier shards, which a dry run must not do. Leave one out.");
    for (const std::string& study : job.studies) static_cast<void>(check(Study::load(study, job.settings)));
    runs::prepare_submission({job.out, invocation.shards, job.arguments, job.run.threads > 0}, job.force);
    std::cout << runs::submit_missing(job.out, invocation.resources, invocation.redone, invocation.dry_run);
  } else {
    std::cout << runs::submit_missing(invocation.folders[0], invocation.resources, invocation.redone,
                                      invocation.dry_run);
  }
  return kDone;
}

// The server is a program of its own, so that no other command waits for its TLS and compression libraries to load.
int run_serve(const Invocation& invocation) {
  require_linux(invocation);
  const std::filesystem::path server = platform::own_executable().replace_filename("shoal-serve");
  io::Value flags = invocation.service;
  if (flags["threads"].big_whole() == 0)
    flags.set("threads", std::max<std::int64_t>(1, platform::available_cores() / flags["workers"].big_whole()));
  if (!std::filesystem::exists(server))
    throw std::runtime_error("cannot start " + server.string() + ", which is built when cpp-httplib is installed");
  platform::become_program(server, io::to_json(flags));
}

}  // namespace shoal::cli
