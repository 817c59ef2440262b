// Roots and minima of functions of one number.
#pragma once

#include <functional>
#include <optional>

namespace shoal::inference {

using ScalarFunction = std::function<double(double)>;

/// To a relative 1e-12 or so. Nothing if the function has the same sign at both ends.
std::optional<double> find_root(const ScalarFunction& function, double low, double high);

/// The best point of an even grid, refined between its neighbours. An end is returned exactly if it is the best.
double find_minimum(const ScalarFunction& function, double low, double high, int intervals = 20);

}  // namespace shoal::inference
