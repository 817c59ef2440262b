#include <filesystem>
#include <iostream>
#include <optional>
#include <string>

#include "cli/invocation.hpp"
#include "cli/progress_bar.hpp"
#include "io/result_folder.hpp"
#include "studies/check.hpp"
#include "studies/doctor.hpp"

namespace shoal::cli {
namespace {

Result run_study(Invocation invocation) {
  ProgressBar bar;
  invocation.run.progress = [&](const Progress& progress) {
    if (!invocation.quiet) bar.show(progress);
    return true;
  };
  if (invocation.command == "compare") {
    return compare({invocation.studies.begin(), invocation.studies.end()}, invocation.settings, invocation.run);
  }
  const Study study = Study::load(invocation.studies[0], invocation.settings);
  if (invocation.command == "check") return check(study);
  if (invocation.command == "fit")
    return invocation.sample ? sample(study, invocation.run) : fit(study, invocation.run);
  if (invocation.command == "simulate") return simulate(study, invocation.simulate, invocation.run);
  if (invocation.command == "retro") return retro(study, invocation.retro, invocation.run);
  if (invocation.command == "diagnose") return diagnose(study, invocation.diagnose, invocation.run);
  if (invocation.command == "reference-points") return reference_points(study, invocation.advice, invocation.run);
  if (invocation.command == "project") return project(study, invocation.advice, invocation.run);
  if (invocation.command == "mse") return mse(study, invocation.advice, invocation.run);
  if (!invocation.estimator.empty()) invocation.selftest.estimator = Study::load(invocation.estimator);
  return selftest(study, invocation.selftest, invocation.run);
}

int run_doctor() {
  const studies::Diagnosis diagnosis = studies::examine_backends(*kernels::make_cuda_system());
  std::cout << "shoal " << version() << "\n\n" << diagnosis.text;
  return diagnosis.healthy ? kDone : kFailed;
}

int run_init(const Invocation& invocation) {
  const std::filesystem::path out = invocation.out;
  const std::string text = studies::starter_study(invocation.model, invocation.from, out.parent_path());
  if (out.empty()) {
    std::cout << text;
  } else if (std::filesystem::exists(out) && !invocation.force) {
    throw InputError(invocation.out, 0, "this exists already. Choose another --out, or replace it with --force.");
  } else {
    io::write_whole_file(out, text);
  }
  return kDone;
}

int run(const Invocation& invocation) {
  if (invocation.command == "init") return run_init(invocation);
  if (invocation.command == "doctor") return run_doctor();
  if (!invocation.out.empty()) check_result_folder(invocation.out, invocation.force);
  const Result result = run_study(invocation);
  for (const std::string& warning : result.warnings()) std::cerr << "warning: " << warning << '\n';
  if (!invocation.quiet) std::cout << result.text() << std::flush;
  if (!invocation.out.empty()) {
    result.write(invocation.out, invocation.force);
    if (!invocation.quiet) std::cout << "\nResults are in " << invocation.out << ". Open report.html there.\n";
  } else if (!invocation.quiet && invocation.command != "check") {
    std::cout << "\nNothing was saved. Add --out DIR for the full results.\n";
  }
  return result.converged() ? kDone : kNotConverged;
}

}  // namespace
}  // namespace shoal::cli

int main(int argc, char** argv) {
  try {
    shoal::cli::Invocation invocation;
    if (const std::optional<int> status = parse_arguments(argc, argv, invocation)) return *status;
    return shoal::cli::run(invocation);
  } catch (const shoal::InputError& error) {
    std::cerr << "error: " << error.what() << '\n';
    return shoal::cli::kBadInput;
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return shoal::cli::kFailed;
  }
}
