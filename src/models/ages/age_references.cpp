// The reference points of an age-structured model, from one draw's numbers.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <iterator>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "inference/statistics.hpp"
#include "io/table.hpp"
#include "models/ages/per_recruit.hpp"

namespace shoal::models {
namespace {

enum class Search : std::uint8_t {
  kExact,
  kGrid,
  kSam,  ///< the grid, with the biology of SAM's ypr
};

/// SAM's ypr has spawning on 1 January and gives landed fish the catch weight, whatever the fit has.
std::vector<Biology<Expr>> as_in_sam(std::vector<Biology<Expr>> ages) {
  for (Biology<Expr>& age : ages) {
    age.spawning = {age.spawning.mature_weight};
    age.landed_weight = age.landed_fraction * age.catch_weight;
  }
  return ages;
}

/// Of one draw.
class AgeReferences {
 public:
  struct Options {
    Assumptions assumed;
    std::vector<Expr> biology;  ///< the parts of each age's in turn
    std::vector<double> spr_percents;
    Search search = Search::kExact;
    Span paired_years;  ///< of recruitment
  };

  /// `values` are the biology that is no plain number, M and F at age, SSB by year, the recruits of a constant
  /// recruitment, and the pairs.
  AgeReferences(const Options& options, std::span<const double> values) : options_(options), assumed_(options.assumed) {
    const auto take = [&](std::size_t count) {
      const std::span<const double> part = values.first(count);
      values = values.subspan(count);
      return part;
    };
    biology_.resize(assumed_.stock.ages.count());
    auto source = options.biology.begin();
    for (Biology<double>& age : biology_) {
      for (double* part : age.parts()) {
        *part = source->is_number() ? source->number() : take(1)[0];
        ++source;
      }
    }
    for (const double m : take(assumed_.stock.ages.count()))
      m_.push_back(std::max(m * assumed_.m_multipliers[m_.size()], kLeastM));
    for (const double f : take(m_.size())) fishing_.push_back(f);
    ssb_by_year_ = take(assumed_.model.fished_years.count());
    mean_recruits_ = take(1)[0];
    ssb_ = take(values.size() / 2);
    recruits_ = values;
  }

  References compute(std::optional<DrawNoise> noise) && {
    const PerRecruit per_recruit(assumed_.model, assumed_.plus_group, biology_, m_, fishing_);
    options_.search == Search::kExact ? add_exact_points(per_recruit) : add_grid_points(per_recruit);
    add("SPR0", per_recruit.at(0.0).ssb);
    std::vector<FittedCurve> curves;
    RecruitmentSettings alone = assumed_.recruitment;
    alone.weights.clear();
    for (const Curve curve : ssb_.size() < kFewestPairs ? std::span<const Curve>() : kCurves) {
      alone.curves = {curve};
      curves.push_back(drawn_curve(alone, ssb_, recruits_, noise));
    }
    add_equilibrium(assumed_.recruitment.curves.empty()
                        ? equilibrium_with(per_recruit, mean_recruits_)
                        : equilibrium_on(per_recruit, drawn_curve(assumed_.recruitment, ssb_, recruits_, noise)),
                    "");
    for (const FittedCurve& curve : curves) {
      const std::string suffix = "_" + curve_name(curve.curve);
      add("alpha" + suffix, curve.alpha);
      curve.curve == Curve::kHockeyStick
          ? add("break" + suffix, 1.0 / curve.beta)
          : add("beta" + suffix, curve.density_dependent ? curve.beta : io::kMissing, "", "no density dependence");
      add_equilibrium(equilibrium_on(per_recruit, curve), suffix);
    }
    if (!curves.empty()) add_limits(curves);
    if (!noise) add_curves(per_recruit, curves);
    return std::move(found_);
  }

 private:
  void add(std::string name, double value, std::string series = "", const std::string& otherwise = "undefined") {
    found_.points.push_back({std::move(name), std::isfinite(value) ? value : io::kMissing, std::move(series),
                             std::isfinite(value) ? "ok" : otherwise});
  }

  void add_f(std::string name, const PerRecruit& per_recruit, std::optional<double> effort,
             const std::string& otherwise) {
    add(std::move(name), effort ? per_recruit.at(*effort).f : io::kMissing, "fbar", otherwise);
  }

  void add_exact_spr(const PerRecruit& per_recruit) {
    for (const double percent : options_.spr_percents) {
      add_f(fmt::format("F{:g}", percent), per_recruit, per_recruit.with_ssb(percent / 100.0 * per_recruit.at(0.0).ssb),
            "not reached");
    }
  }

  void add_exact_points(const PerRecruit& per_recruit) {
    add_f("F01", per_recruit, per_recruit.f01(), "not reached");
    add_f("Fmax", per_recruit, per_recruit.fmax(), "no maximum");
    add_exact_spr(per_recruit);
  }

  /// SAM's values of F.
  static std::vector<PerRecruit::Point> grid(const PerRecruit& per_recruit) {
    std::vector<PerRecruit::Point> points{per_recruit.at(0.0), per_recruit.at(1e-5)};
    for (int i = 1; i <= 200; ++i) points.push_back(per_recruit.at(i * kGridStep));
    return points;
  }

  /// As SAM picks them, which for F0.1 and for a share of SSB is one step above the closest point.
  void add_grid_points(const PerRecruit& per_recruit) {
    const std::vector<PerRecruit::Point> points = grid(per_recruit);
    const auto closest = [&](std::size_t count, const std::function<double(std::size_t)>& distance) {
      std::size_t best = 0;
      for (std::size_t i = 1; i < count; ++i) best = distance(i) < distance(best) ? i : best;
      return best;
    };
    const auto f_at = [&](std::size_t i) { return i + 1 < points.size() ? points[i].f : io::kMissing; };
    const double wanted = 0.1 * points[1].yield / points[1].f;
    add("F01",
        f_at(1 + closest(points.size() - 1,
                         [&](std::size_t i) {
                           return std::abs((points[i + 1].yield - points[i].yield) / kGridStep - wanted);
                         })),
        "fbar", "not reached");
    add("Fmax", f_at(closest(points.size(), [&](std::size_t i) { return -points[i].yield; })), "fbar", "no maximum");
    // SAM has no such points for a stock that spawns later in the year, so there is no coarse value to agree with.
    const auto spawns_later = [](const Biology<double>& age) {
      return age.spawning.f_before + age.spawning.m_before > 0.0;
    };
    if (std::ranges::any_of(biology_, spawns_later)) return add_exact_spr(per_recruit);
    for (const double percent : options_.spr_percents) {
      add(fmt::format("F{:g}", percent),
          f_at(1 + closest(points.size(),
                           [&](std::size_t i) { return std::abs(points[i].ssb - percent / 100.0 * points[0].ssb); })),
          "fbar", "not reached");
    }
  }

  void add_equilibrium(const Equilibrium& found, const std::string& suffix) {
    // Only the chosen recruitment's points are levels to give probabilities of.
    const auto series = [&](const char* name) { return suffix.empty() ? name : ""; };
    add("Fmsy" + suffix, found.f_msy, series("fbar"), found.outcome);
    add("Bmsy" + suffix, found.ssb_msy, series("ssb"), found.outcome);
    add("MSY" + suffix, found.msy, "", found.outcome);
    add("Fcrash" + suffix, found.f_crash, series("fbar"),
        found.outcome == "no equilibrium" ? found.outcome : "not reached");
    add("B0" + suffix, found.unfished_ssb, "", found.outcome);
    if (suffix.empty()) found_.unfished_stock = found_.points.back().value;
  }

  void add_limits(const std::vector<FittedCurve>& curves) {
    add("Sb50_90", sb50_90(ssb_, recruits_), "ssb");
    const auto [lowest, highest] = std::minmax_element(ssb_.begin(), ssb_.end());
    for (const auto& [name, curve] : {std::pair("BH50", Curve::kBevertonHolt), {"RK50", Curve::kRicker}}) {
      const FittedCurve& fitted = curves[static_cast<int>(curve)];
      const double value = fitted.density_dependent ? half_of_most(fitted) : io::kMissing;
      add(name, value, "ssb", "no density dependence");
      if (value < *lowest || value > *highest)
        found_.points.back().caution = "lies beyond the SSB that has been seen, so it rests on the curve's shape alone";
    }
    add("NP50", np50(ssb_, recruits_), "ssb");
    add("Brecover", b_recover(ssb_by_year_).value_or(io::kMissing), "ssb", "no recovery");
  }

  void add_curves(const PerRecruit& per_recruit, const std::vector<FittedCurve>& curves) {
    constexpr int kPoints = 100;
    Table yields = io::make_table("per_recruit", {"fbar", "yield_per_recruit", "ssb_per_recruit"});
    for (const PerRecruit::Point& point : grid(per_recruit)) io::add_row(yields, {point.f, point.yield, point.ssb});
    Table pairs = io::make_table("stock_recruit", {"year", "ssb", "recruitment"});
    for (int i = 0; i < std::ssize(ssb_); ++i)
      io::add_row(pairs, {options_.paired_years.last + 1 - std::ssize(ssb_) + i, ssb_[i], recruits_[i]});
    Table fitted = io::make_table("stock_recruit_curves", {"curve", "ssb", "recruitment"});
    Table equilibria = io::make_table("equilibrium", {"curve", "fbar", "ssb", "yield"});
    for (const FittedCurve& curve : curves) {
      const double widest = 1.1 * *std::max_element(ssb_.begin(), ssb_.end());
      const double most = std::min(2.0, per_recruit.with_ssb(1.0 / curve.alpha).value_or(2.0));
      const bool settles = curve.density_dependent && curve.alpha * per_recruit.at(0.0).ssb > 1.0;
      for (int i = 0; i <= kPoints; ++i) {
        const double spawners = widest * i / kPoints;
        io::add_row(fitted,
                    {curve_name(curve.curve), spawners, recruits_on(curve.curve, curve.alpha, curve.beta, spawners)});
        const PerRecruit::Point point = per_recruit.at(most * i / kPoints);
        const double ssb = std::max(0.0, curve.equilibrium_ssb(point.ssb));
        if (settles) io::add_row(equilibria, {curve_name(curve.curve), point.f, ssb, point.yield * ssb / point.ssb});
      }
    }
    found_.curves = {std::move(yields), std::move(pairs), std::move(fitted), std::move(equilibria)};
  }

  static constexpr double kGridStep = 0.01;
  const Options& options_;
  const Assumptions& assumed_;
  std::vector<Biology<double>> biology_;
  std::vector<double> m_, fishing_;
  std::span<const double> ssb_by_year_, ssb_, recruits_;
  double mean_recruits_ = 0.0;
  References found_;
};

}  // namespace

ReferenceRecipe AgeAdvice::references(const io::Value& settings) const {
  AgeReferences::Options options{{model, settings}};
  Assumptions& assumed = options.assumed;
  options.search = settings["search"].choice_or(Search::kExact, {"exact", "grid", "sam"});
  if (options.search != Search::kExact && assumed.weight_years.last == assumed.stock.years.last)
    --assumed.catch_weight_years.last;  // As in SAM.
  const io::Value& spr = settings["spr"];
  for (const io::Value& percent : spr.is_numeric() ? std::vector{spr} : spr.items())
    options.spr_percents.push_back(percent.number(1.0, 99.0));
  const Span ages = assumed.stock.ages;
  const std::vector<Expr> fishing = assumed.mean_fishing(assumed.selectivity_years);
  std::vector<Biology<Expr>> biology =
      biology_at_age(ages, fishing, [&](const BiologyTable& kind, int age) { return assumed.mean(kind, age); });
  if (options.search == Search::kSam) {
    biology = as_in_sam(std::move(biology));
    assumed.plus_group = settings["plus_group"].flag_or(true);
  }
  options.paired_years = assumed.recruitment.curves.empty() ? model.fished_years : assumed.recruitment_years;

  std::vector<Expr> sources;
  for (Biology<Expr>& age : biology) {
    for (const Expr* part : age.parts()) options.biology.push_back(*part);
  }
  std::ranges::remove_copy_if(options.biology, std::back_inserter(sources), &Expr::is_number);
  for (const int age : ages) sources.push_back(assumed.mean_mortality(age));
  for (const Expr& f : total_fishing(fishing, ages)) sources.push_back(f);
  for (const int year : model.fished_years) sources.push_back(model.population.ssb(year));
  std::vector<Expr> recruits;
  for (const int year : assumed.recruitment_years) recruits.push_back(assumed.recruits(year));
  sources.push_back(mean_of(recruits));
  for (const Expr& value : assumed.stock_recruit_pairs(options.paired_years)) sources.push_back(value);
  return {sources,
          [options](std::span<const double> values, std::optional<DrawNoise> noise) {
            return AgeReferences(options, values).compute(noise);
          },
          assumed.recruitment.is_random()};
}

}  // namespace shoal::models
