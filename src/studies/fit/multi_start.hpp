#pragma once

#include <vector>

#include "studies/fit/main_fit.hpp"

namespace shoal::studies {

/// Fits that differ by less than this in nll have found the same optimum.
inline constexpr double kSameOptimum = 1e-3;

/// Adds normal noise to the start of each parameter, as the `run`th of a seed's scattered starts.
void scatter(std::span<const double> start, double sd, std::uint64_t seed, std::int64_t run,
             std::span<double> scattered);

/// Sets the fit to the best from `count` starts, or from `checks` if that is more. The first is the single fit that one
/// start would give. The others run in lanes: the model's second start, and then scattered ones, by turns round the
/// first and the second.
void fit_from_starts(MainFit& main, int count, int checks, Processors& processors);

/// Adds the table of all starts, and warns if they found more than one optimum.
void record_starts(const MainFit& main, Outcome& outcome);

}  // namespace shoal::studies
