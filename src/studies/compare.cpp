#include "studies/compare.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <optional>
#include <tuple>
#include <utility>

#include "io/text.hpp"
#include "studies/bayes/bayes.hpp"
#include "studies/fit_tables.hpp"
#include "studies/scenarios.hpp"

namespace shoal::studies {
namespace {

struct ComparedRun {
  Scenario scenario;
  std::exception_ptr bad_input;
  std::string status = "bad_input";
  std::string reason;
  std::optional<Outcome> about;
  double nll = io::kMissing;
  double max_gradient = io::kMissing;
  double parameters = io::kMissing;
  double observations = io::kMissing;
  /// Runs with the same fingerprint are densities of the same numbers, so their likelihoods can be compared.
  std::string fingerprint;
  Table series;
  Table estimates;
  Table single_values;
  double dic = io::kMissing;

  [[nodiscard]] bool converged() const { return status == "converged"; }
  [[nodiscard]] double aic() const { return 2.0 * nll + 2.0 * parameters; }
  [[nodiscard]] double bic() const { return 2.0 * nll + std::log(observations) * parameters; }
};

std::vector<ComparedRun> list_runs(const std::vector<std::filesystem::path>& paths,
                                   const std::vector<std::string>& assignments) {
  std::vector<ComparedRun> runs;
  for (const std::filesystem::path& path : paths) {
    const auto stem = [](const std::filesystem::path& one) {
      return (one.has_filename() ? one : one.parent_path()).stem().string();
    };
    const bool unique =
        std::count_if(paths.begin(), paths.end(), [&](const auto& other) { return stem(other) == stem(path); }) == 1;
    const std::string name = unique ? stem(path) : path.string();
    try {
      const StudyText text = read_study(path, assignments);
      std::vector<Scenario> scenarios = expand_scenarios(text);
      if (scenarios.empty()) runs.push_back({{name, text}});
      for (Scenario& scenario : scenarios) {
        if (paths.size() > 1) scenario.name = name + ": " + scenario.name;
        runs.push_back({std::move(scenario)});
      }
    } catch (const InputError& error) {
      runs.push_back({.scenario = {name, {}}, .bad_input = std::current_exception(), .reason = error.what()});
    }
  }
  return runs;
}

/// The order of the fleets does not count.
std::string fingerprint_of(const std::string& model, const models::Problem& problem) {
  std::vector<std::tuple<int, int, double>> cells;
  for (const models::Observation& cell : problem.observations) {
    if (!cell.missing) cells.emplace_back(cell.year, cell.age, problem.data[cell.value.node().index]);
  }
  // The chance of an interval is not comparable with that of a wider one.
  for (const models::Variate& variate : problem.variates) {
    if (variate.half_width > 0.0) cells.emplace_back(variate.year, variate.age, variate.half_width);
  }
  std::sort(cells.begin(), cells.end());
  std::string text;
  for (const auto& [year, age, value] : cells) text += fmt::format("{} {} {:.9e}\n", year, age, value);
  return model + io::sha256(text);
}

void sample_run(ComparedRun& run, const LoadedStudy& study, Processors& processors) {
  Outcome sampled("compare", study);
  record_posterior(PosteriorRun(study, processors), sampled);
  run.about.emplace("compare", study);
  for (std::size_t i = run.about->warnings.size(); i < sampled.warnings.size() && sampled.converged; ++i)
    run.about->warnings.push_back(run.scenario.name + ": " + sampled.warnings[i]);
  run.status = sampled.summary["status"].text();
  if (!sampled.converged) run.reason = sampled.summary["failure"].text();
  if (sampled.find("series") == nullptr) return;
  run.dic = sampled.summary["dic"].any_number();
  const Table& observations = *sampled.find("observations");
  run.observations = static_cast<double>(observations.rows());
  run.fingerprint = study.model_name;
  for (const double value : observations.column("observed").numbers) run.fingerprint += fmt::format(" {:.9e}", value);
  run.series = *sampled.find("series");
  run.estimates = *sampled.find("parameters");
  run.single_values = *sampled.find("estimates");
}

void fit_run(ComparedRun& run, Processors& processors) {
  if (run.bad_input) return;
  try {
    const LoadedStudy study = load_study(run.scenario.text);
    if (study.model->is_bayesian()) return sample_run(run, study, processors);
    const MainFit main = fit_study(study, processors);
    run.about.emplace("compare", study);
    run.status = status_name(main.fit.status);
    run.reason = explain_failure(main);
    run.nll = main.fit.nll;
    run.max_gradient = main.fit.max_gradient;
    run.parameters = main.problem.estimated_parameter_count();
    run.observations = static_cast<double>(main.problem.observed_count());
    run.fingerprint = fingerprint_of(study.model_name, main.problem);
    run.series = series_table(main);
    run.estimates = parameter_table(main);
    run.single_values = estimate_table(main);
    if (run.converged()) {
      for (const std::string& warning : weak_parameter_warnings(main))
        run.about->warnings.push_back(run.scenario.name + ": " + warning);
    }
  } catch (const InputError& error) {
    run.bad_input = std::current_exception();
    run.reason = error.what();
  }
}

/// The rows of one table of each run, under the run's name and status.
Table stack(const std::string& name, const std::vector<ComparedRun>& runs, Table ComparedRun::* member) {
  Table all = io::make_table(name, {"run", "status"});
  for (const ComparedRun& run : runs) {
    const Table& part = run.*member;
    all.columns[0].text.insert(all.columns[0].text.end(), part.rows(), run.scenario.name);
    all.columns[1].text.insert(all.columns[1].text.end(), part.rows(), run.status);
    all.columns.resize(std::max(all.columns.size(), 2 + part.columns.size()));
    for (std::size_t i = 0; i < part.columns.size(); ++i) {
      Column& column = all.columns[2 + i];
      column.name = part.columns[i].name;
      column.numbers.insert(column.numbers.end(), part.columns[i].numbers.begin(), part.columns[i].numbers.end());
      column.text.insert(column.text.end(), part.columns[i].text.begin(), part.columns[i].text.end());
    }
  }
  return all;
}

void record_comparison(const std::vector<ComparedRun>& runs, Outcome& outcome) {
  struct DataSet {
    double number = 0.0;
    double best_aic = HUGE_VAL;
    double best_bic = HUGE_VAL;
    int converged = 0;
  };
  std::map<std::string, DataSet> sets;
  for (const ComparedRun& run : runs) {
    if (run.bad_input) continue;
    DataSet& set = sets.try_emplace(run.fingerprint, DataSet{static_cast<double>(sets.size() + 1)}).first->second;
    if (run.converged())
      set = {set.number, std::min(set.best_aic, run.aic()), std::min(set.best_bic, run.bic()), set.converged + 1};
  }
  Table table = io::make_table("comparison", {"run", "status", "nll", "max_gradient", "parameters", "observations",
                                              "data_set", "aic", "bic", "delta_aic", "delta_bic", "dic", "reason"});
  std::vector<std::vector<std::string>> rows{
      {"run", "status", "nll", "parameters", "data set", "delta AIC", "delta BIC"}};
  for (const ComparedRun& run : runs) {
    const DataSet set = run.bad_input ? DataSet{io::kMissing} : sets[run.fingerprint];
    const bool comparable = run.converged() && set.converged > 1;
    const double delta_aic = comparable ? run.aic() - set.best_aic : io::kMissing;
    const double delta_bic = comparable ? run.bic() - set.best_bic : io::kMissing;
    io::add_row(table, {run.scenario.name, run.status, run.nll, run.max_gradient, run.parameters, run.observations,
                        set.number, run.aic(), run.bic(), delta_aic, delta_bic, run.dic, run.reason});
    rows.push_back({run.scenario.name, run.status, io::fixed(run.nll, 3), io::readable(run.parameters),
                    io::readable(set.number), io::fixed(delta_aic, 2), io::fixed(delta_bic, 2)});
  }
  if (std::any_of(runs.begin(), runs.end(), [](const ComparedRun& run) { return !std::isnan(run.dic); })) {
    rows[0].emplace_back("DIC");
    for (std::size_t i = 0; i < runs.size(); ++i) rows[i + 1].push_back(io::fixed(runs[i].dic, 1));
  }
  outcome.tables.push_back(std::move(table));
  outcome.text += io::align_columns(rows);
  if (sets.size() > 1)
    outcome.text += "Criteria can be compared only within a data set: runs that fit the same observations.\n";
}

}  // namespace

Outcome run_compare(const std::vector<std::filesystem::path>& paths, const std::vector<std::string>& assignments,
                    Processors& processors) {
  std::vector<ComparedRun> runs = list_runs(paths, assignments);
  if (runs.size() == 1 && runs[0].bad_input) std::rethrow_exception(runs[0].bad_input);
  if (runs.size() < 2)
    io::refuse({}, "there is only one run. Give several studies, or add [[scenario]] or [grid] to this one.");
  for_each_on_threads(processors, "runs", std::ssize(runs), [&](std::int64_t i) { fit_run(runs[i], processors); });
  const auto first =
      std::find_if(runs.begin(), runs.end(), [](const ComparedRun& run) { return run.about.has_value(); });
  if (first == runs.end()) std::rethrow_exception(runs[0].bad_input);

  Outcome outcome = first->about.value();  // NOLINT(bugprone-unchecked-optional-access): found by having one.
  outcome.warnings.clear();
  io::Value by_run = io::Value::table();
  io::Value inputs = io::Value::table();
  std::int64_t converged = 0;
  for (const ComparedRun& run : runs) {
    converged += run.converged() ? 1 : 0;
    if (!run.converged())
      outcome.warnings.push_back(fmt::format("the run '{}' failed: {}", run.scenario.name, run.reason));
    if (!run.about) continue;
    by_run.set(run.scenario.name, run.about->summary["settings"]);
    for (const io::Value& input : run.about->summary["inputs"].entries()) {
      inputs.set((run.scenario.text.folder / input.key()).lexically_normal().string(), input);
    }
    for (const std::string& warning : run.about->warnings) {
      if (std::find(outcome.warnings.begin(), outcome.warnings.end(), warning) == outcome.warnings.end())
        outcome.warnings.push_back(warning);
    }
  }
  outcome.converged = converged > 0;
  outcome.summary.set("inputs", inputs);
  outcome.summary.set("settings", by_run);
  outcome.summary.set("runs", std::ssize(runs));
  outcome.summary.set("runs_converged", converged);
  outcome.text += fmt::format("{} of {} runs converged\n", converged, runs.size());
  record_comparison(runs, outcome);
  outcome.tables.push_back(stack("comparison_series", runs, &ComparedRun::series));
  outcome.tables.push_back(stack("comparison_parameters", runs, &ComparedRun::estimates));
  if (Table single = stack("comparison_estimates", runs, &ComparedRun::single_values); single.rows() > 0)
    outcome.tables.push_back(std::move(single));
  processors.record(outcome);
  return outcome;
}

}  // namespace shoal::studies
