#pragma once

#include <filesystem>

#include "studies/outcome.hpp"
#include "studies/processors.hpp"

namespace shoal::studies {

Outcome run_mse(const LoadedStudy& study, const std::filesystem::path& from, Processors& processors);

}  // namespace shoal::studies
