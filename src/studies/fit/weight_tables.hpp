// Result tables that rest on the weights at age. A model without data at age has neither.
#pragma once

#include "studies/outcome.hpp"

namespace shoal::studies {

/// Adds the table biology_read: the weights, maturity and M that were read.
void record_biology(const LoadedStudy& study, Outcome& outcome);

/// After a fit, adds the table totals: each fleet's observations and their fitted values in weight, summed over the
/// ages that were observed. A survey's fish have the stock weights.
void record_totals(const LoadedStudy& study, Outcome& outcome);

}  // namespace shoal::studies
