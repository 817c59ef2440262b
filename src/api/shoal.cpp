#include "shoal/shoal.hpp"

#include <algorithm>
#include <filesystem>
#include <iterator>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "io/json.hpp"
#include "io/result_folder.hpp"
#include "report/report.hpp"
#include "studies/advice/project.hpp"
#include "studies/advice/reference_points.hpp"
#include "studies/bayes/bayes.hpp"
#include "studies/check/check.hpp"
#include "studies/compare/compare.hpp"
#include "studies/diagnose/diagnose.hpp"
#include "studies/fit/estimator.hpp"
#include "studies/mse/mse.hpp"
#include "studies/retro/retro.hpp"
#include "studies/selftest/selftest.hpp"
#include "studies/selftest/simulate.hpp"

namespace shoal {
namespace {

std::vector<io::ResultFile> report_files(const report::Results& results, const report::Language& language) {
  std::vector<io::ResultFile> files;
  for (auto& page : report::render_report(results, language))
    files.push_back({page.first, [content = std::move(page.second)](std::ostream& stream) { stream << content; }});
  return files;
}

}  // namespace

Study Study::load(const std::filesystem::path& path, const std::vector<std::string>& settings) {
  return Study(std::make_shared<studies::LoadedStudy>(studies::load_study(studies::read_study(path, settings))));
}

Result::Result(studies::Outcome outcome) {
  // These come last, so that the verdict keeps its place for scripts. 'check' has them in its account.
  if (outcome.summary["command"].text() != "check") outcome.text += "\n" + outcome.choices_text();
  outcome_ = std::make_shared<studies::Outcome>(std::move(outcome));
}

bool Result::converged() const { return outcome_->converged; }
const std::string& Result::text() const { return outcome_->text; }
const std::vector<std::string>& Result::warnings() const { return outcome_->warnings; }
std::string Result::summary_json() const { return io::to_json(outcome_->full_summary()); }
const std::vector<Table>& Result::tables() const { return outcome_->tables; }

const Table& Result::table(std::string_view name) const {
  if (const Table* found = outcome_->find(name)) return *found;
  throw std::out_of_range(fmt::format("the result has no table '{}'", name));
}

void Result::write(const std::filesystem::path& folder, bool replace) const { write(folder, replace, {}); }

void Result::write(const std::filesystem::path& folder, bool replace, const ReportOptions& report) const {
  std::vector<io::ResultFile> files;
  for (const Table& one : tables()) {
    files.push_back({one.name + ".csv", [&](std::ostream& stream) { io::write_csv(one, stream, outcome_->threads); }});
  }
  const report::Language language(report.language);
  if (report.wanted) std::ranges::move(report_files(report::Results(*outcome_), language), std::back_inserter(files));
  io::write_result_folder(folder, replace, std::move(files), outcome_->full_summary());
}

void check_result_folder(const std::filesystem::path& folder, bool replace) {
  io::check_result_folder(folder, replace);
}

void write_report(const std::filesystem::path& folder, const std::string& language,
                  const std::filesystem::path& elsewhere, bool replace) {
  const report::Results results(folder);
  std::vector<io::ResultFile> files;
  try {
    files = report_files(results, report::Language(language));
  } catch (const std::out_of_range&) {
    io::refuse({folder.string()}, "a table here is not as shoal wrote it. Restore it, or run the command again.");
  }
  std::error_code absent;
  if (elsewhere.empty() || std::filesystem::equivalent(folder, elsewhere, absent)) {
    io::replace_report(folder, files, results.summary);
  } else {
    io::write_report_alone(elsewhere, replace, files);
  }
}

Result check(const Study& study) { return Result(studies::run_check(study.loaded())); }

Result sample(const Study& study, const RunOptions& options) {
  studies::Processors processors(options);
  return Result(studies::run_sample(study.loaded(), processors));
}

Result fit(const Study& study, const RunOptions& options) {
  studies::Processors processors(options);
  return Result(studies::run_on_fit("fit", study.loaded(), processors));
}

Result selftest(const Study& study, const SelfTestOptions& test, const RunOptions& options) {
  studies::Processors processors(options);
  return Result(studies::run_selftest(study.loaded(), test, processors));
}

Result simulate(const Study& study, const SimulateOptions& simulate, const RunOptions& options) {
  studies::Processors processors(options);
  return Result(studies::run_simulate(study.loaded(), simulate, processors));
}

Result retro(const Study& study, const RetroOptions& retro, const RunOptions& options) {
  studies::Processors processors(options);
  return Result(studies::run_retro(study.loaded(), retro, processors));
}

Result diagnose(const Study& study, const DiagnoseOptions& diagnose, const RunOptions& options) {
  studies::Processors processors(options);
  return Result(studies::run_diagnose(study.loaded(), diagnose, processors));
}

Result reference_points(const Study& study, const AdviceOptions& advice, const RunOptions& options) {
  studies::Processors processors(options);
  return Result(studies::run_reference_points(study.loaded(), advice.from, processors));
}

Result project(const Study& study, const AdviceOptions& advice, const RunOptions& options) {
  studies::Processors processors(options);
  return Result(studies::run_project(study.loaded(), advice.from, processors));
}

Result mse(const Study& study, const AdviceOptions& advice, const RunOptions& options) {
  studies::Processors processors(options);
  return Result(studies::run_mse(study.loaded(), advice.from, processors));
}

Result compare(const std::vector<std::filesystem::path>& studies, const std::vector<std::string>& settings,
               const RunOptions& options) {
  studies::Processors processors(options);
  return Result(studies::run_compare(studies, settings, processors));
}

}  // namespace shoal
