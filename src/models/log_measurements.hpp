#pragma once

#include <span>

#include "models/problem.hpp"

namespace shoal::models {

/// Adds an observation of a log, and its variate with an sd of 1. Returns false, with no variate, if the value is not
/// positive and so is missing.
bool observe_log(Problem& problem, int component, int year, int age, double value, Expr prediction);

/// From the log of each observation, or its value if its fleet is on another scale.
Measurements measure_logs(const Problem& problem, std::span<const Expr> logs);

/// The data of a model whose data are the logs of its observations. One that is not positive is left out.
EncodedData encode_logs(const Problem& problem, const Measurements& measurements, const io::Location& where);

/// For a model whose every observation has a variate of its own.
void declare_log_measurements(Problem& problem, const io::Location& where);

}  // namespace shoal::models
