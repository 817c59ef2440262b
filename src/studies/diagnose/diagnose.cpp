#include "studies/diagnose/diagnose.hpp"

#include <algorithm>

#include "io/text.hpp"
#include "studies/retro/retro.hpp"

namespace shoal::studies {

Outcome run_diagnose(const LoadedStudy& study, const DiagnoseOptions& diagnose, Processors& processors) {
  require_estimated_stock(study, "diagnostics");
  constexpr int kMostJitters = 100'000;
  const std::vector<std::string> all{"residuals", "leave-out", "jitter", "profiles", "hindcast"};
  // A posterior has no optimum to jitter or profile, and an index that is left out has no posterior of its q.
  const std::vector<std::string> possible =
      study.model->is_bayesian() ? std::vector<std::string>{"residuals", "hindcast"} : all;
  const std::vector<std::string>& chosen = diagnose.only.empty() ? possible : diagnose.only;
  const auto refuse_option = [&](bool is_given, const std::string& option) {
    if (is_given && study.model->is_bayesian())
      io::refuse({}, "{} does not apply to a Bayesian model. Leave it out.", option);
  };
  for (const std::string& name : chosen) {
    if (std::ranges::count(all, name) == 0)
      io::refuse({}, "'{}' is not a diagnostic. {}", name, io::suggest(name, all));
    refuse_option(std::ranges::count(possible, name) == 0, "--only " + name);
  }
  refuse_option(!diagnose.profiles.empty(), "--profile");
  refuse_option(diagnose.jitters != DiagnoseOptions().jitters, "--jitters");
  const auto wanted = [&](const char* name) { return std::find(chosen.begin(), chosen.end(), name) != chosen.end(); };
  if (diagnose.jitters < 1 || diagnose.jitters > kMostJitters)
    io::refuse({}, "--jitters is {}. Give 1 to {}.", diagnose.jitters, kMostJitters);
  if (diagnose.peels < 1 || diagnose.peels > 100) io::refuse({}, "--peels is {}. Give 1 to 100.", diagnose.peels);
  if (!diagnose.profiles.empty() && !wanted("profiles"))
    io::refuse({}, "--profile is given, but --only leaves profiles out. Add them.");

  return run_on_fit("diagnose", study, processors, [&](const Estimator& estimator, Outcome& outcome) {
    outcome.summary.set("diagnostics", chosen);
    if (wanted("residuals")) record_residuals(*study.model, estimator, processors, outcome);
    if (wanted("leave-out")) record_leave_out(estimator, outcome);
    const bool has_survey = std::ranges::any_of(estimator.problem().components, &models::Component::is_survey);
    if (wanted("hindcast") && has_survey) record_hindcast(estimator, diagnose.peels, outcome);
    if (wanted("hindcast") && !has_survey) outcome.text += "\nA hindcast needs a survey, and was not run.\n";
    if (wanted("jitter")) record_jitter(*estimator.optimum(), diagnose.jitters, processors, outcome);
    if (wanted("profiles")) record_profiles(*estimator.optimum(), diagnose.profiles, processors, outcome);
  });
}

}  // namespace shoal::studies
