#include "studies/check/check.hpp"

#include <utility>
#include <vector>

#include "io/text.hpp"
#include "io/toml.hpp"
#include "studies/advice/projection_plan.hpp"
#include "studies/check/account_table.hpp"
#include "studies/fit/data_analyses.hpp"
#include "studies/fit/fit_tables.hpp"
#include "studies/mse/plan.hpp"
#include "studies/retro/fleet_peels.hpp"
#include "studies/scenarios.hpp"

namespace shoal::studies {
namespace {

void record_problem(const models::Problem& problem, Outcome& outcome) {
  Table table = io::make_table("start_values", {"name", "label", "start", "fixed"});
  std::vector<std::vector<std::string>> rows{{"name", "start", "meaning"}};
  for (const models::Parameter& parameter : problem.parameters) {
    const bool fixed = parameter.bounds.fixed();
    io::add_row(table, {parameter.name, parameter.label, parameter.start, fixed ? 1 : 0});
    rows.push_back({parameter.name, io::readable(parameter.start), parameter.label + (fixed ? " (fixed)" : "")});
  }
  outcome.tables.push_back(std::move(table));
  outcome.tables.push_back(data_table(problem));
  outcome.text += fmt::format("\n{} parameters, {} states\n{}", problem.parameters.size(),
                              problem.fixed_effects_only ? 0 : problem.states.size(), io::align_columns(rows));
}

}  // namespace

Outcome run_check(const LoadedStudy& untracked) {
  // Tracking what becomes of each setting is not safe among threads, so only this command does it, on its own copy.
  StudyText text = untracked.text;
  text.settings.track();
  const LoadedStudy study = load_study(std::move(text));
  Outcome outcome("check", study);
  outcome.text +=
      study.model->describe_data() + "\nSettings in force\n" + io::to_toml_document(settings_in_force(study));
  const models::Problem problem = study.model->declare(models::Gaps::kKeep);
  if (!problem.posterior) record_problem(problem, outcome);

  record_data_analyses(study, outcome);
  if (study.text.settings["reference_points"]) static_cast<void>(reference_settings(study, advice_of(study, problem)));
  static_cast<void>(FleetPeels(study.text.settings["retro"], problem));
  if (study.text.settings["projection"]) {
    const ProjectionPlan plan(study, problem);
    outcome.warnings.insert(outcome.warnings.end(), plan.warnings.begin(), plan.warnings.end());
  }
  if (study.text.settings["mse"]) {
    const MsePlan plan(study, problem);
    for (const std::string& warning : plan.inputs->warnings()) outcome.warnings.push_back(warning);
  }
  record_account(study, outcome);
  const std::vector<Scenario> scenarios = expand_scenarios(untracked.text);
  for (const Scenario& scenario : scenarios) {
    try {
      static_cast<void>(load_study(scenario.text).model->declare(models::Gaps::kKeep));
    } catch (const InputError& error) {
      throw InputError(error.file(), error.line(),
                       fmt::format("in the scenario '{}', {}", scenario.name, error.problem()));
    }
  }
  outcome.text += scenarios.empty() ? "\nThe study is valid.\n"
                                    : fmt::format("\nThe study and its {} runs are valid.\n", scenarios.size());
  return outcome;
}

std::string starter_study(const std::string& model, const std::filesystem::path& from,
                          const std::filesystem::path& folder, const std::vector<std::string>& assignments) {
  io::Value name;
  name.set("model", model);
  std::string blank = models::starter_text(name["model"]);
  if (from.empty()) return blank;
  if (!std::filesystem::is_directory(from) || !io::same_word(model, "sam")) {
    io::refuse({from.string()}, "--from takes a folder of SAM's files, and goes with the model sam.");
  }
  const LoadedStudy study = load_study(read_study(from, assignments));
  io::Value settings;
  settings.set("format", kStudyFormat);
  settings.set("model", model);
  settings.set("title", study.title);
  settings.set("data", {})
      .set("folder", std::filesystem::relative(from, std::filesystem::absolute(folder / ".")).generic_string());
  settings.set("sam", {}).set("config", false);
  settings.merge(study.model->settings());
  io::Value fleets = settings["fleets"];
  for (io::Value fleet : settings["fleets"].entries()) {
    // Alone, the word "ar" would bring a correlation with it.
    if (!fleet["correlation"] || fleet["correlation"].text() != "ar" || fleet["correlation_groups"]) continue;
    fleet.set("correlation_groups", "none");
    fleets.set(fleet.key(), fleet);
  }
  settings.set("fleets", fleets);
  return "# The same model as the folder's configuration, which this study does not read.\n" +
         io::to_toml_document(settings, io::comments_in(blank));
}

}  // namespace shoal::studies
