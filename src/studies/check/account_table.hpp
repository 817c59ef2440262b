#pragma once

#include "studies/outcome.hpp"

namespace shoal::studies {

/// Adds the account of a study's input to the text, and as the table "account": every file near it, and every value
/// and setting, as used or as ignored for a reason. The settings must have been tracked since before it was loaded.
void record_account(const LoadedStudy& study, Outcome& outcome);

}  // namespace shoal::studies
