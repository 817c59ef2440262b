#include "inference/incomplete_functions.hpp"

#include <numbers>

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>

namespace shoal::inference {
namespace {

namespace policies = boost::math::policies;
using Quiet =
    policies::policy<policies::domain_error<policies::ignore_error>, policies::overflow_error<policies::ignore_error>,
                     policies::evaluation_error<policies::ignore_error>, policies::promote_double<false>>;

}  // namespace

double incomplete_gamma(double shape, double x) { return boost::math::gamma_p(shape, x, Quiet()); }

double incomplete_beta(double a, double b, double x) { return boost::math::ibeta(a, b, x, Quiet()); }

double normal_quantile(double probability) {
  return -std::numbers::sqrt2 * boost::math::erfc_inv(2.0 * probability, Quiet());
}

}  // namespace shoal::inference
