#include "models/ages/age_future.hpp"

#include <algorithm>
#include <memory>
#include <tuple>

#include "models/common/catch_equation.hpp"
#include "models/common/longer_stock.hpp"

namespace shoal::models {

std::unique_ptr<Future> AgeAdvice::future(const io::Value& settings, FutureContext& context) const {
  return std::make_unique<AgeFuture>(*this, settings, context);
}

AgeFuture::AgeFuture(const AgeAdvice& advice, const io::Value& settings, FutureContext& context)
    : advice_(advice),
      model_(advice.model),
      assumed_(model_, settings),
      context_(context),
      count_(assumed_.stock.ages.count()),
      where_(settings.where()) {
  const int last = assumed_.stock.years.last;
  first_year = settings["base_year"] ? settings["base_year"].whole(last - 1, last) : last;
  ages = assumed_.stock.ages;
  averaged_years = assumed_.weight_years;
  history_is_drawn_ = settings["history"].choice({"estimated", "drawn"}) == 1;
  process_noise_ = settings["process_noise"].flag_or(false);
  f_noise_ = settings["f_noise"] ? settings["f_noise"].flag()
                                 : !model_.f_steps.elements.empty() && !assumed_.states_selectivity;
  m_of_next_year_ = settings["m_of_next_year"].flag_or(false);
  max_f_ = settings["max_f"].number(0.01, 20.0);
  if (assumed_.states_selectivity || !model_.fished_years.contains(first_year)) {
    for (const Expr& f : assumed_.mean_fishing()) mean_fishing_.push_back(from_history(f));
  }
  for (const int year : model_.fished_years)
    collapse_level = max(collapse_level, 0.01 * context.estimated(model_.population.ssb(year)));
  read_recruitment(settings);
  set_first_state();
}

void AgeFuture::read_recruitment(const io::Value& settings) {
  const io::Value& sd = settings["recruitment_sd"];
  if (sd && assumed_.resamples) sd.expected("left out when recruits are resampled");
  if (assumed_.curve) {
    const auto fit = [curve = *assumed_.curve](std::span<const double> pairs) {
      const FittedCurve fitted = fit_curve(curve, pairs.first(pairs.size() / 2), pairs.last(pairs.size() / 2));
      return std::vector{fitted.alpha, fitted.beta, fitted.sd};
    };
    const std::vector<Expr> fitted =
        context_.derived(assumed_.stock_recruit_pairs(assumed_.recruitment_years), 3, fit, !history_is_drawn_);
    std::tie(alpha_, beta_, recruitment_sd_) = std::tuple(fitted[0], fitted[1], fitted[2]);
  } else {
    for (const int year : assumed_.recruitment_years) pool_.push_back(assumed_.recruits(year));
    if (!assumed_.resamples) pool_ = {mean_of(pool_)};
    for (Expr& value : pool_) value = from_history(value);
  }
  if (sd) recruitment_sd_ = sd.number(0.0, 3.0);
}

void AgeFuture::set_first_state() {
  const Population& fitted = model_.population;
  for (const int age : ages) first_state.push_back(context_.drawn(exp(fitted.log_n(first_year, age))));
  for (const int age : ages) {
    first_state.push_back(model_.fished_years.contains(first_year) ? context_.drawn(fitted.f(first_year, age))
                                                                   : mean_fishing_[age - ages.first]);
  }
  for (const Expr& error : model_.n_errors.last) first_state.push_back(context_.drawn(error));
  const auto ssb_of = [&](int year) { return context_.drawn(fitted.ssb(std::max(year, assumed_.stock.years.first))); };
  for (int lag = ages.first - 1; assumed_.curve && lag > 0; --lag) first_state.push_back(ssb_of(first_year - lag));
  if (!model_.has_last_recruits)
    first_state[0] = recruits(first_year, assumed_.curve ? ssb_of(first_year - ages.first) : 0.0);
}

std::vector<Expr> AgeFuture::natural_mortality(int year) const {
  std::vector<Expr> m = assumed_.natural_mortality(year);
  for (int i = 0; i < count_; ++i) {
    m[i] = context_.drawn(m[i]) * assumed_.m_multipliers[i];
    if (m[i].is_number()) m[i] = max(m[i], kLeastM);
  }
  return m;
}

Expr AgeFuture::spawners(int year, std::span<const Expr> state, Expr effort) const {
  const std::vector<Biology> biology = assumed_.biology(year);
  const std::vector<Expr> m = natural_mortality(year);
  Expr total;
  for (int i = 0; i < count_; ++i)
    total += Cohort<Expr>{{state[i]}, effort * state[count_ + i], m[i]}.ssb(biology[i].spawning);
  return total;
}

/// A curve is fitted to logs, and so is the median of its recruits. A mean of recruits stays their mean.
Expr AgeFuture::recruits(int year, Expr spawners) const {
  if (assumed_.resamples) return context_.pick(Process::kRecruitment, year, pool_);
  const Expr expected = assumed_.curve ? recruits_on(*assumed_.curve, alpha_, beta_, max(spawners, 1e-100)) : pool_[0];
  if (recruitment_sd_.is(0.0) || !context_.noisy()) return expected;
  return expected * exp(recruitment_sd_ * context_.normal(Process::kRecruitment, year) -
                        (assumed_.curve ? 0.0 : 0.5 * square(recruitment_sd_)));
}

/// By element. The normal approximation is poor for the log of a small sd, so noise keeps its estimated size.
std::vector<Expr> AgeFuture::errors(const AgeNoise& noise, Process process, int year,
                                    std::span<const Expr> last) const {
  const Expr by_year = context_.estimated(noise.by_year);
  std::vector<Expr> standard;
  std::vector<Expr> found;
  for (int i = 0; i < std::ssize(noise.sds); ++i) {
    Expr z = context_.estimated(noise.correlation[i].residual_sd) * context_.normal(process, year, i);
    for (const auto& [earlier, weight] : noise.correlation[i].on_earlier)
      z += context_.estimated(weight) * standard[earlier];
    standard.push_back(z);
    found.push_back((last.empty() ? 0.0 : by_year * last[i]) +
                    sqrt(1.0 - square(by_year)) * context_.estimated(noise.sds[i]) * z);
  }
  return found;
}

AgeFuture::Transition AgeFuture::transition(int year, std::span<const Expr> state) const {
  Transition onward{{state.begin() + count_, state.begin() + 2 * count_},
                    natural_mortality(m_of_next_year_ ? year + 1 : year)};
  onward.n_errors = process_noise_ ? errors(model_.n_errors, Process::kSurvival, year + 1,
                                            state.subspan(2 * count_, model_.n_errors.last.size()))
                                   : std::vector<Expr>(model_.n_errors.sds.size());
  if (!assumed_.states_selectivity || !model_.fished_years.contains(year)) return onward;
  // As in SAM, the stated selectivity takes over before the survivors are counted, at the replicate's own mean F.
  // Ages that share a state then share their mean.
  const Expr scale = mean_f<Expr>(model_, onward.fishing, state) / mean_f<Expr>(model_, mean_fishing_, state);
  const std::vector<int>& elements = model_.f_steps.elements;
  for (int i = 0; i < count_; ++i) {
    std::vector<Expr> sharing;
    for (int j = 0; j < count_; ++j) {
      if (j == i || (!elements.empty() && elements[j] == elements[i])) sharing.push_back(mean_fishing_[j]);
    }
    onward.fishing[i] = !elements.empty() && elements[i] == kNone ? 0.0 : scale * mean_of(sharing);
  }
  return onward;
}

Expr AgeFuture::effort_for(int year, std::span<const Expr> state, const Transition& onward,
                           const Target& target) const {
  const Expr unit_f = mean_f(model_, state.subspan(count_, count_), state);
  const Expr most = max_f_ / unit_f;
  if (target.kind == Target::Kind::kF) return min(target.value, max_f_) / unit_f;
  if (target.kind == Target::Kind::kEffort) {
    const bool is_as_fitted = target.value.is(1.0) && year <= advice_.last_catch_year;
    return is_as_fitted || target.value.is(0.0) ? target.value : min(target.value, most);
  }

  std::vector<FishedGroup> groups;
  if (target.kind != Target::Kind::kNextStock) {
    const std::vector<Biology> now = assumed_.biology(year);
    const std::vector<Expr> m = natural_mortality(year);
    for (int i = 0; i < count_; ++i) {
      const double weight = target.kind == Target::Kind::kCatch ? now[i].catch_weight : now[i].landed_weight();
      groups.push_back({state[i] * weight, state[count_ + i], m[i]});
    }
    return target.value.is(0.0) ? 0.0 : effort_for_catch(groups, target.value, most);
  }
  const std::vector<Biology> next = assumed_.biology(year_of_next_stock(year));
  if (std::ranges::any_of(next, [](const Biology& age) { return age.spawning.f_before > 0.0; }) ||
      (assumed_.curve && next[0].spawning.mature_weight > 0.0)) {
    refuse(where_,
           "next year's SSB cannot be a target when there is fishing before spawning, or when recruits from a curve "
           "are mature. Use another target.");
  }
  const std::vector<Expr> next_m = natural_mortality(year_of_next_stock(year));
  const auto next_ssb = [&](int i, Expr numbers) {
    return Cohort<Expr>{{numbers}, 0.0, next_m[i]}.ssb(next[i].spawning);
  };
  for (int i = 0; i < count_; ++i) {
    const int older = next_age(i, count_ - 1, assumed_.plus_group);
    if (older == count_) continue;
    const Expr error = model_.n_errors.elements.empty() ? 0.0 : onward.n_errors[model_.n_errors.elements[older]];
    groups.push_back({next_ssb(older, state[i] * exp(error)), onward.fishing[i], onward.m[i]});
  }
  const Expr young = assumed_.curve ? 0.0 : next_ssb(0, recruits(year + 1, 0.0));
  return effort_for_survivors(groups, target.value - young, most);
}

std::vector<Expr> AgeFuture::next_state(int year, std::span<const Expr> state, const Transition& onward,
                                        const FishedYear& fished) const {
  const auto cohort_at = [&](int i) {
    return Cohort<Expr>{{state[i]}, fished.effort * onward.fishing[i], onward.m[i]};
  };
  std::vector<Expr> next(count_);
  for (int i = 1; i < count_; ++i) {
    next[i] = survivors_to(i, count_ - 1, assumed_.plus_group, cohort_at).count();
    if (process_noise_) next[i] *= exp(onward.n_errors[model_.n_errors.elements[i]]);
  }

  const std::vector<Expr> steps =
      f_noise_ ? errors(model_.f_steps, Process::kFishing, year + 1, {}) : std::vector<Expr>();
  for (int i = 0; i < count_; ++i) {
    next.push_back(f_noise_ && model_.f_steps.elements[i] != kNone
                       ? onward.fishing[i] * exp(steps[model_.f_steps.elements[i]])
                       : onward.fishing[i]);
  }
  if (!model_.n_errors.last.empty()) next.insert(next.end(), onward.n_errors.begin(), onward.n_errors.end());

  std::vector<Expr> waiting(state.begin() + std::ssize(next), state.end());
  // Recruits of age 0 come from their own year's older fish.
  waiting.push_back(ages.first > 0 ? fished.stock : spawners(year + 1, next, fished.effort));
  next[0] = recruits(year + 1, waiting.front());
  next.insert(next.end(), waiting.begin() + 1, waiting.end());
  return next;
}

FishedYear AgeFuture::fish(int year, std::span<const Expr> state, const Target& target) const {
  const std::vector<Biology> now = assumed_.biology(year);
  const Transition onward = transition(year, state);
  FishedYear fished{.effort = effort_for(year, state, onward, target), .natural_mortality = natural_mortality(year)};
  Expr biomass;
  std::vector<Expr> landed_f;
  for (int i = 0; i < count_; ++i) {
    const Cohort<Expr> cohort{{state[i]}, fished.effort * state[count_ + i], fished.natural_mortality[i]};
    const Expr caught = cohort.caught().count();
    fished.numbers.push_back(state[i]);
    fished.fishing.push_back(cohort.f);
    fished.catch_numbers.push_back(caught);
    fished.caught += caught * now[i].catch_weight;
    fished.landings += caught * now[i].landed_weight();
    fished.stock += cohort.ssb(now[i].spawning);
    biomass += state[i] * now[i].stock_weight;
    landed_f.push_back(cohort.f * now[i].landed_fraction);
  }
  fished.f = fished.effort * mean_f(model_, state.subspan(count_, count_), state);
  fished.series = {{"recruitment", state[0]}, {"biomass", biomass}};
  if (std::ranges::any_of(assumed_.biology(kNone), [](const Biology& age) { return age.landed_fraction < 1.0; })) {
    fished.series.insert(fished.series.end(), {{"landings", fished.landings},
                                               {"discards", fished.caught - fished.landings},
                                               {"fbar_landings", mean_f<Expr>(model_, landed_f, state)}});
  }
  fished.next_state = next_state(year, state, onward, fished);
  fished.next_stock = spawners(year_of_next_stock(year), fished.next_state, fished.effort);
  return fished;
}

Measurements AgeFuture::observe(const FutureData& data, std::span<const FishedYear> years) const {
  // Models of log catch cannot take a closure, so what is seen is never less than this F.
  constexpr double kLeastSeenF = 1e-3;
  Stock stock = assumed_.stock;
  lengthen_biology(stock, data.last_catch_year, data.last_catch_year, averaged_years);
  stock.first_free_year = first_year;
  Population truth(stock);
  for (const int year : Span{first_year, data.last_catch_year}) {
    const FishedYear& fished = years[year - first_year];
    const Expr lift = max(kLeastSeenF - fished.f, 0.0);
    for (const int age : ages) {
      const int i = age - ages.first;
      truth.log_n(year, age) = log(max(fished.numbers[i], 1e-100));
      truth.plain_f(year, age) =
          fished.fishing[i] + lift * (mean_fishing_[i] / mean_f<Expr>(model_, mean_fishing_, fished.numbers));
      truth.m(year, age) = fished.natural_mortality[i];
    }
  }
  return model_.observe(data, truth, context_);
}

}  // namespace shoal::models
