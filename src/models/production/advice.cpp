#include "models/production/advice.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>
#include <string>
#include <utility>

#include "models/common/longer_stock.hpp"
#include "models/production/year.hpp"

namespace shoal::models::production {
namespace {

/// JABBA's floor on B / K in a projection.
constexpr double kLeastP = 0.005;

/// The state is B / K and the last process deviation.
class ProductionFuture final : public Future {
 public:
  ProductionFuture(const ProductionFit& fit, const ProductionData& data, const io::Value& settings,
                   FutureContext& context)
      : fit_(fit),
        data_(data),
        context_(context),
        k_(context.drawn(fit.k)),
        production_{context.drawn(fit.r), context.drawn(fit.m), fit.p_limit} {
    // A posterior's variances can be trusted, so they are always drawn.
    context.draws_sds =
        fit.steps_in_year == 0 || (settings["sds"] && settings["sds"].choice({"estimated", "drawn"}) == 1);
    if (settings["process_noise"].flag()) sd_ = sqrt(context.spread(fit.process_variance));
    first_year = data.years.last + 1;
    collapse_level = 0.01 * k_;
    std::vector<Expr> recent;
    for (const Expr& log_f : fit.recent_log_f) recent.push_back(exp(context.estimated(log_f)));
    usual_f_ = mean_of(recent);
    if (settings["max_f"]) max_f_ = settings["max_f"].number(0.01, 20.0);
    if (const io::Value& setting = settings["autocorrelation"]; setting.is_numeric()) {
      autocorrelation_ = setting.number(0.0, 0.99);
    } else if (setting.flag_or(false)) {
      autocorrelation_ = estimate_autocorrelation();
    }
    first_state = {context.drawn(fit.last_status) * context.drawn(fit.bmsy) / k_,
                   autocorrelation_.is(0.0) ? 0.0 : log(context.drawn(fit.last_multiplier))};
    if (fit.steps_in_year == 0)
      first_state =
          fish_annually(data.years.last, first_state, {Target::Kind::kCatch, data.catches(data.years.last)}).next_state;
  }

  [[nodiscard]] FishedYear fish(int year, std::span<const Expr> state, const Target& target) const override {
    FishedYear fished =
        fit_.steps_in_year == 0 ? fish_annually(year, state, target) : fish_in_steps(year, state, target);
    fished.stock = k_ * state[0];
    fished.next_stock = k_ * fished.next_state[0];
    fished.effort = fished.f / usual_f_;
    fished.landings = fished.caught;
    fished.series = {{"b_bmsy", fished.stock / context_.drawn(fit_.bmsy)},
                     {"f_fmsy", fished.f / context_.drawn(fit_.fmsy)}};
    return fished;
  }

  [[nodiscard]] Expr stock_for_rule(int /*year*/, std::span<const Expr> state) const override { return k_ * state[0]; }

  [[nodiscard]] Measurements observe(const FutureData& data, std::span<const FishedYear> years) const override {
    Measurements measurements;
    for (const int year : Span{first_year, data.last_catch_year}) {
      const Expr caught = max(years[year - first_year].caught,
                              1e-4 * years[year - first_year].stock);  // A model of log catch cannot take a closure.
      measurements[{kCatchFleet, year, kNone}] = exp(log(caught) + sqrt(context_.spread(fit_.catch_variance)) *
                                                                       context_.normal(FleetNoise{kCatchFleet}, year));
    }
    for (const FutureSurvey& survey : data.surveys) {
      for (std::size_t i = 0; i < fit_.indices.size(); ++i) {
        const ProductionFit::Index& index = fit_.indices[i];
        const Expr sd = survey.settings["sd"] ? survey.settings["sd"].positive()
                                              : sqrt(context_.spread(index.variance) + index.added_variance);
        for (const int year : data_.indices[i].name == survey.like ? survey.years : std::vector<int>()) {
          const Expr biomass =
              years[year - first_year].seen[static_cast<int>(std::ceil(index.timing * fit_.steps_in_year - 0.5))];
          measurements[{survey.name, year, kNone}] =
              exp(log(context_.drawn(index.q) * biomass) + sd * context_.normal(FleetNoise{survey.name}, year));
        }
      }
    }
    return measurements;
  }

  [[nodiscard]] FutureReview review() const override {
    FutureReview found{"part of the surplus production"};
    if (fit_.log_multipliers.size() < 3 || !autocorrelation_.is(0.0) || sd_.is(0.0) || !context_.noisy()) return found;
    const double memory = estimate_autocorrelation().number();
    if (memory > 1.645 / std::sqrt(static_cast<double>(fit_.log_multipliers.size()))) {
      found.warnings.push_back(
          fmt::format("production runs in good and bad spells (lag-1 correlation {:.2f}), but future years are "
                      "independent, so risks "
                      "are too low. Set autocorrelation = true.",
                      memory));
    }
    return found;
  }

 private:
  [[nodiscard]] Expr estimate_autocorrelation() const {
    std::vector<Expr> deviations;
    for (const Expr& deviation : fit_.log_multipliers) deviations.push_back(context_.estimated(deviation));
    const std::span<const Expr> earlier = std::span(deviations).first(deviations.size() - 1);
    const std::span<const Expr> later = std::span(deviations).subspan(1);
    const auto covariance = [](std::span<const Expr> a, std::span<const Expr> b) {
      Expr sum;
      for (std::size_t i = 0; i < a.size(); ++i) sum += (a[i] - mean_of(a)) * (b[i] - mean_of(b));
      return sum;
    };
    return max(covariance(earlier, later) / sqrt(covariance(earlier, earlier) * covariance(later, later)), 0.0);
  }

  [[nodiscard]] FishedYear fish_annually(int year, std::span<const Expr> state, const Target& target) const {
    const Expr deviation = autocorrelation_ * state[1] +
                           sqrt(1.0 - square(autocorrelation_)) * sd_ * context_.normal(Process::kBiomass, year + 1);
    const Expr grown = production_.before_catch(state[0], log(state[0]));
    Expr asked = target.value / k_;
    if (target.kind == Target::Kind::kEffort || target.kind == Target::Kind::kF)
      asked = target.value * (target.kind == Target::Kind::kF ? 1.0 : usual_f_) * state[0];
    if (target.kind == Target::Kind::kNextStock) asked = grown - asked * exp(-deviation);
    const Expr taken = max(min(asked, grown - kLeastP), 0.0);
    return {.f = taken / state[0],
            .caught = k_ * taken,
            .seen = {k_ * state[0]},
            .next_state = {after_catch(grown, taken, kLeastP) * exp(deviation), deviation}};
  }

  [[nodiscard]] FishedYear fish_at(int year, Expr p, Expr f) const {
    const double step = 1.0 / fit_.steps_in_year;
    FishedYear fished{.f = f};
    Expr x = log(p);
    for (int i = 0; i < fit_.steps_in_year; ++i) {
      fished.seen.push_back(k_ * exp(x));
      x = max(x + step * production_.log_growth_rate(x, f, context_.noisy() ? square(sd_) : 0.0) +
                  std::sqrt(step) * sd_ * context_.normal(Process::kBiomass, year, i),
              -200.0);
    }
    fished.caught = f * mean_of(fished.seen);
    fished.next_state = {exp(x), 0.0};
    return fished;
  }

  /// The catch is nearly in proportion to 1 - exp(-F), and next year's stock to exp(-F), so few passes are needed.
  [[nodiscard]] FishedYear fish_in_steps(int year, std::span<const Expr> state, const Target& target) const {
    constexpr int kPasses = 8;
    if (target.kind == Target::Kind::kEffort || target.kind == Target::Kind::kF)
      return fish_at(year, state[0], min(target.value * (target.kind == Target::Kind::kF ? 1.0 : usual_f_), max_f_));
    Expr f = usual_f_;
    for (int pass = 0; pass < kPasses; ++pass) {
      const FishedYear tried = fish_at(year, state[0], max(f, 1e-9));
      f = target.kind == Target::Kind::kNextStock
              ? max(f + log(k_ * tried.next_state[0] / max(target.value, 1e-100)), 0.0)
              : -log1p(-min(target.value / tried.caught * -expm1(-tried.f), -std::expm1(-max_f_)));
      f = min(f, max_f_);
    }
    return fish_at(year, state[0], f);
  }

  const ProductionFit& fit_;
  const ProductionData& data_;
  FutureContext& context_;
  Expr k_;
  Production production_;
  Expr sd_, usual_f_, autocorrelation_;
  double max_f_ = 0.0;
};

class ProductionAdvice final : public AdviceModel {
 public:
  ProductionAdvice(ProductionFit fit, const ProductionData& data) : fit_(std::move(fit)), data_(data) {
    last_catch_year = data.years.last;
    for (const Series& index : data.indices) {
      int last = data.years.last;
      while (std::isnan(index(last))) --last;
      surveys.emplace_back(index.name, last);
    }
  }

  [[nodiscard]] std::vector<std::string> keys(Use use) const override {
    if (use == Use::kReferencePoints) return {};
    if (fit_.steps_in_year == 0) return {"process_noise", "autocorrelation"};
    return {"process_noise", "max_f", "sds"};
  }

  [[nodiscard]] io::Value defaults(Use use) const override {
    io::Value settings = io::Value::table();
    if (use == Use::kReferencePoints) return settings;
    settings.set("process_noise", true);
    fit_.steps_in_year == 0 ? settings.set("autocorrelation", false) : settings.set("max_f", 3.0);
    io::Value usual;
    usual.set("catch", "Csq");
    if (use == Use::kProjection && fit_.steps_in_year == 0) settings.set("interim", std::vector{usual});
    return settings;
  }

  [[nodiscard]] ReferenceRecipe references(const io::Value& /*settings*/) const override {
    std::vector<Expr> sources{fit_.k, fit_.bmsy, fit_.fmsy, fit_.msy};
    double total = 0.0;
    int count = 0;
    for (const int year : Span{data_.years.last - 2, data_.years.last}) {
      total += std::fmax(data_.catches(year), 0.0);
      count += std::isnan(data_.catches(year)) ? 0 : 1;
    }
    return {sources,
            [usual_catch = total / std::max(count, 1)](std::span<const double> values, std::optional<DrawNoise>) {
              return References{{{"B0", values[0]},
                                 {.name = "Bmsy", .value = values[1], .series = "biomass", .ratio_series = "b_bmsy"},
                                 {.name = "Fmsy", .value = values[2], .series = "fbar", .ratio_series = "f_fmsy"},
                                 {"MSY", values[3]},
                                 {"Csq", usual_catch}},
                                {},
                                values[0]};
            }};
  }

  [[nodiscard]] std::unique_ptr<Future> future(const io::Value& settings, FutureContext& context) const override {
    return std::make_unique<ProductionFuture>(fit_, data_, settings, context);
  }

 private:
  ProductionFit fit_;
  const ProductionData& data_;
};

}  // namespace

void declare_advice(ProductionFit fit, const ProductionData& data, Problem& problem) {
  problem.roles.stock = problem.roles.rule_stock = "biomass";
  problem.roles.fishing_is_harvest_rate = fit.steps_in_year == 0;
  problem.advice = std::make_shared<ProductionAdvice>(std::move(fit), data);
}

ProductionData longer_data(const ProductionData& data, const FutureData& future, std::vector<int>& copied) {
  const int last = future.last_catch_year;
  const auto carried = [&](const Series& real, const std::function<bool(int)>& sampled, bool keeps_past) {
    int seen = data.years.last;
    while (seen > data.years.first && !(real(seen) > 0.0)) --seen;
    Series longer{
        real.name,
        longer_table(real.values, last, [&](int year, int) { return sampled(year) ? real(seen) : io::kMissing; }),
        real.timings};
    for (const int year : keeps_past ? Span{} : data.years) longer.values(year, 0) = io::kMissing;
    return longer;
  };
  ProductionData longer{{data.years.first, last}, carried(data.catches, [](int) { return true; }, true)};
  const auto add = [&](std::size_t i, const FutureSurvey& survey) {
    const auto sampled = [&](int year) { return survey.has(year); };
    longer.indices.push_back(carried(data.indices[i], sampled, !survey.is_new()));
    if (survey.is_new()) longer.indices.back().name = survey.name;
    if (!data.index_errors.empty()) longer.index_errors.push_back(carried(data.index_errors[i], sampled, true));
  };
  for (std::size_t i = 0; i < data.indices.size(); ++i) {
    const auto own = std::find_if(future.surveys.begin(), future.surveys.end(),
                                  [&](const FutureSurvey& one) { return one.name == data.indices[i].name; });
    add(i, own == future.surveys.end() ? FutureSurvey{} : *own);
  }
  for (const FutureSurvey& survey : future.surveys) {
    for (int i = 0; i < std::ssize(data.indices); ++i) {
      if (!survey.is_new() || survey.like != data.indices[i].name || survey.years.empty() ||
          survey.years.front() > last)
        continue;
      add(i, survey);
      copied.push_back(i);
    }
  }
  return longer;
}

}  // namespace shoal::models::production
