#pragma once

#include <span>
#include <vector>

#include "models/problem.hpp"

namespace shoal::studies {

/// The negative logs of weak priors for the free parameters that have none, which make any posterior proper. Those that
/// need a centre take it from `centres`. docs/sampling.md lists them.
std::vector<models::Expr> default_priors(const models::Problem& problem, std::span<const double> centres);

}  // namespace shoal::studies
