// Single numbers of a fit, such as steepness or a catchability, whose errors a closed loop follows from refit to refit.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "io/value.hpp"
#include "models/problem.hpp"

namespace shoal::studies {

/// The log of the single number of that name, or of the parameter of that name if it is estimated as a log.
std::optional<models::Expr> log_of_estimate(const models::Problem& problem, const std::string& name);

/// A list of such names, or "all" for every single number, or failing those every such parameter.
std::vector<std::string> read_judged_estimates(const io::Value& setting, const models::Problem& problem);

}  // namespace shoal::studies
