#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "studies/advice/fitted_model.hpp"
#include "studies/advice/level.hpp"

namespace shoal::studies {

/// The study's [reference_points] table with its defaults.
io::Value reference_settings(const LoadedStudy& study, const models::AdviceModel& advice);

/// The model's points at the estimates, and then the levels that the study gives itself.
models::References estimated_references(const FittedModel& model, const io::Value& settings);

/// The same names, each with the value 1: for checking expressions before there is a fit.
Points placeholder_points(const LoadedStudy& study, const models::AdviceModel& advice);

Outcome run_reference_points(const LoadedStudy& study, const std::filesystem::path& from, Processors& processors);

}  // namespace shoal::studies
