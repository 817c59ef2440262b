#include "models/ages/per_recruit.hpp"

#include <array>
#include <functional>
#include <utility>

#include "inference/scalar_search.hpp"
#include "io/limits.hpp"

namespace shoal::models {
namespace {

void find_msy(const PerRecruit& per_recruit, const std::function<double(double)>& recruits_at, double most,
              Equilibrium& found) {
  const auto loss = [&](double effort) {
    const PerRecruit::Point point = per_recruit.at(effort);
    return -point.yield * recruits_at(point.ssb);
  };
  const double effort = inference::find_minimum(loss, 0.0, most);
  const PerRecruit::Point best = per_recruit.at(effort);
  found.unfished_ssb = per_recruit.at(0.0).ssb * recruits_at(per_recruit.at(0.0).ssb);
  if (effort == PerRecruit::kMostF) {
    found.outcome = "no maximum";
    return;
  }
  found.f_msy = best.f;
  found.msy = -loss(effort);
  found.ssb_msy = best.ssb * recruits_at(best.ssb);
}

}  // namespace

PerRecruit::PerRecruit(const AgeStructure& model, bool plus_group, std::vector<Biology<double>> biology,
                       std::vector<double> m, std::vector<double> fishing)
    : model_(model),
      plus_group_(plus_group),
      biology_(std::move(biology)),
      m_(std::move(m)),
      selectivity_(std::move(fishing)) {
  const auto level = mean_f<double>(model, selectivity_, std::vector(selectivity_.size(), 1.0));
  for (double& value : selectivity_) value /= level;
}

PerRecruit::Point PerRecruit::at(double effort) const {
  Point point;
  std::array<double, io::kMaxAges> numbers{};
  const int oldest = static_cast<int>(m_.size()) - 1;
  Numbers<double> arriving{1.0};
  for (int i = 0; i <= oldest; ++i) {
    Cohort<double> cohort{arriving, effort * selectivity_[i], m_[i]};
    // An age that keeps its own survivors is steady when as many die as arrive.
    if (next_age(i, oldest, plus_group_) == i) cohort.n.value /= fraction_dying(cohort.f + cohort.m);
    numbers[i] = cohort.n.count();
    point.yield += cohort.caught().count() * biology_[i].landed_weight;
    point.ssb += cohort.ssb(biology_[i].spawning);
    arriving = cohort.alive();
  }
  point.f = effort * mean_f<double>(model_, selectivity_, numbers);
  return point;
}

std::optional<double> PerRecruit::f01() const {
  constexpr double kStep = 1e-5;
  const auto slope = [&](double effort) {
    return (at(effort + kStep).yield - at(effort - kStep).yield) / (2.0 * kStep);
  };
  const double wanted = 0.1 * slope(0.0);
  return inference::find_root([&](double effort) { return slope(effort) - wanted; }, 0.0, fmax().value_or(kMostF));
}

std::optional<double> PerRecruit::fmax() const {
  const double best = inference::find_minimum([&](double effort) { return -at(effort).yield; }, 0.0, kMostF);
  return best < kMostF ? std::optional(best) : std::nullopt;
}

std::optional<double> PerRecruit::with_ssb(double ssb_per_recruit) const {
  return inference::find_root([&](double effort) { return at(effort).ssb - ssb_per_recruit; }, 0.0, kMostF);
}

Equilibrium equilibrium_on(const PerRecruit& per_recruit, const FittedCurve& curve) {
  if (!(curve.alpha * per_recruit.at(0.0).ssb > 1.0)) return {"no equilibrium"};
  Equilibrium found;
  const std::optional<double> crash = per_recruit.with_ssb(1.0 / curve.alpha);
  if (crash) found.f_crash = per_recruit.at(*crash).f;
  if (curve.density_dependent) {
    find_msy(
        per_recruit, [&](double ssb) { return curve.equilibrium_ssb(ssb) / ssb; }, crash.value_or(PerRecruit::kMostF),
        found);
  } else {
    found.outcome = "no density dependence";
  }
  return found;
}

Equilibrium equilibrium_with(const PerRecruit& per_recruit, double recruits) {
  Equilibrium found;
  find_msy(per_recruit, [&](double) { return recruits; }, PerRecruit::kMostF, found);
  return found;
}

}  // namespace shoal::models
