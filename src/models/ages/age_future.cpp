#include "models/ages/age_future.hpp"

#include <algorithm>
#include <memory>

#include "models/common/catch_equation.hpp"
#include "models/common/longer_stock.hpp"

namespace shoal::models {

std::unique_ptr<Future> AgeAdvice::future(const io::Value& settings, FutureContext& context) const {
  return std::make_unique<AgeFuture>(*this, settings, context);
}

namespace {

int base_year_of(const io::Value& settings, const Stock& stock) {
  const int last = stock.years.last;
  return settings["base_year"] ? settings["base_year"].whole(last - 1, last) : last;
}

}  // namespace

AgeFuture::AgeFuture(const AgeAdvice& advice, const io::Value& settings, FutureContext& context)
    : advice_(advice),
      model_(advice.model),
      assumed_(model_, settings),
      context_(context),
      count_(assumed_.stock.ages.count()),
      biology_(assumed_, settings, context),
      recruits_(assumed_, settings, context,
                base_year_of(settings, assumed_.stock) + (model_.has_last_recruits ? 1 : 0)),
      allocation_(read_fleet_shares(settings["allocation"], advice.catch_fleets)),
      where_(settings.where()) {
  first_year = base_year_of(settings, assumed_.stock);
  ages = assumed_.stock.ages;
  abundance_count = count_;
  fishing_count = count_ * assumed_.stock.catch_fleet_count();
  averaged_years = assumed_.weight_years;
  context.draws_sds = settings["sds"] && settings["sds"].choice({"estimated", "drawn"}) == 1;
  noise_after_catch_ = settings["process_noise"].is_text() && settings["process_noise"].choice({"after-catch"}) == 0;
  process_noise_ = noise_after_catch_ || settings["process_noise"].flag_or(false);
  if (noise_after_catch_ && !model_.n_errors.last.empty())
    settings["process_noise"].expected("true or false for errors that are correlated between years");
  kept_errors_ = noise_after_catch_ ? model_.n_errors.sds.size() : model_.n_errors.last.size();
  f_noise_ = settings["f_noise"].flag_or(!model_.f_steps.elements.empty() && biology_.mean_fishing.empty());
  m_of_next_year_ = settings["m_of_next_year"].flag_or(false);
  selectivity_as_sam_ = settings["selectivity_as_sam"].flag_or(false);
  max_f_ = settings["max_f"].number(0.01, 20.0);
  for (const int year : model_.fished_years)
    collapse_level = max(collapse_level, 0.01 * context.estimated(model_.population.ssb(year)));
  set_first_state();
}

void AgeFuture::set_first_state() {
  const Population& fitted = model_.population;
  for (const int age : ages) first_state.push_back(context_.drawn(exp(fitted.log_n(first_year, age))));
  std::vector<Expr> fishing = biology_.mean_fishing;
  if (model_.fished_years.contains(first_year)) {
    fishing.clear();
    for (const Expr& f : fitted.fishing(first_year)) fishing.push_back(context_.drawn(f));
  }
  // A year that the fit has F for keeps its pattern, unless it has no catch data and the study sets each year's.
  if (biology_.selectivity_varies() && first_year > advice_.last_catch_year)
    fishing = with_selectivity(first_year, fishing, first_state);
  first_state.insert(first_state.end(), fishing.begin(), fishing.end());
  for (const Expr& error : model_.n_errors.last) first_state.push_back(context_.drawn(error));
  if (noise_after_catch_) {
    // FLash rebuilds the older fish of the first year that has no catch, too.
    const bool is_rebuilt = first_year > advice_.last_catch_year;
    const std::vector<Expr> fresh =
        is_rebuilt ? errors(model_.n_errors, Process::kSurvival, first_year, {}) : std::vector<Expr>(kept_errors_);
    for (int i = 1; i < count_ && is_rebuilt; ++i)
      first_state[i] = context_.drawn(exp(fitted.log_expected(first_year, ages.first + i))) *
                       exp(fresh[model_.n_errors.elements[i]]);
    first_state.insert(first_state.end(), fresh.begin(), fresh.end());
  }
  first_state.insert(first_state.end(), recruits_.first_state.begin(), recruits_.first_state.end());
  const auto ssb_of = [&](int year) { return context_.drawn(fitted.ssb(std::max(year, assumed_.stock.years.first))); };
  if (!model_.has_last_recruits) {
    const FutureRecruits::Year first =
        recruits(first_year, recruits_.has_curve() ? ssb_of(first_year - ages.first) : 0.0, first_state);
    first_state[0] = first.recruits;
    std::ranges::copy(first.state, first_state.end() - std::ssize(first.state));
  }
  for (int lag = ages.first - 1; recruits_.has_curve() && lag > 0; --lag)
    first_state.push_back(ssb_of(first_year - lag));
}

std::vector<Expr> AgeFuture::with_selectivity(int year, std::span<const Expr> fishing,
                                              std::span<const Expr> numbers) const {
  std::vector<Expr> pattern = biology_.selectivity(year);
  const Expr scale = mean_f<Expr>(model_, fishing, numbers) / mean_f<Expr>(model_, pattern, numbers);
  for (Expr& f : pattern) f *= scale;
  return pattern;
}

std::vector<Expr> AgeFuture::catchable_shares(std::span<const Expr> state) const {
  std::vector<Expr> shares(count_, 1.0);
  for (int i = 1; i < count_ && noise_after_catch_; ++i)
    shares[i] = exp(-errors_in(state)[model_.n_errors.elements[i]]);
  return shares;
}

Expr AgeFuture::spawners(int year, std::span<const Expr> state, Expr effort) const {
  const std::vector<Biology<Expr>> biology = biology_.in(year, fishing_in(state));
  const std::vector<Expr> f = total_fishing(fishing_in(state), ages);
  const std::vector<Expr> m = biology_.natural_mortality(year);
  Expr total;
  for (int i = 0; i < count_; ++i) total += Cohort<Expr>{{state[i]}, effort * f[i], m[i]}.ssb(biology[i].spawning);
  return total;
}

FutureRecruits::Year AgeFuture::recruits(int year, Expr spawners, std::span<const Expr> state) const {
  FutureRecruits::Year found =
      recruits_.in(year, spawners, state.subspan(count_ + fishing_count + kept_errors_, recruits_.first_state.size()));
  found.recruits *= biology_.recruitment_multiplier(year);
  return found;
}

/// By element.
std::vector<Expr> AgeFuture::errors(const AgeNoise& noise, Process process, int year,
                                    std::span<const Expr> last) const {
  const Expr by_year = context_.spread(noise.by_year);
  std::vector<Expr> standard;
  std::vector<Expr> found;
  for (int i = 0; i < std::ssize(noise.sds); ++i) {
    Expr z = context_.spread(noise.correlation[i].residual_sd) * context_.normal(process, year, i);
    for (const auto& [earlier, weight] : noise.correlation[i].on_earlier)
      z += context_.spread(weight) * standard[earlier];
    standard.push_back(z);
    found.push_back((last.empty() ? 0.0 : by_year * last[i]) +
                    sqrt(1.0 - square(by_year)) * context_.spread(noise.sds[i]) * z);
    if (!noise.means.empty() && context_.noisy()) found.back() += context_.spread(noise.means[i]);
  }
  return found;
}

AgeFuture::Transition AgeFuture::transition(int year, std::span<const Expr> state) const {
  Transition onward{{fishing_in(state).begin(), fishing_in(state).end()},
                    biology_.natural_mortality(m_of_next_year_ ? year + 1 : year)};
  onward.n_errors = process_noise_ ? errors(model_.n_errors, Process::kSurvival, year + 1,
                                            errors_in(state).first(model_.n_errors.last.size()))
                                   : std::vector<Expr>(model_.n_errors.sds.size());
  if (!selectivity_as_sam_ || biology_.mean_fishing.empty() || !model_.fished_years.contains(year)) return onward;
  // In SAM, the stated selectivity takes over after the catch but before the survivors are counted. Ages that share a
  // state then share their mean.
  const std::vector<Expr> stated = with_selectivity(year, onward.fishing, state);
  const std::vector<int>& elements = model_.f_steps.elements;
  for (int i = 0; i < fishing_count; ++i) {
    std::vector<Expr> sharing;
    for (int j = 0; j < fishing_count; ++j) {
      if (j == i || (!elements.empty() && elements[j] == elements[i])) sharing.push_back(stated[j]);
    }
    onward.fishing[i] = !elements.empty() && elements[i] == kNone ? 0.0 : mean_of(sharing);
  }
  return onward;
}

Expr AgeFuture::effort_for(int year, std::span<const Expr> state, const Transition& onward,
                           const Target& target) const {
  const Expr unit_f = mean_f(model_, fishing_in(state), state);
  const Expr most = max_f_ / unit_f;
  if (target.kind == Target::Kind::kF) return min(target.value, max_f_) / unit_f;
  if (target.kind == Target::Kind::kEffort) {
    const bool is_as_fitted = target.value.is(1.0) && year <= advice_.last_catch_year;
    return is_as_fitted || target.value.is(0.0) ? target.value : min(target.value, most);
  }

  std::vector<FishedGroup> groups;
  if (target.kind != Target::Kind::kNextStock) {
    const std::vector<Biology<Expr>> now = biology_.in(year, fishing_in(state));
    const std::vector<Expr> f = total_fishing(fishing_in(state), ages);
    const std::vector<Expr> m = biology_.natural_mortality(year);
    const std::vector<Expr> shares = catchable_shares(state);
    for (int i = 0; i < count_; ++i) {
      const Expr weight = target.kind == Target::Kind::kCatch ? now[i].catch_weight : now[i].landed_weight;
      groups.push_back({shares[i] * state[i] * weight, f[i], m[i]});
    }
    return target.value.is(0.0) ? 0.0 : effort_for_catch(groups, target.value, most);
  }
  const std::vector<Biology<Expr>> next = biology_.in(year_of_next_stock(year), fishing_in(state));
  if (std::ranges::any_of(next, [](const Biology<Expr>& age) { return !age.spawning.f_before.is(0.0); }) ||
      (recruits_.has_curve() && !next[0].spawning.mature_weight.is(0.0))) {
    refuse(where_,
           "next year's SSB cannot be a target when there is fishing before spawning, or when recruits from a curve "
           "are mature. Use another target.");
  }
  const std::vector<Expr> next_m = biology_.natural_mortality(year_of_next_stock(year));
  const std::vector<Expr> met = total_fishing(onward.fishing, ages);
  const auto next_ssb = [&](int i, Expr numbers) {
    return Cohort<Expr>{{numbers}, 0.0, next_m[i]}.ssb(next[i].spawning);
  };
  for (int i = 0; i < count_; ++i) {
    const int older = next_age(i, count_ - 1, assumed_.plus_group);
    if (older == count_) continue;
    const Expr error = model_.n_errors.elements.empty() ? 0.0 : onward.n_errors[model_.n_errors.elements[older]];
    groups.push_back({next_ssb(older, state[i] * exp(error)), met[i], onward.m[i]});
  }
  const Expr young = recruits_.has_curve() ? 0.0 : next_ssb(0, recruits(year + 1, 0.0, state).recruits);
  return effort_for_survivors(groups, target.value - young, most);
}

std::vector<Expr> AgeFuture::stepped(int year, std::vector<Expr> fishing) const {
  const AgeNoise& noise = model_.f_steps;
  std::vector<Expr> steps = errors(noise, Process::kFishing, year, {});
  if (noise.predict) {
    std::vector<Expr> log_f;
    for (int element = 0; element < std::ssize(steps); ++element)
      log_f.push_back(log(max(fishing[std::ranges::find(noise.elements, element) - noise.elements.begin()], 1e-100)));
    const std::vector<Expr> expected = noise.predict(log_f, [&](Expr fitted) { return context_.spread(fitted); });
    for (std::size_t i = 0; i < steps.size(); ++i) steps[i] += expected[i] - log_f[i];
  }
  for (std::size_t cell = 0; cell < fishing.size(); ++cell) {
    if (noise.elements[cell] != kNone) fishing[cell] *= exp(steps[noise.elements[cell]]);
  }
  return fishing;
}

std::vector<Expr> AgeFuture::next_state(int year, std::span<const Expr> state, const Transition& onward,
                                        const FishedYear& fished) const {
  const std::vector<Expr> met = total_fishing(onward.fishing, ages);
  const auto cohort_at = [&](int i) { return Cohort<Expr>{{state[i]}, fished.effort * met[i], onward.m[i]}; };
  std::vector<Expr> next(count_);
  for (int i = 1; i < count_; ++i) {
    next[i] = survivors_to(i, count_ - 1, assumed_.plus_group, cohort_at).count();
    if (process_noise_) next[i] *= exp(onward.n_errors[model_.n_errors.elements[i]]);
  }

  const bool takes_selectivity =
      biology_.selectivity_varies() ||
      (!biology_.mean_fishing.empty() && !selectivity_as_sam_ && year == model_.fished_years.last);
  const std::vector<Expr> fishing =
      takes_selectivity ? with_selectivity(year + 1, onward.fishing, state) : onward.fishing;
  for (const Expr& f : f_noise_ ? stepped(year + 1, fishing) : fishing) next.push_back(f);
  if (kept_errors_ > 0) next.insert(next.end(), onward.n_errors.begin(), onward.n_errors.end());

  std::vector<Expr> waiting(state.begin() + std::ssize(next) + std::ssize(recruits_.first_state), state.end());
  // Recruits of age 0 come from their own year's older fish.
  waiting.push_back(ages.first > 0 ? fished.stock : spawners(year + 1, next, fished.effort));
  const FutureRecruits::Year young = recruits(year + 1, waiting.front(), state);
  next[0] = young.recruits;
  next.insert(next.end(), young.state.begin(), young.state.end());
  next.insert(next.end(), waiting.begin() + 1, waiting.end());
  return next;
}

FishedYear AgeFuture::fish(int year, std::span<const Expr> given, const Target& stated) const {
  Target target = stated;
  if (target.fleets.empty() && year > advice_.last_catch_year) target.fleets = allocation_;
  const std::vector<Expr> state = allocated(year, given, target);
  const std::vector<Biology<Expr>> now = biology_.in(year, fishing_in(state));
  const std::vector<Expr> f = total_fishing(fishing_in(state), ages);
  const Transition onward = transition(year, state);
  FishedYear fished{.effort = effort_for(year, state, onward, target),
                    .natural_mortality = biology_.natural_mortality(year)};
  fished.seen = catchable_shares(state);
  Expr biomass;
  std::vector<Expr> landed_f;
  for (int i = 0; i < count_; ++i) {
    const Cohort<Expr> cohort{{state[i]}, fished.effort * f[i], fished.natural_mortality[i]};
    const Expr caught = fished.seen[i] * cohort.caught().count();
    fished.numbers.push_back(state[i]);
    fished.fishing.push_back(cohort.f);
    fished.catch_numbers.push_back(caught);
    fished.caught += caught * now[i].catch_weight;
    fished.landings += caught * now[i].landed_weight;
    fished.stock += cohort.ssb(now[i].spawning);
    biomass += state[i] * now[i].stock_weight;
    landed_f.push_back(cohort.f * now[i].landed_fraction);
  }
  fished.f = fished.effort * mean_f<Expr>(model_, fishing_in(state), state);
  fished.series = {{"recruitment", state[0]}, {"biomass", biomass}};
  if (biology_.has_discards()) {
    fished.series.insert(fished.series.end(), {{"landings", fished.landings},
                                               {"discards", fished.caught - fished.landings},
                                               {"fbar_landings", mean_f<Expr>(model_, landed_f, state)}});
  }
  for (const Expr& own : fishing_in(state)) fished.fleet_fishing.push_back(fished.effort * own);
  if (!advice_.catch_fleets.empty()) add_fleet_series(year, state, target, fished);
  fished.next_state = next_state(year, state, onward, fished);
  fished.next_stock = spawners(year_of_next_stock(year), fished.next_state, fished.effort);
  return fished;
}

io::Grid<Expr> AgeFuture::component_ratios(int last_year) const {
  const io::Grid<Expr>& fitted = model_.population.log_component_ratios;
  if (fitted.years().empty()) return {};
  const int first = fitted.years().last;
  io::Grid<Expr> ratios({first, last_year}, fitted.ages());
  for (const int component : fitted.ages()) ratios(first, component) = context_.drawn(fitted(first, component));
  for (const int year : Span{first + 1, last_year}) {
    const std::vector<Expr> steps = errors(model_.component_steps, Process::kComponents, year, {});
    for (const int component : fitted.ages())
      ratios(year, component) = ratios(year - 1, component) + steps[component - fitted.ages().first];
  }
  return ratios;
}

Measurements AgeFuture::observe(const FutureData& data, std::span<const FishedYear> years) const {
  // Models of log catch cannot take a closure, so what is seen is never less than this F.
  constexpr double kLeastSeenF = 1e-3;
  Stock stock = assumed_.stock;
  for (const auto& [key, table] : data.biology) stock.later[key] = table;
  lengthen_biology(stock, data.last_catch_year, data.last_catch_year, averaged_years);
  stock.first_free_year = first_year;
  Population truth(stock);
  truth.log_component_ratios = component_ratios(data.last_catch_year);
  for (const int year : Span{first_year, data.last_catch_year}) {
    const FishedYear& fished = years[year - first_year];
    const Expr usual_f = mean_f<Expr>(model_, biology_.mean_fishing, fished.numbers);
    for (int fleet = 0; fleet < std::ssize(truth.fisheries); ++fleet) {
      const auto of_fleet = [&](std::span<const Expr> fishing) {
        return fishing.subspan(std::size_t{1} * fleet * count_, count_);
      };
      const std::span<const Expr> usual = of_fleet(biology_.mean_fishing);
      const std::span<const Expr> own = of_fleet(fished.fleet_fishing);
      // The mean F that there would be if all fleets had changed as this one has.
      const Expr level = truth.fisheries.size() == 1 ? fished.f : usual_f * (mean_of(own) / mean_of(usual));
      for (int i = 0; i < count_; ++i)
        truth.fisheries[fleet].plain_f(year, ages.first + i) =
            own[i] + max(kLeastSeenF - level, 0.0) * (usual[i] / usual_f);
    }
    for (int i = 0; i < count_; ++i) {
      truth.log_n(year, ages.first + i) = log(max(fished.numbers[i], 1e-100));
      truth.m(year, ages.first + i) = fished.natural_mortality[i];
      for (const BiologyTable& kind : truth.weight_tables()) {
        if (model_.field_of(kind) != nullptr)
          truth.table(kind)(year, ages.first + i) = biology_.value(kind, year, ages.first + i);
      }
    }
  }
  Measurements measurements = model_.observe(data, truth, context_);
  for (auto& [key, value] : measurements) {
    if (noise_after_catch_ && stock.is_catch(key.fleet))
      value = exp(log(value) + log(years[key.year - first_year].seen[key.age - ages.first]));
  }
  measurements.merge(measure_fields(model_, truth, {first_year, data.last_catch_year}, context_));
  return measurements;
}

}  // namespace shoal::models
