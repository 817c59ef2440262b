#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "studies/processors.hpp"

namespace shoal::studies {

/// Fits each study, or each of its scenarios if it has any. A run that cannot be read or fitted becomes a row with
/// the reason. Throws InputError only if none can be read.
Outcome run_compare(const std::vector<std::filesystem::path>& paths, const std::vector<std::string>& assignments,
                    Processors& processors);

}  // namespace shoal::studies
