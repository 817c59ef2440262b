#include "studies/diagnose/diagnose.hpp"

#include <algorithm>

#include "io/text.hpp"

namespace shoal::studies {

Outcome run_diagnose(const LoadedStudy& study, const DiagnoseOptions& diagnose, Processors& processors) {
  constexpr int kMostJitters = 100'000;
  const std::vector<std::string> all{"residuals", "leave-out", "jitter", "profiles", "hindcast"};
  const std::vector<std::string>& chosen = diagnose.only.empty() ? all : diagnose.only;
  for (const std::string& name : chosen) {
    if (std::find(all.begin(), all.end(), name) == all.end())
      io::refuse({}, "'{}' is not a diagnostic. {}", name, io::suggest(name, all));
  }
  const auto wanted = [&](const char* name) { return std::find(chosen.begin(), chosen.end(), name) != chosen.end(); };
  if (diagnose.jitters < 1 || diagnose.jitters > kMostJitters)
    io::refuse({}, "--jitters is {}. Give 1 to {}.", diagnose.jitters, kMostJitters);
  if (diagnose.peels < 1 || diagnose.peels > 100) io::refuse({}, "--peels is {}. Give 1 to 100.", diagnose.peels);
  if (!diagnose.profiles.empty() && !wanted("profiles"))
    io::refuse({}, "--profile is given, but --only leaves profiles out. Add them.");

  return run_on_fit("diagnose", study, processors, [&](const MainFit& main, Outcome& outcome) {
    outcome.summary.set("diagnostics", chosen);
    if (wanted("residuals")) record_residuals(*study.model, main, processors, outcome);
    if (wanted("leave-out")) record_leave_out(main, processors, outcome);
    if (wanted("hindcast")) record_hindcast(main, diagnose.peels, processors, outcome);
    if (wanted("jitter")) record_jitter(main, diagnose.jitters, processors, outcome);
    if (wanted("profiles")) record_profiles(main, diagnose.profiles, processors, outcome);
  });
}

}  // namespace shoal::studies
