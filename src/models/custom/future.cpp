// Fishes and observes a custom model's years to come.
#include <algorithm>
#include <cmath>

#include "models/custom/advice.hpp"
#include "models/family.hpp"
#include "symbolic/order.hpp"

namespace shoal::models::custom {
namespace {

using symbolic::Space;

/// Where a rising function reaches `target`, from 0 to `most`, which may be infinite. It takes secant steps, and halves
/// the bracket where one would leave it. A value that is undefined counts as too high.
Expr solve_rising(const std::function<Expr(Expr)>& function, Expr target, Expr most) {
  constexpr int kSteps = 16;
  constexpr double kNearZero = 1e-12;
  constexpr double kTolerance = 1e-11;
  Expr low;
  Expr high = most;
  Expr last = kNearZero;
  Expr last_excess = function(last) - target;
  const Expr is_met_at_zero = step(last_excess);
  Expr x = min(Expr(1.0), most);
  for (int i = 0; i < kSteps; ++i) {
    const Expr excess = function(x) - target;
    const Expr is_high = step(excess);
    low = select(is_high, low, x);
    high = select(is_high, x, high);
    const Expr secant = min(x - excess * (x - last) / (excess - last_excess), most);
    const Expr is_inside = (1.0 - step(low - secant)) * step(high - secant);
    const Expr is_far = step(square(excess) - square(kTolerance * target));
    const Expr is_defined = 1.0 - step(square(excess) - 1e300);
    last = select(is_defined, x, last);
    last_excess = select(is_defined, excess, last_excess);
    // A bracket that spans several powers of ten is narrowed by factors.
    const Expr middle = min(0.5 * (low + high), max(4.0 * low, min(0.125 * high, 1.0)));
    x = select(is_far, select(is_inside, secant, middle), x);
  }
  return select(is_met_at_zero, 0.0, x);
}

class CustomFuture final : public Future {
 public:
  CustomFuture(std::shared_ptr<YearsAhead> years, const Fitted& fitted, Expr usual_f, const io::Value& settings,
               FutureContext& context)
      : years_(std::move(years)),
        setup_(fitted.model.setup()),
        context_(context),
        has_process_noise_(settings["process_noise"].flag_or(true)),
        max_f_(settings["max_f"].number(0.01, setup_.equations->roles.fishing_is_harvest_rate ? 1.0 : 20.0)),
        usual_f_(context.estimated(usual_f)) {
    context.draws_sds = settings["sds"] && settings["sds"].choice({"estimated", "drawn"}) == 1;
    first_year = last_catch_year(setup_) + 1;
    averaged_years = {first_year - settings["average_years"].whole(1, first_year - setup_.years.first), first_year - 1};
    abundance_count = 0;
    for (const Expr& value : years_->first) first_state.push_back(context.drawn(value));
    collapse_level = 0.01 * context.estimated(years_->largest_stock);
  }

  [[nodiscard]] FishedYear fish(int year, std::span<const Expr> state, const Target& target) const override {
    const Expr multiple = multiple_for(year, state, target);
    FishedYear fished = fished_at(year, state, multiple);
    fished.next_stock = stock_for_rule(year + 1, fished.next_state);
    fished.seen.assign(state.begin(), state.end());
    fished.seen.push_back(multiple);
    return fished;
  }

  /// A stock that depends on the year's fishing, as one that spawns late does, is seen at the status quo.
  [[nodiscard]] Expr stock_for_rule(int year, std::span<const Expr> state) const override {
    const Expr stock = years_->year(year).stock;
    return image(year, state, stock.depends_on(YearsAhead::kMultiple) ? multiple_for(year, state, {}) : 0.0)(stock);
  }

  [[nodiscard]] Measurements observe(const FutureData& data, std::span<const FishedYear> years) const override {
    constexpr double kLeastMultiple = 1e-4;  // A model of log catch cannot take a closure.
    Measurements measurements;
    for (int year = first_year; year < first_year + std::ssize(years); ++year) {
      const std::span<const Expr> seen = years[year - first_year].seen;
      symbolic::Substitution at = image(year, seen, max(seen.back(), kLeastMultiple));
      const std::vector<YearsAhead::Sampled>& cells = years_->year(year).observations;
      std::set<std::string> of_fishery;
      for (const YearsAhead::Sampled& cell : cells) {
        if (year <= data.last_catch_year && is_of_fishery(cell.fleet)) of_fishery.insert(cell.fleet);
      }
      for (const std::string& fleet : of_fishery) sample({fleet, fleet}, year, at, measurements);
      for (const FutureSurvey& survey : data.surveys) {
        if (survey.has(year)) sample(survey, year, at, measurements);
      }
      symbolic::Substitution exact = image(year, seen, seen.back());
      for (const auto& [key, value] : years_->year(year).drivers) {
        if (year <= data.last_catch_year) measurements[key] = exact(value);
      }
    }
    return measurements;
  }

  [[nodiscard]] FutureReview review() const override { return {"as the equations say"}; }

 private:
  /// Carries the expressions of a year into the future's graph.
  [[nodiscard]] symbolic::Substitution image(int year, std::span<const Expr> state, Expr multiple) const {
    return {years_->graph, [this, year, state, multiple](Space space, int index) {
              if (space == YearsAhead::kMultiple) return multiple;
              if (space == YearsAhead::kCarried) return state[index];
              if (space == YearsAhead::kNoise) return noise(years_->noises[index], year);
              const Expr fitted = years_->sources[index];
              return years_->is_spread(index) ? context_.spread(fitted) : context_.drawn(fitted);
            }};
  }

  [[nodiscard]] Expr noise(const YearsAhead::Noise& own, int year) const {
    if (own.is_process && !has_process_noise_) return 0.0;
    const FleetNoise stream{own.series};
    return own.t3_fraction > 0.0 && context_.noisy()
               ? context_.generator.noise({purpose_of(stream), year, own.index}, own.t3_fraction)
               : context_.normal(stream, year, own.index);
  }

  [[nodiscard]] FishedYear fished_at(int year, std::span<const Expr> state, Expr multiple) const {
    const YearsAhead::Year& own = years_->year(year);
    symbolic::Substitution at = image(year, state, multiple);
    FishedYear fished{.stock = at(own.stock), .f = at(own.fishing), .caught = at(own.caught)};
    fished.effort = fished.f / max(usual_f_, 1e-300);
    fished.landings = fished.caught;
    for (const auto& [name, value] : own.series) fished.series.emplace_back(name, at(value));
    for (const Expr& value : own.next) fished.next_state.push_back(at(value));
    return fished;
  }

  [[nodiscard]] Expr multiple_for(int year, std::span<const Expr> state, const Target& target) const {
    const YearsAhead::Year& own = years_->year(year);
    const auto reach = [&](Expr quantity, bool is_linear, Expr level, Expr most) {
      const auto value_at = [&](Expr multiple) { return image(year, state, multiple)(quantity); };
      return is_linear ? min(max(level, 0.0) / value_at(1.0), most) : solve_rising(value_at, level, most);
    };
    const auto for_f = [&](Expr f) { return reach(own.fishing, own.is_fishing_linear, f, 1e300); };
    if (target.kind == Target::Kind::kEffort || target.kind == Target::Kind::kF)
      return for_f(min(target.value * (target.kind == Target::Kind::kF ? 1.0 : usual_f_), max_f_));
    if (target.kind != Target::Kind::kNextStock)
      return reach(own.caught, own.is_catch_linear, target.value, for_f(max_f_));
    return solve_rising(
        [&](Expr multiple) { return -stock_for_rule(year + 1, fished_at(year, state, multiple).next_state); },
        -target.value, for_f(max_f_));
  }

  void sample(const FutureSurvey& survey, int year, symbolic::Substitution& at, Measurements& measurements) const {
    int number = 0;
    Expr surplus;  // Of a sample's earlier classes.
    for (const YearsAhead::Sampled& cell : years_->year(year).observations) {
      if (cell.fleet != survey.like) continue;
      Variate drawn = cell.variate;
      for (Expr* part : {&drawn.prediction, &drawn.sd, &drawn.later_classes}) *part = at(*part);
      if (const io::Value& sd = survey.settings["sd"]) {
        if (!drawn.is_normal()) sd.expected("left out for a survey that is not normal or lognormal");
        drawn.sd = sd.positive();
      }
      Expr value = drawn.prediction;
      if (drawn.family == Family::kNormal && !survey.is_new()) {
        value += drawn.sd * at(drawn.value);
      } else if (context_.noisy()) {
        distributions::Noise own(context_.generator, {purpose_of(FleetNoise{survey.name}), year, number++});
        value = with_distribution(drawn, surplus, [&](const auto& distribution) { return distribution.draw(own); });
      }
      surplus = drawn.family == Family::kSampleClass && !cell.variate.is_determined()
                    ? surplus + (value - drawn.prediction)
                    : 0.0;
      measurements[{survey.name, year, drawn.age, cell.row}] = cell.is_log ? exp(value) : value;
    }
  }

  std::shared_ptr<YearsAhead> years_;
  const Setup& setup_;
  FutureContext& context_;
  bool has_process_noise_;
  double max_f_;
  Expr usual_f_;
};

}  // namespace

std::unique_ptr<Future> make_future(std::shared_ptr<YearsAhead> years, const Fitted& fitted, Expr usual_f,
                                    const io::Value& settings, FutureContext& context) {
  return std::make_unique<CustomFuture>(std::move(years), fitted, usual_f, settings, context);
}

}  // namespace shoal::models::custom
