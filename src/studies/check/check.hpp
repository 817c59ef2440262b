#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "studies/outcome.hpp"

namespace shoal::studies {

/// Declares the model and each of its scenarios, without a fit.
Outcome run_check(const LoadedStudy& untracked);

/// A commented study for the model. With `from`, it says in words what that study or SAM folder does, with paths
/// that start at `folder`.
std::string starter_study(const std::string& model, const std::filesystem::path& from,
                          const std::filesystem::path& folder, const std::vector<std::string>& assignments = {});

}  // namespace shoal::studies
