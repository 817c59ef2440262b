// The years to come have the equilibrium M and the last year's selectivities.
#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <span>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "io/table.hpp"
#include "io/text.hpp"
#include "models/length/declaration.hpp"
#include "models/length/msy.hpp"

namespace shoal::models::length {
namespace {

std::vector<double> read_allocation(const Setup& setup, const io::Value& table) {
  if (!table) return allocation_of(setup);
  std::vector<std::string> names;
  for (const Fleet& fleet : setup.fleets)
    names.insert(names.end(), fleet.catches.empty() && fleet.allocation == 0.0 ? 0 : 1, fleet.name);
  table.allow(names);
  std::vector<double> shares(setup.fleets.size());
  double total = 0.0;
  for (const io::Value& entry : table.entries())
    total += shares[setup.fleet_named(entry.key())] = entry.number(0.0, 1e12);
  if (!(total > 0.0)) table.expected("a share above 0 for some fleet");
  for (double& share : shares) share /= total;
  return shares;
}

double m_multiplier(const io::Value& settings) {
  return settings["m_multiplier"] ? settings["m_multiplier"].positive() : 1.0;
}

template <class Real>
BySexAndAge<Real> by_sex(std::span<const Real> values) {
  const auto middle = values.begin() + std::ssize(values) / 2;
  return {std::vector(values.begin(), middle), std::vector(middle, values.end())};
}

std::vector<Expr> in_one_row(const BySexAndAge<Expr>& values) {
  std::vector<Expr> row = values[kMale];
  row.insert(row.end(), values[kFemale].begin(), values[kFemale].end());
  return row;
}

/// The state is numbers at age on 1 January, of males and then of females.
class LengthFuture final : public Future {
 public:
  LengthFuture(const Setup& setup, const Fitted& fitted, const io::Value& settings, FutureContext& context)
      : setup_(setup),
        fitted_(fitted),
        context_(context),
        allocation_(read_allocation(setup, settings["allocation"])),
        curve_{context.drawn(fitted.curve.b0), context.drawn(fitted.curve.r0), context.drawn(fitted.curve.steepness)},
        recruitment_sd_(context.noisy() ? settings["recruitment_sd"].number(0.0, 3.0) : 0.0),
        where_(settings.where()) {
    first_year = setup.years.last + 1;
    ages = {1, setup.biology.ages};
    abundance_count = 2 * ages.count();
    collapse_level = 0.01 * curve_.b0;
    for (const int sex : kSexes) m_[sex] = context.drawn(fitted.equilibrium_m[sex]) * m_multiplier(settings);
    for (const BySexAndAge<Expr>& selectivity : fitted.selectivities) selectivities_.push_back(drawn(selectivity));
    const Year<Expr>& last = fitted.years.back();
    usual_f_ = -log1p(-min(max(context.drawn(last.caught / last.exploitable), 1e-9), kMostHarvestRate));
    first_state = next_state(drawn(last.survivors), context.drawn(last.ssb), first_year);
  }

  [[nodiscard]] FishedYear fish(int year, std::span<const Expr> state, const Target& target) const override {
    const Expr asked = catch_for(state, target);
    const Year<Expr> passed = pass(state, asked);
    const Expr rate = passed.caught / max(passed.exploitable, 1e-200);
    FishedYear fished{.stock = passed.ssb,
                      .f = -log1p(-min(rate, 0.999)),
                      .caught = passed.caught,
                      .landings = passed.caught,
                      .next_stock = passed.ssb};
    fished.effort = fished.f / usual_f_;
    fished.series = {
        {"recruitment", 2.0 * state[0]}, {"exploitable_biomass", passed.exploitable}, {"harvest_rate", rate}};
    for (int age = 0; age < ages.count(); ++age) {
      Expr caught;
      for (const Encounter<Expr>& found : passed.fleets) {
        for (const int sex : kSexes)
          caught +=
              found.selected[sex].empty() ? 0.0 : found.harvest_rate * found.surviving[sex] * found.selected[sex][age];
      }
      const std::array numbers{state[age], state[ages.count() + age]};
      fished.numbers.push_back(numbers[kMale] + numbers[kFemale]);
      fished.catch_numbers.push_back(caught);
      fished.fishing.push_back(log((numbers[kMale] * exp(-m_[kMale]) + numbers[kFemale] * exp(-m_[kFemale]) + 1e-200) /
                                   (passed.survivors[kMale][age] + passed.survivors[kFemale][age] + 1e-200)));
    }
    fished.seen.assign(state.begin(), state.end());
    fished.seen.push_back(asked);
    fished.next_state = next_state(passed.survivors, passed.ssb, year + 1);
    return fished;
  }

  [[nodiscard]] Expr stock_for_rule(int /*year*/, std::span<const Expr> state) const override {
    return pass(state, 0.0).exploitable;
  }

  [[nodiscard]] Measurements observe(const FutureData& data, std::span<const FishedYear> years) const override {
    Measurements measurements;
    for (const int year : Span{first_year, data.last_catch_year}) {
      const std::span<const Expr> seen = years[year - first_year].seen;
      const Year<Expr> passed = pass(seen.first(seen.size() - 1), seen.back());
      measurements[{kCatchFleet, year}] = passed.caught;
      for (std::size_t g = 0; g < setup_.fleets.size(); ++g)
        measurements[{setup_.fleets[g].catch_name(), year}] = passed.fleets[g].harvest_rate * passed.fleets[g].biomass;
      for (const FutureSurvey& survey : data.surveys) {
        if (survey.has(year)) observe_fleet(survey, year, passed, data.compositions, measurements);
      }
    }
    return measurements;
  }

  [[nodiscard]] FutureReview review() const override {
    return {
        fmt::format("the fit's Beverton-Holt curve, independent normal residuals of sd {:g}, with a bias correction",
                    recruitment_sd_)};
  }

 private:
  [[nodiscard]] BySexAndAge<Expr> drawn(BySexAndAge<Expr> values) const {
    for (std::vector<Expr>& row : values) {
      for (Expr& value : row) value = context_.drawn(value);
    }
    return values;
  }

  /// Without the correction for its variance, recruitment would average well above the curve.
  [[nodiscard]] std::vector<Expr> next_state(const BySexAndAge<Expr>& survivors, Expr ssb, int year) const {
    return in_one_row(
        aged(survivors, curve_.recruits(ssb) * exp(recruitment_sd_ * context_.normal(Process::kRecruitment, year) -
                                                   0.5 * recruitment_sd_ * recruitment_sd_)));
  }

  [[nodiscard]] Year<Expr> pass(std::span<const Expr> state, Expr total_catch) const {
    return pass_year(setup_, by_sex(state), m_, selectivities_, allocation_, [&](int g, Expr biomass) {
      return min(allocation_[g] * total_catch / max(biomass, 1e-200), kMostHarvestRate);
    });
  }

  /// The exploitable biomass depends a little on the catch. Each pass gains about a factor of 20.
  [[nodiscard]] Expr catch_for(std::span<const Expr> state, const Target& target) const {
    constexpr int kPasses = 6;
    if (target.kind == Target::Kind::kNextStock)
      refuse(where_, "this model can meet a target for SSB only with meet = \"median\" or \"mean\". Add that.");
    if (target.kind == Target::Kind::kCatch || target.kind == Target::Kind::kLandings) return target.value;
    const Expr rate = -expm1(-target.value * (target.kind == Target::Kind::kF ? 1.0 : usual_f_));
    Expr total;
    for (int i = 0; i < kPasses && !rate.is(0.0); ++i) total = rate * pass(state, total).exploitable;
    return total;
  }

  void observe_fleet(const FutureSurvey& survey, int year, const Year<Expr>& passed, bool compositions,
                     Measurements& measurements) const {
    const int g = setup_.fleet_named(survey.like);
    const Fleet& like = setup_.fleets[g];
    const FleetFit& fit = fitted_.fleets[g];
    const io::Value& own = survey.settings;
    Encounter<Expr> found = passed.fleets[g];
    if (const io::Value& lengths = own["selectivity"]) {
      if (!like.parts.empty()) lengths.expected("left out of an index that is a mean of other fleets");
      const BySexAndAge<double> stated = setup_.biology.at_age(read_selectivity(lengths));
      found = encounter<Expr>(setup_.biology, found.present, found.surviving,
                              {std::vector<Expr>(stated[0].begin(), stated[0].end()),
                               std::vector<Expr>(stated[1].begin(), stated[1].end())});
    }
    const auto add = [&](const std::string& name, int bin, Expr expected, Expr sd) {
      measurements[{name, year, bin}] = exp(log(expected + 1e-200) + sd * context_.normal(FleetNoise{name}, year, bin));
    };
    if (!like.indices.empty()) {
      const bool numbers = counts_numbers(own, like.counts_numbers);
      add(survey.name, kNone,
          (own["catchability"] ? own["catchability"].positive() : context_.drawn(fit.last_q)) *
              (numbers ? found.numbers : found.biomass),
          own["sd"] ? own["sd"].positive() : context_.drawn(fit.index_sd));
    }
    if (!compositions || like.samples.empty()) return;

    const Biology& biology = setup_.biology;
    std::array<std::vector<Expr>, 2> at_length{std::vector<Expr>(biology.midpoints.size()),
                                               std::vector<Expr>(biology.midpoints.size())};
    for (const int sex : kSexes) {
      for (std::size_t i = 0; i < biology.length_given_age[sex].size(); ++i)
        at_length[sex][i / biology.ages] += biology.length_given_age[sex][i] * found.selected[sex][i % biology.ages];
    }
    const Fleet named{survey.name};
    const std::vector<Expr> all = numbers_at_length(at_length, found.surviving, kCombined);
    for (const Sample& sample : like.samples.rbegin()->second) {
      const std::vector<Expr> expected = numbers_at_length(at_length, found.surviving, sample.sex);
      for (int bin = 0; bin < std::ssize(all); ++bin) {
        add(named.lengths_name(sample.sex), bin + 1, expected[bin],
            context_.drawn(fit.length_sds[sample.sex]) * fit.last_spreads[sample.sex]);
        if (!sample.female_shares.empty())
          add(named.share_name(), bin + 1, expected[bin] / all[bin], context_.drawn(fit.share_sd));
      }
    }
  }

  const Setup& setup_;
  const Fitted& fitted_;
  FutureContext& context_;
  std::vector<double> allocation_;
  StockRecruit<Expr> curve_;
  double recruitment_sd_;
  io::Location where_;
  std::array<Expr, 2> m_;
  std::vector<BySexAndAge<Expr>> selectivities_;
  Expr usual_f_;
};

References references_of(const Equilibria& equilibria, bool with_curves) {
  constexpr int kPoints = 60;
  const Equilibria::Point best = equilibria.msy();
  References found{{{"B0", equilibria.at(0.0).ssb},
                    {"Bmsy", best.ssb, "ssb"},
                    {"Fmsy", -std::log1p(-best.harvest_rate), "fbar"},
                    {"Umsy", best.harvest_rate},
                    {"MSY", best.yield},
                    {"Bexp_msy", best.exploitable, "exploitable_biomass"}}};
  for (ReferencePoint& point : found.points) {
    if (!(best.yield > 0.0)) std::tie(point.value, point.outcome) = std::pair(io::kMissing, "no equilibrium");
  }
  found.unfished_stock = found.points.front().value;
  if (!with_curves) return found;
  Table& curve =
      found.curves.emplace_back(io::make_table("yield_curve", {"harvest_rate", "yield", "ssb", "exploitable_biomass"}));
  for (int i = 0; i <= kPoints; ++i) {
    const Equilibria::Point point = equilibria.at(std::min(4.0 * best.harvest_rate, kMostHarvestRate) * i / kPoints);
    io::add_row(curve, {point.harvest_rate, point.yield, point.ssb, point.exploitable});
  }
  return found;
}

class LengthAdvice final : public AdviceModel {
 public:
  LengthAdvice(const Setup& setup, std::shared_ptr<const Fitted> fitted) : setup_(setup), fitted_(std::move(fitted)) {
    survey_keys = {"selectivity", "index", "catchability"};
    last_catch_year = setup.years.last;
    for (const Fleet& fleet : setup.fleets) {
      const int last = std::max(fleet.indices.empty() ? kNone : fleet.indices.rbegin()->first,
                                fleet.samples.empty() ? kNone : fleet.samples.rbegin()->first);
      if (last != kNone) surveys.emplace_back(fleet.name, last);
    }
  }

  [[nodiscard]] std::vector<std::string> keys(Use use) const override {
    if (use == Use::kReferencePoints) return {"allocation", "m_multiplier"};
    return {"allocation", "m_multiplier", "recruitment_sd"};
  }

  [[nodiscard]] io::Value defaults(Use use) const override {
    io::Value settings = io::Value::table();
    use == Use::kReferencePoints ? settings.set("replicates", 400)
                                 : settings.set("recruitment_sd", setup_.recruitment_sd);
    return settings;
  }

  [[nodiscard]] ReferenceRecipe references(const io::Value& settings) const override {
    const StockRecruit<Expr>& curve = fitted_->curve;
    std::vector<Expr> sources{curve.b0, curve.r0, curve.steepness,
                              fitted_->equilibrium_m[kMale] * m_multiplier(settings),
                              fitted_->equilibrium_m[kFemale] * m_multiplier(settings)};
    for (const BySexAndAge<Expr>& selectivity : fitted_->selectivities) {
      for (const Expr& value : in_one_row(selectivity)) sources.push_back(value);
    }
    return {
        sources, [&setup = setup_, allocation = read_allocation(setup_, settings["allocation"])](
                     std::span<const double> values, std::optional<DrawNoise> noise) {
          const std::size_t each = 2 * static_cast<std::size_t>(setup.biology.ages);
          std::vector<BySexAndAge<double>> selectivities;
          for (std::size_t first = 5; first < values.size(); first += each)
            selectivities.push_back(by_sex(values.subspan(first, each)));
          return references_of(
              {setup, {values[0], values[1], values[2]}, {values[3], values[4]}, std::move(selectivities), allocation},
              !noise);
        }};
  }

  [[nodiscard]] std::unique_ptr<Future> future(const io::Value& settings, FutureContext& context) const override {
    return std::make_unique<LengthFuture>(setup_, *fitted_, settings, context);
  }

 private:
  const Setup& setup_;
  std::shared_ptr<const Fitted> fitted_;
};

}  // namespace

std::shared_ptr<const AdviceModel> make_advice_model(const Setup& setup, std::shared_ptr<const Fitted> fitted) {
  return std::make_shared<LengthAdvice>(setup, std::move(fitted));
}

}  // namespace shoal::models::length
