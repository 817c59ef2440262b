// The Laplace approximation to a marginal negative log-likelihood, with its exact gradient, as a schedule.
//
// With f the joint density, u its mode in the states and H its Hessian there,
//
//   L = f + log det H / 2 - n log(2 pi) / 2.
//
// Let S be H^-1 and g = sum of S_ij H_ij / 2 with S held fixed, so that g has the derivatives of log det H / 2.
// With v = H^-1 d(f + g)/du, also held fixed,
//
//   dL/dtheta = d/dtheta [f + g - v . df/du].
//
// Both are sums over the terms, and need only the entries of S where H has one.
//
// The search stops a small Newton step s short of the mode, where f is higher by s'Hs / 2. So S + s s' stands in for S,
// which makes the derivatives of f exact to second order in s.
#pragma once

#include <functional>
#include <vector>

#include "inference/density.hpp"
#include "inference/generator.hpp"
#include "kernels/schedule.hpp"

namespace shoal::inference {

/// A reported value whose states lie further apart than the band is wide, such as a ratio between distant years. The
/// selected inverse cannot give its variance, so the host does, from its slopes and the factor.
struct WideQuantity {
  int index = 0;
  std::vector<int> places;
};

struct Objective {
  kernels::Schedule schedule;
  std::vector<double> data_values;
  std::vector<int> state_places;
  bool fixed_effects_only = false;  ///< A request's `report_below` must then be 0 or kAlways.

  kernels::Cell in_use = 0;    ///< inbox flag: the lane has a job
  kernels::Cell simulate = 0;  ///< inbox flag: generate the lane's replicate first
  kernels::Range parameters;   ///< in the inbox
  kernels::Range switches;     ///< in the inbox
  kernels::Range data;
  kernels::Range residuals;  ///< in the report: Density::residuals
  kernels::Range values;     ///< in the report: Density::reported
  kernels::Range variances;  ///< in the report: their variances given the parameters
  kernels::Range generated;  ///< in the report: what the generator reported
  std::vector<WideQuantity> wide_quantities;
  kernels::Range wide_slopes;  ///< of each in turn, in its states

  [[nodiscard]] kernels::Cell datum_cell(int index) const {
    return index < data.count ? data.first + index : switches.first + index - data.count;
  }
};

struct ObjectiveOptions {
  bool variances = false;
  const Generator* generator = nullptr;
  /// May be called when the density and the generator have been read, so that their graphs can go before the peak of a
  /// large model's memory.
  std::function<void()> free_sources;
};

/// Adds nodes to the density's graph, so two threads must not compile from one graph at once.
Objective compile_objective(const Density& density, const ObjectiveOptions& options = {});

/// What that does for a density of fixed effects only.
Objective compile_fixed_effects_objective(const Density& density, const ObjectiveOptions& options = {});

/// The first cells of either kind of objective: its inbox, outbox and report.
void lay_out_mailboxes(const Density& density, const ObjectiveOptions& options, Objective& objective);

}  // namespace shoal::inference
