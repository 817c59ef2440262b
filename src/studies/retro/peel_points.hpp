#pragma once

#include <string>
#include <utility>
#include <vector>

#include "models/point.hpp"
#include "studies/study.hpp"

namespace shoal::studies {

/// A peel's own statistics, such as a length model's MSY, and its reference points if the study has that table. They
/// use none of the last `unseen_years` of the problem, which only the full fit has data for. If the study's settings
/// need years that the peel lacks, there are no reference points.
std::vector<std::pair<std::string, double>> points_of_peel(const LoadedStudy& study, const models::Problem& problem,
                                                           models::Point& at, int unseen_years);

}  // namespace shoal::studies
