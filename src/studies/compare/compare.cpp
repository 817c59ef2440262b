#include "studies/compare/compare.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <optional>
#include <string_view>
#include <utility>

#include "io/json.hpp"
#include "io/text.hpp"
#include "studies/compare/comparability.hpp"
#include "studies/compare/compared_run.hpp"
#include "studies/durable_run.hpp"
#include "studies/fit/estimator.hpp"
#include "studies/fit/fit_tables.hpp"
#include "studies/scenarios.hpp"

namespace shoal::studies {
namespace {

struct ListedRun {
  Scenario scenario;
  std::exception_ptr bad_input;
};

std::vector<ListedRun> list_runs(const std::vector<std::filesystem::path>& paths,
                                 const std::vector<std::string>& assignments) {
  std::vector<ListedRun> runs;
  for (const std::filesystem::path& path : paths) {
    const auto stem = [](const std::filesystem::path& one) {
      return (one.has_filename() ? one : one.parent_path()).stem().string();
    };
    const bool unique =
        std::count_if(paths.begin(), paths.end(), [&](const auto& other) { return stem(other) == stem(path); }) == 1;
    const std::string name = unique ? stem(path) : path.generic_string();
    try {
      const StudyText text = read_study(path, assignments);
      std::vector<Scenario> scenarios = expand_scenarios(text);
      if (scenarios.empty()) runs.push_back({{name, text}});
      for (Scenario& scenario : scenarios) {
        if (paths.size() > 1) scenario.name = name + ": " + scenario.name;
        runs.push_back({std::move(scenario)});
      }
    } catch (const InputError&) {
      runs.push_back({{name, {}}, std::current_exception()});
    }
  }
  return runs;
}

/// The last year's F at age as a share of the largest, or a length model's selectivities, and the catchabilities.
Table curves_of(const Outcome& fitted) {
  Table curves = io::make_table("curves", {"quantity", "fleet", "at", "estimate"});
  if (const Table* table = fitted.find("selectivity")) {
    for (std::size_t row = 0; row < table->rows(); ++row) {
      io::add_row(curves, {"selectivity_at_length", table->column("fleet").text[row],
                           table->column("length").numbers[row], table->column("selectivity").numbers[row]});
    }
  }
  const Table* details = fitted.find("at_age");
  std::map<double, std::map<double, double>> fishing;  // By year and age.
  for (std::size_t row = 0; details != nullptr && row < details->rows(); ++row) {
    const std::string& quantity = details->column("quantity").text[row];
    const double age = details->column("age").numbers[row];
    const double estimate = details->column("estimate").numbers[row];
    if (std::isnan(age)) continue;
    if (quantity == "f") fishing[details->column("year").numbers[row]][age] = estimate;
    if (quantity == "catchability") io::add_row(curves, {quantity, details->column("fleet").text[row], age, estimate});
  }
  if (fishing.empty()) return curves;
  const std::map<double, double>& last = fishing.rbegin()->second;
  const double largest = std::ranges::max_element(last, {}, [](const auto& cell) { return cell.second; })->second;
  for (const auto& [age, f] : last) io::add_row(curves, {"selectivity_at_age", "", age, f / largest});
  return curves;
}

void fit_run(ComparedRun& run, const LoadedStudy& study, Processors& processors, Outcome& about) {
  const std::unique_ptr<Estimator> estimator = make_estimator(study, processors);
  Outcome fitted = about;
  estimator->fit(fitted);
  record_roles(estimator->problem(), about.summary);
  run.curves = curves_of(fitted);
  for (std::size_t i = about.warnings.size(); i < fitted.warnings.size() && fitted.converged; ++i)
    about.warnings.push_back(run.name + ": " + fitted.warnings[i]);
  run.status = fitted.summary["status"].text();
  if (!fitted.converged) run.reason = fitted.summary["failure"].text();
  run.observations = static_cast<double>(estimator->problem().observed_count());
  run.fingerprint = fingerprint_of(study.model_name, estimator->problem()).text();
  for (const auto& [key, number] : {std::pair("nll", &run.nll),
                                    {"max_gradient", &run.max_gradient},
                                    {"parameters", &run.parameters},
                                    {"dic", &run.dic}}) {
    if (fitted.summary[key]) *number = fitted.summary[key].any_number();
  }
  for (const auto& [name, table] : {std::pair("series", &run.series),
                                    {"parameters", &run.estimates},
                                    {"estimates", &run.single_values},
                                    {"statistics", &run.statistics}}) {
    if (const Table* found = fitted.find(name)) *table = *found;
  }
}

ComparedRun result_of(const ListedRun& listed, Processors& processors) {
  ComparedRun run{listed.scenario.name};
  try {
    if (listed.bad_input) std::rethrow_exception(listed.bad_input);
    const LoadedStudy study = load_study(listed.scenario.text);
    Outcome about("compare", study);
    fit_run(run, study, processors, about);
    run.about = about.full_summary();
  } catch (const InputError& error) {
    run.reason = error.what();
  }
  return run;
}

/// Reads every study. Gives what decides each run, as a hash, and sets `first` to the outcome of the first that reads.
io::Value survey_runs(std::vector<ListedRun>& runs, std::optional<Outcome>& first) {
  io::Value hashes = io::Value::table();
  for (ListedRun& run : runs) {
    try {
      if (run.bad_input) continue;
      const Outcome about("compare", load_study(run.scenario.text));
      hashes.set(fmt::format("{} ({})", run.scenario.name, &run - runs.data() + 1),
                 io::sha256(io::to_json(deciding_part(about.summary, {"fit", "sampling"}))));
      if (!first) first = about;
    } catch (const InputError&) {
      run.bad_input = std::current_exception();
    }
  }
  io::Value options;
  options.set("run", hashes);
  return options;
}

/// The rows of one table of each run, under the run's name and status.
Table stack(const std::string& name, const std::vector<ComparedRun>& runs, Table ComparedRun::* member) {
  Table all = io::make_table(name, {"run", "status"});
  for (const ComparedRun& run : runs) {
    const Table& part = run.*member;
    all.columns[0].text.insert(all.columns[0].text.end(), part.rows(), run.name);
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
  /// Runs of the same data and priors.
  struct Rivals {
    double best_aic = HUGE_VAL;
    double best_bic = HUGE_VAL;
    int converged = 0;
  };
  std::map<std::string, double> data_sets;
  std::map<std::string, Rivals> rivals;
  const auto data_of = [](const ComparedRun& run) {
    return Fingerprint::parse(run.fingerprint).value_or(Fingerprint{}).data;
  };
  for (const ComparedRun& run : runs) {
    if (!run.about) continue;
    data_sets.try_emplace(data_of(run), static_cast<double>(data_sets.size() + 1));
    Rivals& own = rivals[run.fingerprint];
    if (run.converged())
      own = {std::min(own.best_aic, run.aic()), std::min(own.best_bic, run.bic()), own.converged + 1};
  }
  Table table = io::make_table("comparison", {"run", "status", "nll", "max_gradient", "parameters", "observations",
                                              "data_set", "aic", "bic", "delta_aic", "delta_bic", "dic", "reason"});
  std::vector<std::vector<std::string>> rows{
      {"run", "status", "nll", "parameters", "data set", "delta AIC", "delta BIC"}};
  for (const ComparedRun& run : runs) {
    const double data_set = run.about ? data_sets[data_of(run)] : io::kMissing;
    const Rivals set = run.about ? rivals[run.fingerprint] : Rivals{};
    const bool comparable = run.converged() && set.converged > 1;
    const double delta_aic = comparable ? run.aic() - set.best_aic : io::kMissing;
    const double delta_bic = comparable ? run.bic() - set.best_bic : io::kMissing;
    io::add_row(table, {run.name, run.status, run.nll, run.max_gradient, run.parameters, run.observations, data_set,
                        run.aic(), run.bic(), delta_aic, delta_bic, run.dic, run.reason});
    rows.push_back({run.name, run.status, io::fixed(run.nll, 3), io::readable(run.parameters), io::readable(data_set),
                    io::fixed(delta_aic, 2), io::fixed(delta_bic, 2)});
  }
  if (std::any_of(runs.begin(), runs.end(), [](const ComparedRun& run) { return !std::isnan(run.dic); })) {
    rows[0].emplace_back("DIC");
    for (std::size_t i = 0; i < runs.size(); ++i) rows[i + 1].push_back(io::fixed(runs[i].dic, 1));
  }
  outcome.tables.push_back(std::move(table));
  outcome.text += io::align_columns(rows);
  if (data_sets.size() > 1)
    outcome.text +=
        "Criteria can be compared only within a data set: runs that fit the same observations and catches.\n";
  if (rivals.size() > data_sets.size())
    outcome.text +=
        "Some runs differ in their priors or penalties, which are part of nll. Differences are given only among runs "
        "with the same.\n";
}

}  // namespace

Outcome run_compare(const std::vector<std::filesystem::path>& paths, const std::vector<std::string>& assignments,
                    Processors& processors) {
  std::vector<ListedRun> listed = list_runs(paths, assignments);
  if (listed.size() == 1 && !listed[0].bad_input)
    io::refuse({}, "there is only one run. Give several studies, or add [[scenario]] or [grid] to this one.");
  if (processors.options().replay > 0)
    io::refuse({}, "a comparison has no replicates to replay. Fit the run's study alone.");
  std::optional<Outcome> first;
  const io::Value options = survey_runs(listed, first);
  if (!first) std::rethrow_exception(listed[0].bad_input);
  Outcome outcome = std::move(*first);
  outcome.warnings.clear();

  DurableRun durable(processors, outcome.summary, options);
  const runs::JobRange share = durable.share_of(std::ssize(listed));
  std::vector<std::int64_t> pending;
  for (const runs::JobRange& gap : durable.ledger.missing("runs", share)) {
    for (std::int64_t job = gap.first; job <= gap.last; ++job) pending.push_back(job);
  }
  for_each_on_threads(processors, "runs", std::ssize(pending), [&](std::int64_t i) {
    durable.ledger.put("runs", pending[i], result_of(listed[pending[i] - 1], processors).to_bytes());
  });
  durable.finish(std::ssize(listed), outcome);
  processors.record(outcome);
  if (durable.is_shard()) return outcome;
  std::vector<ComparedRun> runs;
  durable.ledger.for_each(
      "runs", share, [&](std::int64_t, std::string_view bytes) { runs.push_back(ComparedRun::from_bytes(bytes)); });
  if (std::none_of(runs.begin(), runs.end(), [](const ComparedRun& run) { return static_cast<bool>(run.about); }))
    throw InputError("", 0, runs[0].reason);
  for (std::size_t i = 0; i < runs.size(); ++i) {
    if (runs[i].fingerprint.empty() || Fingerprint::parse(runs[i].fingerprint)) continue;
    runs[i].fingerprint = fingerprint_of(load_study(listed[i].scenario.text)).text();
  }

  io::Value by_run = io::Value::table();
  io::Value inputs = io::Value::table();
  std::vector<std::string> read;
  std::int64_t converged = 0;
  for (const ComparedRun& run : runs) {
    converged += run.converged() ? 1 : 0;
    if (!run.converged()) outcome.warnings.push_back(fmt::format("the run '{}' failed: {}", run.name, run.reason));
    if (!run.about) continue;
    by_run.set(run.name, run.about["settings"]);
    for (const io::Value& line : run.about["read"].items()) {
      if (std::ranges::count(read, line.text()) == 0) read.push_back(line.text());
    }
    for (const io::Value& input : run.about["inputs"].entries()) {
      inputs.set((listed[&run - runs.data()].scenario.text.folder / input.key()).lexically_normal().generic_string(),
                 input);
    }
    for (const io::Value& warning : run.about["warnings"].items()) {
      if (std::find(outcome.warnings.begin(), outcome.warnings.end(), warning.text()) == outcome.warnings.end())
        outcome.warnings.push_back(warning.text());
    }
  }
  outcome.converged = converged > 0;
  outcome.summary.set("inputs", inputs);
  outcome.summary.set("settings", by_run);
  outcome.summary.set("read", read);
  // Ages can be named only if they are those of every run.
  const io::Value& roles =
      std::ranges::find_if(runs, [](const ComparedRun& run) { return static_cast<bool>(run.about); })->about["roles"];
  if (roles && std::ranges::none_of(runs, [&](const ComparedRun& run) {
        return run.about && io::first_difference(run.about["roles"], roles);
      }))
    outcome.summary.set("roles", roles);
  outcome.summary.set("runs", std::ssize(runs));
  outcome.summary.set("runs_converged", converged);
  outcome.text += fmt::format("{} of {} runs converged\n", converged, runs.size());
  record_comparison(runs, outcome);
  outcome.tables.push_back(stack("comparison_series", runs, &ComparedRun::series));
  outcome.tables.push_back(stack("comparison_parameters", runs, &ComparedRun::estimates));
  for (const auto& [name, member] : {std::pair("comparison_estimates", &ComparedRun::single_values),
                                     {"comparison_statistics", &ComparedRun::statistics},
                                     {"comparison_curves", &ComparedRun::curves}}) {
    if (Table stacked = stack(name, runs, member); stacked.rows() > 0) outcome.tables.push_back(std::move(stacked));
  }
  return outcome;
}

}  // namespace shoal::studies
