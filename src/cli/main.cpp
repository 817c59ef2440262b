#include <cstdint>
#include <filesystem>
#include <iostream>
#include <new>
#include <optional>
#include <string>
#include <vector>

#include "cli/allocation.hpp"
#include "cli/invocation.hpp"
#include "cli/long_run.hpp"
#include "cli/progress_bar.hpp"
#include "io/result_folder.hpp"
#include "platform/console.hpp"
#include "runs/shards.hpp"
#include "studies/check/check.hpp"
#include "studies/doctor.hpp"
#include "studies/selftest/selftest.hpp"

namespace shoal::cli {
namespace {

Study load(const Invocation& invocation, const std::string& path) {
  Study study = Study::load(path, invocation.settings);
  if (invocation.most_replicates <= 0) return study;
  if (invocation.command == "selftest")
    studies::require_replicates(invocation.selftest.replicates, invocation.most_replicates);
  if (const io::Value& stated = study.loaded().text.settings[invocation.advice_table]["replicates"])
    studies::require_replicates(stated.whole(1, io::kMaxReplicates), invocation.most_replicates);
  return study;
}

Study estimator_of(const Invocation& invocation, const Study& study) {
  return Study::load(invocation.estimator,
                     std::vector<std::string>(study.loaded().text.confined ? 1 : 0, "confined=true"));
}

int run_dry(const Invocation& invocation) {
  for (const std::string& path : invocation.studies) {
    const Study study = load(invocation, path);
    if (invocation.command == "mse") static_cast<void>(study.loaded().text.settings.require("mse"));
    if (!invocation.estimator.empty()) static_cast<void>(check(estimator_of(invocation, study)));
    for (const std::string& warning : std::vector(check(study).warnings())) std::cerr << "warning: " << warning << '\n';
  }
  if (!invocation.quiet) std::cout << "The command and the study are valid. Nothing was run.\n";
  return kDone;
}

Result run_study(Invocation invocation) {
  ProgressBar bar;
  ProgressFile file(invocation.progress_file);
  invocation.run.progress = [&](const Progress& progress) {
    if (!invocation.quiet) bar.show(progress);
    file.show(progress);
    return platform::stop_signal() == 0;
  };
  if (invocation.command == "compare") {
    return compare({invocation.studies.begin(), invocation.studies.end()}, invocation.settings, invocation.run);
  }
  const Study study = load(invocation, invocation.studies[0]);
  if (invocation.command == "check") return check(study);
  if (invocation.command == "fit")
    return invocation.sample ? sample(study, invocation.run) : fit(study, invocation.run);
  if (invocation.command == "simulate") return simulate(study, invocation.simulate, invocation.run);
  if (invocation.command == "retro") return retro(study, invocation.retro, invocation.run);
  if (invocation.command == "diagnose") return diagnose(study, invocation.diagnose, invocation.run);
  if (invocation.command == "reference-points") return reference_points(study, invocation.advice, invocation.run);
  if (invocation.command == "project") return project(study, invocation.advice, invocation.run);
  if (invocation.command == "mse") return mse(study, invocation.advice, invocation.run);
  if (!invocation.estimator.empty()) invocation.selftest.estimator = estimator_of(invocation, study);
  return selftest(study, invocation.selftest, invocation.run);
}

int run_doctor() {
  const studies::Diagnosis diagnosis = studies::examine_backends(*kernels::make_cuda_system());
  std::cout << "shoal " << version() << "\n\n" << diagnosis.text;
  return diagnosis.healthy ? kDone : kFailed;
}

int run_init(const Invocation& invocation) {
  const std::filesystem::path out = invocation.out;
  const std::string text =
      studies::starter_study(invocation.model, invocation.from, out.parent_path(), invocation.settings);
  if (out.empty()) {
    std::cout << text;
  } else if (std::filesystem::exists(out) && !invocation.force) {
    throw InputError(invocation.out, 0, "this exists already. Choose another --out, or replace it with --force.");
  } else {
    io::write_whole_file(out, text);
  }
  return kDone;
}

std::string language_of(const Invocation& invocation) {
  return invocation.language.empty() ? "en" : invocation.language;
}

int run_report(const Invocation& invocation) {
  write_report(invocation.from, language_of(invocation), invocation.out, invocation.force);
  const std::filesystem::path folder = invocation.out.empty() ? invocation.from : invocation.out;
  if (!invocation.quiet) std::cout << "The report is " << (folder / "report.html").string() << ".\n";
  return kDone;
}

int run(Invocation invocation) {
  if (invocation.command == "report") return run_report(invocation);
  if (invocation.command == "serve") return run_serve(invocation);
  if (invocation.command == "submit") return run_submit(invocation);
  if (invocation.command == "merge") invocation = after_merging(invocation);
  if (invocation.command == "init") return run_init(invocation);
  if (invocation.command == "doctor") return run_doctor();
  Checkpoint& checkpoint = invocation.run.checkpoint;
  // Only results that have a checkpoint beside them can be those of the run that is resumed.
  const bool is_shard = checkpoint.shards > 1;
  const bool replace = invocation.force || (invocation.resume && invocation.run.replay == 0 &&
                                            std::filesystem::exists(runs::checkpoint_file(invocation.out)));
  if (invocation.out.empty() && !invocation.language.empty() && !invocation.dry_run)
    io::refuse({}, "--language is that of the report, which is written only with --out. Add --out DIR.");
  if (!invocation.out.empty()) check_result_folder(invocation.out, replace || is_shard);
  if (invocation.dry_run) return run_dry(invocation);
  if (runs::is_durable(invocation.command) && !invocation.out.empty()) {
    checkpoint = {invocation.out, invocation.force && !invocation.resume, checkpoint.shard, checkpoint.shards,
                  recorded_command(invocation)};
    platform::catch_stop_signals();
  }
  const Result result = run_study(invocation);
  for (const std::string& warning : result.warnings()) std::cerr << "warning: " << warning << '\n';
  if (!invocation.quiet) std::cout << result.text() << std::flush;
  if (is_shard) return result.converged() ? kDone : kNotConverged;
  if (!invocation.out.empty()) {
    result.write(invocation.out, replace, {language_of(invocation), !invocation.no_report});
    if (!invocation.quiet) {
      std::cout << "\nResults are in " << invocation.out
                << (invocation.no_report ? ". 'shoal report' can draw their report.\n" : ". Open report.html there.\n");
    }
  } else if (!invocation.quiet && invocation.command != "check") {
    std::cout << "\nNothing was saved. Add --out DIR for the full results.\n";
  }
  return result.converged() ? kDone : kNotConverged;
}

}  // namespace
}  // namespace shoal::cli

int main(int argc, char** argv) {
  shoal::platform::prepare_program();
  shoal::cli::pool_small_objects();
  try {
    shoal::cli::Invocation invocation{{argv + 1, argv + argc}};
    if (const std::optional<int> status = parse_arguments(invocation)) return *status;
    return shoal::cli::run(invocation);
  } catch (const shoal::Cancelled&) {
    std::cerr << "Stopped. What was finished is kept: run the same command with --resume to go on.\n";
    shoal::platform::end_by_stop_signal();
    return shoal::cli::kFailed;
  } catch (const std::bad_alloc&) {
    std::cerr << "error: there is not enough memory for this job.\n";
    return shoal::cli::kFailed;
  } catch (const shoal::InputError& error) {
    std::cerr << "error: " << error.what() << '\n';
    return shoal::cli::kBadInput;
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return shoal::cli::kFailed;
  }
}
