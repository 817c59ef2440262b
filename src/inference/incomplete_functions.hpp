// The regularised incomplete gamma and beta functions, and the normal quantile. They give NaN outside their domains.
#pragma once

namespace shoal::inference {

/// The chance that a gamma value with this shape and a scale of 1 is at most x.
double incomplete_gamma(double shape, double x);
/// The chance that a beta value is at most x.
double incomplete_beta(double a, double b, double x);

/// The standard normal value that has this chance below it.
double normal_quantile(double probability);

}  // namespace shoal::inference
