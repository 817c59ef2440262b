#include "studies/advice/reference_levels.hpp"

#include <cmath>

#include "studies/advice/reference_points.hpp"

namespace shoal::studies {

void record_reference_levels(const LoadedStudy& study, const Estimator& estimator, Outcome& outcome) {
  Table table = io::make_table("reference_levels", {"name", "quantity", "value"});
  try {
    const io::Value settings = reference_settings(study, advice_of(study, estimator.problem()));
    const FittedModel model = estimator.draws(DrawSource::kEstimate, outcome).value();
    for (const models::ReferencePoint& point : estimated_references(model, settings).points) {
      const bool is_own = settings["stock_levels"][point.name] || settings["f_levels"][point.name];
      if ((is_own || point.name == "Bmsy" || point.name == "Fmsy") && std::isfinite(point.value))
        io::add_row(table, {point.name, point.series, point.value});
    }
  } catch (const InputError& error) {
    // Commands that need the points refuse the study themselves, and the others have never depended on them.
    if (study.text.settings["reference_points"])
      outcome.warnings.push_back(fmt::format("the report has no reference lines: {}", error.what()));
  }
  if (table.rows() > 0) outcome.tables.push_back(std::move(table));
}

}  // namespace shoal::studies
