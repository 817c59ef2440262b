#pragma once

#include "models/distributions/counts.hpp"
#include "models/distributions/gamma.hpp"
#include "models/distributions/normal.hpp"
#include "models/problem.hpp"

namespace shoal::models {

/// Calls `use` with the variate's distribution. `explained` is the part of its error that earlier errors account for.
template <class Use>
auto with_distribution(const Variate& variate, Expr explained, const Use& use) {
  const Expr mean = variate.prediction;
  const Expr sd = variate.sd;
  switch (variate.family) {
    case Family::kRelativeNormal: return use(distributions::RelativeNormal{mean, sd, explained});
    case Family::kCensoredNormal:
      return use(distributions::CensoredNormal{mean, sd, variate.half_width, variate.is_placed_yearly});
    case Family::kPoisson: return use(distributions::Poisson{mean});
    case Family::kNegativeBinomial: return use(distributions::NegativeBinomial{mean, 1.0 / square(sd)});
    case Family::kGamma: return use(distributions::Gamma{mean, 1.0 / square(sd)});
    case Family::kBeta: return use(distributions::Beta{mean, 1.0 / square(sd) - 1.0});
    case Family::kBinomial: return use(distributions::Binomial{variate.trials, mean / variate.trials});
    case Family::kSampleClass:
      return use(distributions::SampleClass{mean, variate.later_classes, explained, variate.trials, square(sd)});
    case Family::kNormal: break;
  }
  return use(distributions::Normal{mean, sd, explained, variate.t3_fraction});
}

}  // namespace shoal::models
