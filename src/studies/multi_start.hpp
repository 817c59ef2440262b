#pragma once

#include <vector>

#include "studies/main_fit.hpp"

namespace shoal::studies {

/// Fits that differ by less than this in nll have found the same optimum.
inline constexpr double kSameOptimum = 1e-3;

/// Adds normal noise to the start of each parameter, as the `run`th of a seed's scattered starts.
void scatter(std::span<const double> start, double sd, std::uint64_t seed, std::int64_t run,
             std::span<double> scattered);

/// Fits from `count` starts in lanes: the problem's own, direct and phased, and then scattered ones, by turns direct
/// and phased. Returns them in that order.
std::vector<inference::Fit> fit_from_many_starts(const MainFit& main, int count, Processors& processors);

/// Adds the table of all starts, and warns if they found more than one optimum.
void record_starts(const MainFit& main, Outcome& outcome);

}  // namespace shoal::studies
