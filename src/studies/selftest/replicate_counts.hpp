#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "io/limits.hpp"
#include "studies/outcome.hpp"

namespace shoal::studies {

/// Refuses a number of replicates that is out of range.
void require_replicates(std::int64_t count, std::int64_t most = io::kMaxReplicates);

/// Adds a self-test's counts to the summary and the text, and warns of failures. `statuses` has the count of each
/// status. Returns how many failed.
std::int64_t record_replicate_counts(std::map<std::string, std::int64_t> statuses, Outcome& outcome);

}  // namespace shoal::studies
