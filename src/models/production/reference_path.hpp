// A guess at the stock's history, round which the annual model is linearised for its change of variables. A poor one
// makes the sampler slow, but never wrong.
#pragma once

#include <span>
#include <vector>

#include "models/production/annual.hpp"

namespace shoal::models::production {

/// Starts for log(q K), at which a smoothed index peaks at P = 0.8.
std::vector<double> log_qk_starts(const AnnualSettings& settings);

/// log P by year. It is linear in log K, log r and the first log(q K), with intercepts and slopes that the sampler
/// tunes, and which this enters as the posterior's guide. The observations must have been declared.
std::vector<Expr> declare_reference_path(const AnnualSettings& settings, const AnnualParameters& parameters,
                                         std::span<const Expr> catches, Problem& problem);

}  // namespace shoal::models::production
