#pragma once

#include "studies/outcome.hpp"

namespace shoal::studies {

/// Adds what catch and surveys at age say without a model: relative F, survey Z, catch curves and relative
/// selectivity. The study's [analyses] table sets the periods and ages. Nothing is added if the data have no ages.
void record_data_analyses(const LoadedStudy& study, Outcome& outcome);

}  // namespace shoal::studies
