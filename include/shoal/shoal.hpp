// shoal's C++ interface: load a study, run it, read the results.
//
//   const shoal::Study study = shoal::Study::load("cod-4x5y/sam.toml");
//   const shoal::Result result = shoal::fit(study);
//   if (result.converged()) use(result.table("series").column("estimate").numbers);
//   result.write("results");
//
// Bad input throws InputError. A fit that does not converge is a result, not an exception. Functions may be called
// from several threads at once, on the same study too. Options may gain fields, so set them by name.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "shoal/errors.hpp"
#include "shoal/table.hpp"

namespace shoal {

namespace studies {
struct LoadedStudy;
struct Outcome;
}  // namespace studies

std::string_view version();

/// A model with its data and settings. Copies share them.
class Study {
 public:
  /// `path` is a TOML file or a folder of Lowestoft files. Each of `settings` is "key=value", laid over the study.
  static Study load(const std::filesystem::path& path, const std::vector<std::string>& settings = {});

  /// Not part of the stable interface.
  [[nodiscard]] const studies::LoadedStudy& loaded() const { return *loaded_; }

 private:
  explicit Study(std::shared_ptr<const studies::LoadedStudy> loaded) : loaded_(std::move(loaded)) {}
  std::shared_ptr<const studies::LoadedStudy> loaded_;
};

struct Progress {
  std::string_view stage;  ///< what is being counted, such as "replicates"; empty, with no total, in brief work
  std::int64_t done = 0;
  std::int64_t total = 0;
};

enum class Backend : std::uint8_t { kAuto, kCpu, kCuda };

/// Where a self-test, a comparison or a closed loop keeps its work as it goes, so that it can be taken up again.
struct Checkpoint {
  /// Empty to keep nothing. A checkpoint that is there already is continued, or refused if it is of another run.
  std::filesystem::path folder;
  bool start_over = false;  ///< discard that one instead
  /// Do only this part, from 1, of so many. The result then has no tables of the jobs.
  int shard = 1;
  int shards = 1;
  std::string command;  ///< kept with it, for `shoal merge`
};

struct RunOptions {
  std::uint64_t seed = 1;
  int threads = 0;  ///< 0 for one on each core. Results do not depend on it.
  Backend backend = Backend::kAuto;
  std::vector<int> devices;     ///< the GPUs to use; empty for all
  std::string instruction_set;  ///< "avx512", "avx2" or "portable"; empty for the fastest
  /// Called often, from one thread at a time. Return false to cancel the run, which then throws Cancelled.
  std::function<bool(const Progress&)> progress;
  Checkpoint checkpoint;
  /// Run only this replicate of a self-test or a closed loop, and add its simulated data to the result.
  std::int64_t replay = 0;
};

struct ReportOptions {
  std::string language = "en";  ///< or "fr"
  bool wanted = true;           ///< if not, write_report can draw it later
};

class Result {
 public:
  /// Not part of the stable interface.
  explicit Result(studies::Outcome outcome);

  /// Whether the main fit converged; in a comparison, whether any did.
  [[nodiscard]] bool converged() const;
  /// A short account for people.
  [[nodiscard]] const std::string& text() const;
  [[nodiscard]] const std::vector<std::string>& warnings() const;
  /// The content of summary.json.
  [[nodiscard]] std::string summary_json() const;
  [[nodiscard]] const std::vector<Table>& tables() const;
  /// Throws std::out_of_range if there is none.
  [[nodiscard]] const Table& table(std::string_view name) const;

  /// Writes the result folder. Refuses one that holds results already, unless `replace`.
  void write(const std::filesystem::path& folder, bool replace = false) const;
  void write(const std::filesystem::path& folder, bool replace, const ReportOptions& report) const;

 private:
  std::shared_ptr<const studies::Outcome> outcome_;
};

/// Throws InputError if Result::write would refuse the folder. Call it before a long run.
void check_result_folder(const std::filesystem::path& folder, bool replace = false);

/// Draws the report of a result folder again, in "en" or "fr", in place of the one that it has. If `elsewhere` is
/// given, the report and its figures go there instead, and replace any that are there only if `replace`.
void write_report(const std::filesystem::path& folder, const std::string& language = "en",
                  const std::filesystem::path& elsewhere = {}, bool replace = false);

/// The data, the settings in force and the parameters, without a fit.
Result check(const Study& study);

/// Estimates with their uncertainty. A Bayesian model is sampled.
Result fit(const Study& study, const RunOptions& options = {});

/// The same, with draws from the posterior whatever the model: without priors of its own, it gets flat ones.
Result sample(const Study& study, const RunOptions& options = {});

struct SelfTestOptions {
  enum class Simulate : std::uint8_t { kObservations, kAll, kBootstrap, kLengths, kIndices };
  enum class Start : std::uint8_t { kParent, kDefault };

  std::int64_t replicates = 100;
  Simulate simulate = Simulate::kObservations;
  Start start = Start::kParent;
  bool coverage = false;           ///< also find each replicate's intervals, at several times the cost
  bool keep_missing = false;       ///< leave cells missing that the real data lack; SAM fills them
  std::optional<Study> estimator;  ///< fit this study to the replicates instead
};

/// Fits the study, simulates data from the fit, and fits each simulated set.
Result selftest(const Study& study, const SelfTestOptions& test, const RunOptions& options = {});

struct SimulateOptions {
  std::int64_t replicate = 1;
  SelfTestOptions::Simulate simulate = SelfTestOptions::Simulate::kObservations;
};

/// The data and the truth of one replicate of a self-test with the same seed.
Result simulate(const Study& study, const SimulateOptions& simulate, const RunOptions& options = {});

struct RetroOptions {
  int peels = 5;
  int lag = 0;             ///< take Mohn's rho this many years before each peel's last
  bool same_year = false;  ///< cut all fleets at one year; SAM takes each fleet's own last years
};

/// Refits without the last years, and Mohn's rho.
Result retro(const Study& study, const RetroOptions& retro, const RunOptions& options = {});

struct DiagnoseOptions {
  /// Any of "residuals", "leave-out", "hindcast", "jitter" and "profiles"; empty for all.
  std::vector<std::string> only;
  int peels = 5;  ///< years of hindcast
  int jitters = 32;
  std::vector<std::string> profiles;  ///< names of parameters; empty for the first of each kind
};

Result diagnose(const Study& study, const DiagnoseOptions& diagnose, const RunOptions& options = {});

struct AdviceOptions {
  std::filesystem::path from;  ///< a result folder whose fit is used, in place of a new one
};

/// Per-recruit, equilibrium and limit reference points, as the study's [reference_points] table asks for them.
Result reference_points(const Study& study, const AdviceOptions& advice = {}, const RunOptions& options = {});

/// The scenarios of the study's [projection] table.
Result project(const Study& study, const AdviceOptions& advice = {}, const RunOptions& options = {});

/// Runs each procedure of the study's [mse] table in each of its scenarios.
Result mse(const Study& study, const AdviceOptions& advice = {}, const RunOptions& options = {});

/// Fits several studies, or the scenarios of one, side by side. `settings` are laid over each, as in Study::load.
/// A run that cannot be read or does not converge is a row of the table "comparison", with the reason.
Result compare(const std::vector<std::filesystem::path>& studies, const std::vector<std::string>& settings = {},
               const RunOptions& options = {});

}  // namespace shoal
