// Warnings of data that can be read and fitted, but that are unlikely to be right.
//
// The thresholds are wide, since a warning that real stocks set off would soon go unread. Each table gets at most one
// warning of a kind.
#pragma once

#include <string>

#include "models/common/stock.hpp"

namespace shoal::models {

/// Warns of a change of units from one year to the next, or of a single value in other units. `is_noisy` is for numbers
/// of fish and for catches, which real events can change far more than they can change weights.
void warn_of_jumps(const AgeTable& table, const std::string& what, bool is_noisy, io::Inputs& inputs);

/// Jumps in every table, zero weights where there are fish, maturity that collapses, and absurd natural mortality.
void warn_of_implausible_stock(const Stock& stock, Span fished_ages, io::Inputs& inputs);

}  // namespace shoal::models
