#include "studies/advice/saved_fit.hpp"

#include <cmath>
#include <optional>
#include <utility>

#include <fmt/format.h>

#include "io/result_folder.hpp"

namespace shoal::studies {

SavedFit::SavedFit(std::filesystem::path folder, const LoadedStudy& study)
    : folder_(std::move(folder)), summary_(io::read_summary(folder_).value_or(io::Value())) {
  const io::Location where{folder_.string()};
  if (!summary_["converged"]) refuse(where, "this folder holds no fit. Give --from the --out of 'shoal fit'.");
  if (summary_["format"].big_whole() > kResultFormat)
    refuse(where, "these results are in format {}, which is newer than this shoal. Use a newer one.",
           summary_["format"].big_whole());
  if (!summary_["converged"].flag())
    refuse(where, "the fit in this folder did not converge, so no advice can rest on it. Mend the fit first.");
  io::Value saved = deciding_part(summary_);
  io::Value current = deciding_part(Outcome("fit", study).summary);
  // Estimates are checked against their likelihood, which shows whether a correction has affected them.
  for (io::Value* part : study.model->is_bayesian() ? std::vector<io::Value*>() : std::vector{&saved, &current})
    part->erase("corrections");
  if (const std::optional<std::string> change = io::first_difference(saved, current)) {
    refuse(where, "the saved fit is not of this study: {} differs. Fit it again, or leave out --from.", *change);
  }
}

bool SavedFit::has(const std::string& table) const { return std::filesystem::exists(folder_ / (table + ".csv")); }

MainFit SavedFit::restore_fit(const models::Model& model, Processors& processors) const {
  MainFit main = prepare_fit(model);
  inference::FitTask task = default_task(main.problem);
  const std::vector<double> estimates = io::read_result_table(folder_, "parameters").column("estimate").numbers;
  const std::vector<double> states =
      has("states") ? io::read_result_table(folder_, "states").column("estimate").numbers : main.problem.state_starts();
  if (estimates.size() == task.bounds.size() && states.size() == main.problem.states.size()) {
    task.starts[0].parameters = estimates;
    main.fit = fit_at(processors.runner_for({main.objective, states, task}), main.objective, states, task);
  }
  if (main.fit.parameters.empty() || !(std::abs(main.fit.nll - summary_["nll"].number()) < 1e-5)) {
    io::refuse({(folder_ / "parameters.csv").string()},
               "these estimates do not give the saved likelihood, so the folder has been changed, or an earlier shoal "
               "misread the data. Fit the study again.");
  }
  return main;
}

void SavedFit::restore_posterior(std::vector<std::string> tables, Outcome& outcome) const {
  tables.insert(tables.end(), {"posterior", "draws"});
  for (const std::string& name : tables) outcome.tables.push_back(io::read_result_table(folder_, name));
  for (const char* key : {"converged", "status", "chains", "draws", "divergences", "max_rhat", "min_ess_bulk"})
    outcome.summary.set(key, summary_.require(key));
  for (const io::Value& warning : summary_["warnings"].items()) {
    if (warning.text().starts_with("the posterior may be inexact")) outcome.warnings.push_back(warning.text());
  }
  outcome.text += fmt::format("{} saved draws from the posterior\n", outcome.find("draws")->rows());
}

}  // namespace shoal::studies
