// The search for the mode of the joint density, as a state machine in each lane, and the Laplace value at its end.
//
// A lane's path depends on nothing but its own cells, so a slow lane carries on in the next round while the others
// take new parameters.
#pragma once

#include "kernels/band.hpp"
#include "kernels/lane.hpp"

namespace shoal::kernels {
namespace detail {

inline constexpr double kLongestStep = 3.0;  // States are logs: a factor of 20.
inline constexpr double kUsualCurvature = 100.0;
// A search that follows a small change of parameters and takes long has strayed, and a shorter change is cheaper.
inline constexpr double kMostIterations = 30.0;
inline constexpr double kMostFreshIterations = 300.0;
/// After a marginal this far above the best, the next search starts from the best one's mode.
inline constexpr double kFarWorse = 20.0;
inline constexpr double kSufficientDecrease = 1e-4;
inline constexpr double kValueNoise = 1e-10;

inline constexpr double kBacktrack = 0.3;
inline constexpr double kLeastDamping = 0.1;
// Where H is badly conditioned, rounding keeps the step from shrinking further, so a long search settles for this.
inline constexpr double kPatientIterations = 12.0;
inline constexpr double kPatientTolerance = 1e-6;

enum class Reduction : std::uint8_t { kSum, kMaximum };

/// Gives every member the team's result, taken in order of rank. Each call in a kernel needs its own `partials`.
template <Reduction How, class Team, class Memory, class Lane>
SHOAL_KERNEL Lane reduce(Team team, Memory partials, Lane own) {
  partials[team.rank()] = own;
  team.sync();
  Lane total = partials[0];
  for (int rank = 1; rank < team.size(); ++rank) {
    total = How == Reduction::kSum ? total + partials[rank] : lane_max(total, partials[rank]);
  }
  return total;
}

}  // namespace detail

/// Clears the last round's outcomes and starts a search in each requested lane: from `starts` if it is fresh,
/// from its best mode if its last search went astray, and otherwise from where it is, with the factor that it has.
template <class Team, class Memory>
SHOAL_KERNEL void begin_search(const Plan& plan, Team team, Memory cells) {
  using Lane = typename Memory::Lane;
  const NewtonCells& at = plan.newton;
  const auto requested = is_set(cells[at.requested]);
  const auto fresh = requested && is_set(cells[at.fresh]);
  const auto moved = fresh || (requested && is_set(cells[at.lost]));
  if (any(moved)) {
    for (int i = team.rank(); i < plan.band.order; i += team.size()) {
      store_where(fresh, cells[at.anchors + i], cells[at.starts + i]);
      store_where(moved, cells[at.states + i], cells[at.anchors + i]);
    }
  }
  team.sync();
  if (team.rank() != 0) return;
  const Lane zero(0.0);
  cells[at.outcome] = cells[at.arrived] = cells[at.reporting] = cells[at.reporting_variances] = zero;
  store_where(fresh || (requested && is_set(cells[at.rebased])), cells[at.best], Lane(kHuge));
  store_where(requested, cells[at.searching], Lane(1.0));
  store_where(requested, cells[at.has_factor], as_flag<Lane>(!moved));
  store_where(requested, cells[at.accepted], Lane(kHuge));
  store_where(requested, cells[at.slope], zero);
  store_where(requested, cells[at.fraction], zero);
  store_where(requested, cells[at.iterations], zero);
  store_where(requested, cells[at.lost], zero);
  store_where(requested, cells[plan.band.damping], zero);
}

/// Judges the point just evaluated. If it is no better than the last, goes back along the step. Otherwise takes a
/// new step, or finds that the lane has arrived, which needs an `Exact` factor: undamped, and of this very point.
template <bool Exact, class Team, class Memory>
SHOAL_KERNEL void update_states(const Plan& plan, Team team, Memory cells) {
  using Lane = typename Memory::Lane;
  using namespace detail;  // NOLINT(google-build-using-namespace)
  const NewtonCells& at = plan.newton;
  const Lane zero(0.0);
  const auto active = is_set(cells[Exact ? at.searching : at.has_factor]);
  const Lane joint = cells[at.joint];
  const Lane accepted = cells[at.accepted];
  const Lane fraction = cells[at.fraction];
  const Lane damping = cells[plan.band.damping];
  const Lane iterations = cells[at.iterations] + Lane(Exact ? 1.0 : 0.0);
  const Lane bar = accepted + Lane(kSufficientDecrease) * fraction * cells[at.slope] +
                   Lane(kValueNoise) * (Lane(1.0) + lane_abs(accepted));

  Lane decrement = zero;
  Lane longest = zero;
  Lane steepest = zero;
  Lane excess = zero;
  for (int i = team.rank(); i < plan.band.order; i += team.size()) {
    decrement = mul_add(cells[at.gradients + i], cells[at.directions + i], decrement);
    longest = lane_max(longest, lane_abs(cells[at.directions + i]));
    steepest = lane_max(steepest, lane_abs(cells[at.gradients + i]));
    if (at.ceilings >= 0) excess = lane_max(excess, cells[at.states + i] - Lane(plan.numbers[at.ceilings + i]));
  }
  decrement = reduce<Reduction::kSum>(team, cells.from(at.partials), decrement);
  longest = reduce<Reduction::kMaximum>(team, cells.from(at.partials + kMaxTeam), longest);
  steepest = reduce<Reduction::kMaximum>(team, cells.from(at.partials + 2 * kMaxTeam), steepest);
  excess = reduce<Reduction::kMaximum>(team, cells.from(at.partials + 3 * kMaxTeam), excess);
  // Where a variance is near zero, a tiny step can hide a large gradient, and H is then far from its value at the mode.
  const Lane distance = lane_max(longest, Lane(1.0 / kUsualCurvature) * steepest);

  const auto better = active && is_finite(joint) && joint < bar && !is_set(excess);
  const auto worse = active && !better;
  const auto stepping = better && is_set(cells[plan.band.definite]) && is_finite(decrement);
  const Lane tolerance =
      lane_max(cells[at.tolerance], select(Lane(kPatientIterations) < iterations, Lane(kPatientTolerance), zero));
  const auto arrived = is_set(Lane(Exact ? 1.0 : 0.0)) && stepping && !is_set(damping) && distance < tolerance;
  const Lane limit = select(is_finite(cells[at.best]), Lane(kMostIterations), Lane(kMostFreshIterations));
  const auto failed = active && !arrived && ((worse && !is_set(fraction)) || limit < iterations);

  const Lane whole = Lane(kLongestStep) / lane_max(Lane(kLongestStep), longest);
  const Lane new_fraction = select(worse, Lane(kBacktrack) * fraction, select(stepping && !arrived, whole, zero));
  const Lane change = new_fraction - select(worse, fraction, zero);
  const auto moving = is_set(new_fraction) && active;
  for (int i = team.rank(); i < plan.band.order; i += team.size()) {
    store_where(stepping, cells[at.steps + i], cells[at.directions + i]);
    store_where(moving, cells[at.states + i], neg_mul_add(change, cells[at.steps + i], cells[at.states + i]));
  }
  if (team.rank() != 0) return;

  const auto searching = !arrived && !failed;
  store_where(better, cells[at.accepted], joint);
  store_where(better, cells[at.slope], select(stepping, -decrement, zero));
  store_where(active, cells[at.fraction], new_fraction);
  store_where(active, cells[at.iterations], iterations);
  store_where(active, cells[at.searching], as_flag<Lane>(searching));

  // A full step leaves an error of about its square. If that is small enough, a chord step would add nothing.
  const auto is_near = !is_set(damping) && distance * distance < tolerance;
  store_where(active, cells[at.has_factor], as_flag<Lane>(searching && stepping && !is_near));
  store_where(arrived, cells[at.arrived], Lane(1.0));
  store_where(failed, cells[at.lost], Lane(1.0));
  store_where(failed, cells[at.outcome], Lane(kOutcomeFailed));
  if constexpr (Exact) {
    // Near a mode the damping is dropped at once, since only an undamped factor can confirm it.
    const auto keep = Lane(kLeastDamping) < damping && Lane(1e-3) < longest;
    const Lane eased = select(keep, Lane(0.2) * damping, zero);
    const Lane raised = lane_max(Lane(10.0) * damping, Lane(kLeastDamping));
    store_where(better, cells[plan.band.damping], select(stepping, eased, raised));
  }
}

/// Forms the Laplace value in lanes that have arrived, and takes their last small step s.
///
/// `gradients` must hold r, the derivative of joint + log det H / 2 in the states. Adding the effect of s,
/// -r's + s'Hs / 2, leaves an error of second order in s, so the search may stop early.
template <class Team, class Memory>
SHOAL_KERNEL void finish_search(const Plan& plan, Team team, Memory cells) {
  using Lane = typename Memory::Lane;
  constexpr int kPivotsPerLog = 8;  // Few enough that their product cannot overflow.
  constexpr double kLogTwoPi = 1.8378770664093453;
  const NewtonCells& at = plan.newton;
  const int order = plan.band.order;
  const auto arrived = is_set(cells[at.arrived]);
  const Lane best = cells[at.best];

  Lane log_inverse = Lane(0.0);
  for (int first = team.rank() * kPivotsPerLog; first < order; first += team.size() * kPivotsPerLog) {
    Lane product(1.0);
    for (int i = first; i < first + kPivotsPerLog && i < order; ++i) {
      product = product * detail::factor_column(plan.band, cells, i)[0];
    }
    log_inverse += lane_log(product);
  }
  Lane drift(0.0);
  for (int i = team.rank(); i < order; i += team.size()) {
    drift = mul_add(cells[at.gradients + i], cells[at.steps + i], drift);
  }
  log_inverse = detail::reduce<detail::Reduction::kSum>(team, cells.from(at.partials), log_inverse);
  drift = detail::reduce<detail::Reduction::kSum>(team, cells.from(at.partials + kMaxTeam), drift);
  const Lane marginal = cells[at.accepted] + cells[at.constant] - drift -
                        Lane(0.5) * (log_inverse + cells[at.slope] + Lane(kLogTwoPi * order));

  auto finite = is_finite(marginal);
  Lane largest(0.0);
  for (int i = 0; i < at.marginal_gradient.count; ++i) {
    const Lane slope = cells[at.marginal_gradient.first + i];
    finite = finite && is_finite(slope);
    largest = lane_max(largest, lane_abs(slope));
  }
  const auto done = arrived && finite;
  const auto improved = done && marginal < best;
  for (int i = team.rank(); i < order; i += team.size()) {
    const Lane mode = cells[at.states + i] - cells[at.steps + i];
    store_where(done, cells[at.states + i], mode);
    store_where(improved, cells[at.anchors + i], mode);
  }
  if (team.rank() != 0) return;

  const auto reporting = done && largest < cells[at.report_below];
  store_where(improved, cells[at.best], marginal);
  store_where(arrived, cells[at.marginal], marginal);
  store_where(arrived, cells[at.lost], as_flag<Lane>(!finite || best + Lane(detail::kFarWorse) < marginal));
  store_where(arrived, cells[at.outcome], select(finite, Lane(kOutcomeDone), Lane(kOutcomeFailed)));
  cells[at.reporting] = as_flag<Lane>(reporting);
  cells[at.reporting_variances] = as_flag<Lane>(reporting && is_set(cells[at.wants_variances]));
}

}  // namespace shoal::kernels
