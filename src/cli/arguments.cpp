// The commands and their flags.
#include <algorithm>
#include <array>
#include <cstdint>
#include <filesystem>
#include <iostream>
#include <optional>
#include <string>
#include <vector>

#include <fmt/format.h>
#include <CLI/CLI.hpp>

#include "cli/invocation.hpp"
#include "io/limits.hpp"
#include "io/text.hpp"
#include "runs/shards.hpp"
#include "studies/study.hpp"

namespace shoal::cli {
namespace {

/// An option whose words are the enumerators, in order.
template <class Enum>
void add_choice(CLI::App& command, const std::string& flag, Enum& target, const std::vector<std::string>& words,
                const std::string& help) {
  const auto assign = [&target, words](const std::string& word) {
    target = static_cast<Enum>(std::find(words.begin(), words.end(), word) - words.begin());
  };
  command.add_option_function<std::string>(flag, assign, help)
      ->check(CLI::IsMember(words))
      ->default_str(words[static_cast<std::size_t>(target)]);
}

void add_long_run_flags(CLI::App& command, Invocation& invocation) {
  const char* const group = "Long runs";
  command.add_flag("--resume", invocation.resume, "Go on with the run in --out, or extend it")
      ->needs("--out")
      ->group(group);
  const auto take_shard = [&checkpoint = invocation.run.checkpoint](const std::string& text) {
    const std::vector<std::string> parts = io::split(text, "/");
    checkpoint.shard = parts.size() == 2 ? io::parse_whole(parts[0]).value_or(0) : 0;
    checkpoint.shards = parts.size() == 2 ? io::parse_whole(parts[1]).value_or(0) : 0;
    if (checkpoint.shard < 1 || checkpoint.shard > checkpoint.shards || checkpoint.shards > runs::kMostShards)
      throw CLI::ValidationError("--shard",
                                 fmt::format("give I/N, with I from 1 to N, and N up to {}", runs::kMostShards));
  };
  command.add_option_function<std::string>("--shard", take_shard, "Do only this part, for 'shoal merge' to join")
      ->type_name("I/N")
      ->needs("--out")
      ->group(group);
  if (command.get_name() == "compare") return;
  command.add_option("--replicate", invocation.run.replay, "Replay only this replicate, and write out its data")
      ->check(CLI::Range(std::int64_t{1}, io::kMaxReplicates).description(""))
      ->excludes("--shard")
      ->group(group);
}

CLI::Option* add_config(CLI::App& command, Invocation& invocation) {
  return command.add_option("--config", invocation.config, "Use this SAM configuration")->type_name("FILE");
}

CLI::Option* add_language(CLI::App& command, Invocation& invocation) {
  return command.add_option("--language", invocation.language, "Language of the report")
      ->check(CLI::IsMember({"en", "fr"}))
      ->default_str("en");
}

void add_report_flags(CLI::App& command, Invocation& invocation, const std::string& group) {
  add_language(command, invocation)->group(group);
  command.add_flag("--no-report", invocation.no_report, "Write only the tables; 'shoal report' can draw it later")
      ->excludes("--language")
      ->group(group);
}

void add_study_flags(CLI::App& command, Invocation& invocation) {
  command.add_option("STUDY", invocation.studies, "A TOML study, or a folder of Lowestoft files")
      ->required()
      ->expected(1);
  const char* const shared = "Shared options";
  command.add_option("--set", invocation.settings, "Change a setting of the study; may be repeated")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false)
      ->group(shared);
  add_config(command, invocation)->group(shared);
  command.add_option("--out", invocation.out, "Write the results to this folder")->type_name("DIR")->group(shared);
  command.add_flag("--force", invocation.force, "Replace results that are in that folder")->group(shared);
  add_report_flags(command, invocation, shared);
  command.add_flag("--quiet", invocation.quiet, "Print only warnings and errors")->group(shared);
  command.add_flag("--dry-run", invocation.dry_run, "Only check the command and the study")->group(shared);
  command.add_option("--progress", invocation.progress_file, "Keep the progress in this file, as JSON")
      ->type_name("FILE")
      ->group(shared);
  command.add_option("--max-replicates", invocation.most_replicates, "Refuse a job of more replicates")->group(shared);
  if (runs::is_durable(command.get_name())) add_long_run_flags(command, invocation);
  RunOptions& run = invocation.run;
  command
      .add_option_function<std::int64_t>(
          "--seed", [&run](std::int64_t seed) { run.seed = seed; }, "Seed of all random numbers")
      ->check(CLI::Range(std::int64_t{0}, std::int64_t{1} << 53U).description(""))
      ->default_str("1")
      ->group(shared);
  command.add_option("--threads", run.threads, "CPU threads (default: one on each core)")->group(shared);
  add_choice(command, "--backend", run.backend, {"auto", "cpu", "cuda"}, "Where batches run");
  command.get_option("--backend")->group(shared);
  command.add_option("--device", run.devices, "GPUs to use, such as 0,1 (default: all)")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->group(shared);
  command.add_option("--simd", run.instruction_set, "avx512, avx2, neon or portable (default: the fastest here)")
      ->group(shared);
}

void add_what_to_simulate(CLI::App& command, SelfTestOptions::Simulate& target) {
  add_choice(command, "--simulate", target, {"observations", "all", "bootstrap", "lengths", "indices"},
             "Redraw observations, redraw states too, resample residuals, or redraw one kind of data");
}

void add_simulate(CLI::App& command, Invocation& invocation) {
  add_study_flags(command, invocation);
  command.add_option("--replicate", invocation.simulate.replicate, "Its number")->capture_default_str();
  add_what_to_simulate(command, invocation.simulate.simulate);
}

void add_selftest(CLI::App& command, Invocation& invocation) {
  add_study_flags(command, invocation);
  SelfTestOptions& test = invocation.selftest;
  command.add_option("--replicates", test.replicates, "How many data sets")->capture_default_str();
  add_what_to_simulate(command, test.simulate);
  add_choice(command, "--start", test.start, {"parent", "default"}, "Start refits from the fit, or from start values");
  command.add_flag("--coverage", test.coverage, "Find how often intervals hold the truth (slower)");
  command.add_flag("--keep-missing", test.keep_missing, "Do not simulate the cells that the real data lack");
  command.add_option("--estimator", invocation.estimator, "Fit this other study to the simulated data")
      ->type_name("STUDY");
}

void add_retro(CLI::App& command, Invocation& invocation) {
  add_study_flags(command, invocation);
  command.add_option("--peels", invocation.retro.peels, "How many years to peel")->capture_default_str();
  command.add_option("--lag", invocation.retro.lag, "Take rho this many years before each peel's last")
      ->capture_default_str();
  command.add_flag("--same-year", invocation.retro.same_year,
                   "Cut all fleets at one year, not each fleet's own last years");
}

void add_diagnose(CLI::App& command, Invocation& invocation) {
  add_study_flags(command, invocation);
  DiagnoseOptions& diagnose = invocation.diagnose;
  command.add_option("--only", diagnose.only, "Some of residuals, leave-out, hindcast, jitter, profiles")
      ->delimiter(',')
      ->allow_extra_args(false);
  command.add_option("--peels", diagnose.peels, "Years of hindcast")->capture_default_str();
  command.add_option("--jitters", diagnose.jitters, "How many scattered starts")->capture_default_str();
  command.add_option("--profile", diagnose.profiles, "Parameters to profile (default: the first of each kind)")
      ->delimiter(',')
      ->allow_extra_args(false);
}

void add_fit(CLI::App& command, Invocation& invocation) {
  add_study_flags(command, invocation);
  command.add_flag("--sample", invocation.sample, "Also draw from the posterior, as a Bayesian model always does");
}

void add_compare(CLI::App& command, Invocation& invocation) {
  add_study_flags(command, invocation);
  command.get_option("STUDY")->expected(1, -1);
}

void add_advice(CLI::App& command, Invocation& invocation) {
  add_study_flags(command, invocation);
  const std::string& name = command.get_name();
  const std::string table = name == "project" ? "projection" : name == "mse" ? "mse" : "reference_points";
  command.callback([&invocation, table] { invocation.advice_table = table; });
  command.add_option("--from", invocation.advice.from, "Use the fit in this result folder")->type_name("DIR");
  command.add_option_function<std::int64_t>(
      "--replicates",
      [&invocation, table](std::int64_t count) {
        invocation.settings.push_back(table + ".replicates=" + std::to_string(count));
      },
      "How many, in place of the study's number");
}

void add_init(CLI::App& command, Invocation& invocation) {
  command.add_option("MODEL", invocation.model, "The model")->required();
  command.add_option("--from", invocation.from, "Say in words what this SAM folder does")->type_name("DIR");
  add_config(command, invocation)->needs("--from");
  command.add_option("--out", invocation.out, "Write to this file instead of standard output")->type_name("FILE");
  command.add_flag("--force", invocation.force, "Replace that file");
}

void add_merge(CLI::App& command, Invocation& invocation) {
  command.add_option("DIR", invocation.folders, "Folders that hold the shards")->required();
  command.add_option("--out", invocation.out, "Write the results here (default: the first folder)")->type_name("DIR");
  command.add_flag("--force", invocation.force, "Replace results that are in that folder");
  command.add_flag("--quiet", invocation.quiet, "Print only warnings and errors");
  command.add_option("--threads", invocation.run.threads, "CPU threads (default: one on each core)");
  add_report_flags(command, invocation, "Options");
}

void add_report(CLI::App& command, Invocation& invocation) {
  command.add_option("DIR", invocation.from, "A folder of results")->required();
  add_language(command, invocation);
  command.add_option("--out", invocation.out, "Write the report here, and leave the folder's own as it is")
      ->type_name("DIR");
  command.add_flag("--force", invocation.force, "Replace a report that is in that other folder")->needs("--out");
  command.add_flag("--quiet", invocation.quiet, "Print only errors");
}

void add_submit(CLI::App& command, Invocation& invocation) {
  runs::Resources& resources = invocation.resources;
  command.add_option("COMMAND", invocation.submitted, "After --, a selftest, compare or mse with its --out");
  command.add_option("--shards", invocation.shards, "How many array tasks")->check(CLI::Range(2, runs::kMostShards));
  command.add_option("--resume", invocation.folders, "Send only what this earlier run lacks")
      ->type_name("DIR")
      ->expected(1)
      ->allow_extra_args(false)
      ->excludes("--shards")
      ->excludes("COMMAND");
  command.add_option("--time", resources.time, "Time limit of each job, as 2:00:00");
  command.add_option("--account", resources.account, "Account to charge");
  command.add_option("--partition", resources.partition, "Partition to run in");
  command.add_option("--cpus", resources.cpus, "Cores for each job");
  command.add_option("--memory", resources.memory, "Memory for each job, as 4G");
  command.add_option("--gpus", resources.gpus, "GPUs for each shard, as 1 or a100:1");
  command.add_option("--sbatch", resources.others, "Any other option, as --sbatch=--qos=long; may be repeated")
      ->allow_extra_args(false);
  command.add_option("--merge-sbatch", resources.merge_others, "The same for the merge alone, which asks for no GPU")
      ->allow_extra_args(false);
  command.add_option("--at-once", resources.at_once, "The most shards that may run at a time")
      ->check(CLI::Range(1, runs::kMostShards));
  command.add_option("--redo", invocation.redone, "With --resume, shards to discard and make again, as 3,17")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->needs("--resume");
  command.add_flag("--dry-run", invocation.dry_run, "Write the scripts and show the commands, but send nothing");
}

void add_serve(CLI::App& command, Invocation& invocation) {
  const auto add = [&]<class Type>(const std::string& name, const Type& initial, const std::string& help) {
    const auto keep = [&flags = invocation.service, name](const Type& value) { flags.set(name, value); };
    if (name != "token-file") keep(initial);
    return command.add_option_function<Type>("--" + name, keep, help)->allow_extra_args(false);
  };
  const auto add_text = [&](const std::string& name, const std::string& initial, const std::string& help) {
    return add(name, initial, help)->default_str(initial);
  };
  const auto add_whole = [&](const std::string& name, int initial, int least, int most, const std::string& help) {
    add(name, initial, help)->check(CLI::Range(least, most).description(""))->default_str(std::to_string(initial));
  };
  constexpr int kAny = 1'000'000'000;
  add_text("folder", "shoal-jobs", "Where the queue, uploads and results are kept");
  add_text("host", "127.0.0.1", "Address to listen on; any but loopback needs a token");
  add_whole("port", 8470, 0, 65'535, "Port; 0 takes a free one");
  add_text("token-file", "", "File whose first line is the token (default: $SHOAL_TOKEN)");
  add("allow-host", std::vector<std::string>(), "A name that clients know the server by; may be repeated");
  add_whole("workers", 1, 1, 1024, "Jobs that run at once");
  add_whole("threads", 0, 0, 4096, "Threads for each job; 0 shares out the cores");
  add_whole("memory", 4096, 16, kAny, "MB of memory for each job");
  add_text("backend", "auto", "Where batches run")->check(CLI::IsMember({"auto", "cpu", "cuda"}));
  add("device", std::vector<int>(), "GPUs to deal out to the workers, such as 0,1")->delimiter(',');
  add_whole("max-upload", 32, 1, 1024, "MB in one upload");
  add_whole("max-queue", 1000, 1, kAny, "Jobs that may wait");
  add_whole("max-replicates", 1'000'000, 1, kAny, "Replicates in one job");
  add_whole("max-seconds", 604'800, 1, kAny, "Time that a job may run without a restart");
  add_whole("max-file", 8192, 1, kAny, "MB in one file that a job writes");
}

struct Command {
  const char* name;
  const char* help;
  const char* example;
  void (*add_flags)(CLI::App&, Invocation&);
};

constexpr std::array<Command, 17> kCommands{
    {{"fit", "Estimate, with uncertainty", "data/cod-4x5y/sam.toml --out results/fit", add_fit},
     {"selftest", "Simulate data from the fit, and fit each set",
      "data/cod-4x5y/sam.toml --replicates 1000 --out results/selftest", add_selftest},
     {"simulate", "Write out the data of one replicate of a self-test",
      "data/cod-4x5y/sam.toml --replicate 417 --out results/replicate", add_simulate},
     {"retro", "Refit without the last years, and give Mohn's rho",
      "data/cod-4x5y/sam.toml --peels 7 --out results/retro", add_retro},
     {"diagnose", "Residuals, leave-out, hindcast, jitter and profiles",
      "data/cod-4x5y/sam.toml --only residuals,jitter --out results/diagnose", add_diagnose},
     {"compare", "Fit several studies, or one study's scenarios, side by side",
      "data/cod-4x5y/scenarios.toml --out results/compare", add_compare},
     {"reference-points", "Per-recruit, MSY and limit reference points",
      "data/cod-4x5y/sam.toml --out results/reference-points", add_advice},
     {"project", "Project the stock under catch options, with risks", "data/cod-4x5y/sam.toml --out results/project",
      add_advice},
     {"mse", "Test management procedures in a closed loop", "data/cod-4x5y/mse.toml --replicates 20 --out results/mse",
      add_advice},
     {"check", "Validate a study, and show what became of each input", "data/cod-4x5y/sam.toml", add_study_flags},
     {"report", "Draw the report of saved results again", "results/fit --language fr --out results/fit-fr", add_report},
     {"init", "Write a commented study", "sam --out study.toml", add_init},
     {"doctor", "List the back ends, and test each against the CPU", "", nullptr},
     {"serve", "Run a job server with a web page", "--folder jobs --workers 2", add_serve},
     {"submit", "Send a run to Slurm, as an array of shards and a merge",
      "--shards 20 --time 2:00:00 -- mse study.toml --out results/mse", add_submit},
     {"merge", "Join the shards of a run, and write its results", "results/selftest", add_merge},
     {"completion", "Print a script that completes commands in bash", "> ~/.shoal-completion", nullptr}}};

/// Making every command and its flags would be a noticeable part of a short run, so only those that may be needed are
/// made.
void add_commands(CLI::App& app, Invocation& invocation) {
  const auto is_named = [&words = invocation.arguments](const char* name) {
    return std::find(words.begin(), words.end(), name) != words.end();
  };
  const std::string first = invocation.arguments.empty() ? "" : invocation.arguments[0];
  const bool is_settled = first != "completion" && std::ranges::count(kCommands, first, &Command::name) > 0;
  for (const auto& [name, help, example, add_flags] : kCommands) {
    if (is_settled && name != first) continue;
    CLI::App& command = *app.add_subcommand(name, help)->footer(fmt::format("Example:\n  shoal {} {}", name, example));
    if (add_flags != nullptr && (is_named(name) || is_named("completion"))) add_flags(command, invocation);
  }
}

/// For bash, and for zsh after bashcompinit. Whatever is not a command or a flag is completed as a file.
std::string completion_script(const CLI::App& app) {
  std::string commands;
  std::string cases;
  for (const CLI::App* command : app.get_subcommands({})) {
    std::string flags;
    for (const CLI::Option* option : command->get_options())
      flags += option->get_lnames().empty() ? "" : " --" + option->get_lnames()[0];
    commands += " " + command->get_name();
    cases += fmt::format("    {}) words='{}' ;;\n", command->get_name(), flags.substr(1));
  }
  return fmt::format(R"sh(_shoal() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} words=
  [[ $word == -* ]] && case ${{COMP_WORDS[1]}} in
{}  esac
  ((COMP_CWORD == 1)) && words='--help --version{}'
  COMPREPLY=($(compgen -W "$words" -- "$word"))
}}
complete -o default -F _shoal shoal
)sh",
                     cases, commands);
}

}  // namespace

std::optional<int> parse_arguments(Invocation& invocation) {
  CLI::App app("Fish stock assessment in batches.", "shoal");
  app.set_version_flag("--version", "shoal " + std::string(version()));
  app.allow_windows_style_options(false);  // Or on Windows a path that starts with a slash would be a flag.
  app.require_subcommand(1);
  app.footer("Exit status: 0 done, 2 bad input, 3 the main fit did not converge, 1 anything else.");
  add_commands(app, invocation);
  try {
    app.parse(std::vector(invocation.arguments.rbegin(), invocation.arguments.rend()));
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0) return app.exit(error);
    if (app.get_subcommands().empty()) {
      std::cerr << "error: give one of the commands below.\n\n" << app.help();
    } else {
      std::cerr << "error: " << error.what() << ". See 'shoal " << app.get_subcommands()[0]->get_name()
                << " --help'.\n";
    }
    return kBadInput;
  }
  invocation.command = app.get_subcommands()[0]->get_name();
  if (!invocation.config.empty()) {
    // Several studies may be in several folders, and an absolute path holds for all.
    const bool is_shared = invocation.studies.size() > 1 && std::filesystem::exists(invocation.config);
    invocation.settings.push_back(
        is_shared ? "sam.config=" + io::Value(std::filesystem::absolute(invocation.config).string()).to_toml()
                  : studies::config_assignment(invocation.studies.empty() ? invocation.from : invocation.studies[0],
                                               invocation.config));
  }
  if (invocation.command != "completion") return std::nullopt;
  std::cout << completion_script(app);
  return kDone;
}

}  // namespace shoal::cli
