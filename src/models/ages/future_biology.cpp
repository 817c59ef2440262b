#include "models/ages/future_biology.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <string_view>

#include "io/text.hpp"
#include "models/common/longer_stock.hpp"
#include "models/common/table_source.hpp"

namespace shoal::models {
namespace {

constexpr std::array kMeasuredTables{kStockWeight, kCatchWeight, kLandingWeight, kLandedFraction, kMaturity};

std::vector<std::string> changeable_keys() {
  std::vector<std::string> keys{"weights", kNaturalMortality.key, "selectivity", "recruitment"};
  for (const BiologyTable& kind : kMeasuredTables) keys.emplace_back(kind.key);
  return keys;
}

/// `weights` stands for all three. Landed fish follow the catch, unless they have a setting of their own.
std::vector<std::string> keys_set_by(const io::Value& entry, const io::Value& table) {
  std::vector<std::string> keys{entry.key()};
  if (entry.key() == kCatchWeight.key) keys.emplace_back(kLandingWeight.key);
  if (entry.key() == "weights") keys = {kStockWeight.key, kCatchWeight.key};
  if (entry.key() == "weights" && !table[kCatchWeight.key]) keys.emplace_back(kLandingWeight.key);
  std::erase_if(keys, [&](const std::string& key) { return key != entry.key() && table[key]; });
  return keys;
}

}  // namespace

FutureBiology::FutureBiology(const Assumptions& assumed, const io::Value& settings, FutureContext& context)
    : assumed_(assumed),
      context_(context),
      ages_(assumed.stock.ages),
      fields_(assumed.model, settings["biology_processes"], context) {
  const io::Value& resampled = settings["resample"];
  for (const io::Value& name : resampled.is_text() ? std::vector{resampled} : resampled.items()) {
    *std::array{&resamples_weights_, &resamples_maturity_, &resamples_mortality_,
                &resamples_selectivity_}[name.choice({"weights", "maturity", "natural_mortality", "selectivity"})] =
        true;
  }
  if (resamples_selectivity_ && settings["selectivity"])
    settings["selectivity"].expected("left out when it is resampled");
  picks_catch_apart_ = settings["resample_catch_apart"].flag_or(false);
  read_by_year(settings["by_year"]);
  read_trends(settings["trend"]);
  if (assumed.states_selectivity || selectivity_varies() ||
      !assumed.model.fished_years.contains(assumed.stock.years.last)) {
    for (const Expr& f : assumed.mean_fishing(assumed.selectivity_years))
      mean_fishing.push_back(assumed.from_history(f, context));
  }
}

void FutureBiology::read_by_year(const io::Value& table) {
  constexpr int kMostYears = 500;
  table.allow(changeable_keys());
  for (const io::Value& entry : table.entries()) {
    const bool has_ages = entry.key() != "recruitment";
    const Span ages = has_ages ? ages_ : Span{0, 0};
    const Span open{assumed_.stock.catches().years().last + 1, assumed_.stock.years.last + kMostYears};
    const AgeTable read = read_table(entry, open, ages, *context_.inputs);
    // Blocks leave the years before and after them missing.
    Span years;
    for (const int year : read.years().empty() ? open : read.years().overlap(open)) {
      if (!std::isnan(read(year, read.ages().empty() ? 0 : read.ages().last))) years = years.hull({year, year});
    }
    if (years.empty()) entry.expected(fmt::format("values for some year from {} on", open.first));
    const AgeTable kept = restrict_table(read, years, ages, entry.key());
    require_values(kept, 0.0, io::is_among(entry.key(), "maturity landed_fraction") ? 1.0 : 1e9, entry.key());
    for (const int year : entry.key() == "selectivity" ? years : Span{}) {
      double fished = 0.0;
      for (const int age : assumed_.model.fbar) fished += kept(year, age);
      if (fished == 0.0)
        entry.expected(fmt::format("above 0 in {} at some of ages {}", year, assumed_.model.fbar.text()));
    }
    context_.inputs->use(kept, "the future " + entry.key());
    for (const std::string& key : keys_set_by(entry, table)) by_year_[key] = kept;
  }
}

void FutureBiology::read_trends(const io::Value& table) {
  std::vector<std::string> keys = changeable_keys();
  keys.emplace_back("until");
  table.allow(keys);
  for (const io::Value& entry : table.entries()) {
    if (entry.key() == "until") {
      last_trend_year_ = entry.whole(assumed_.model.fished_years.last + 1, 9999);
      continue;
    }
    const std::vector<double> rates =
        entry.key() == "recruitment" ? std::vector{entry.number()} : entry.numbers(ages_.count());
    if (std::ranges::min(rates) < -0.5 || std::ranges::max(rates) > 0.5)
      entry.expected("a yearly change from -0.5 to 0.5, such as -0.01 for a fall of 1%");
    for (const std::string& key : keys_set_by(entry, table)) trends_[key] = rates;
  }
}

/// The table's last year holds from then on.
std::optional<double> FutureBiology::given(const std::string& key, int year, int age) const {
  const auto found = by_year_.find(key);
  if (found == by_year_.end() || year < found->second.years().first) return std::nullopt;
  return found->second(std::min(year, found->second.years().last), age);
}

double FutureBiology::trend(const std::string& key, int year, int age) const {
  const auto found = trends_.find(key);
  if (found == trends_.end()) return 1.0;
  return std::pow(1.0 + found->second[age - ages_.first],
                  std::max(0, std::min(year, last_trend_year_) - assumed_.model.fished_years.last));
}

std::vector<Expr> FutureBiology::picked(Process process, int year, Span years, int pick) const {
  return context_.choose(process, year, std::vector(years.count(), 1.0 / years.count()), pick);
}

bool FutureBiology::replaces_stand_in(const BiologyTable& kind, int year, int age, bool resamples) const {
  return (resamples || trends_.contains(kind.key)) && !assumed_.model.fished_years.contains(year) &&
         is_stand_in(assumed_.stock, kind, year, age);
}

Expr FutureBiology::smoothed_value(const BiologyTable& kind, int year, int age, bool resamples) const {
  const Field& field = *assumed_.model.field_of(kind);
  if (!resamples)
    return fields_.carries_on(kind) ? fields_.value(field, year, age) : context_.drawn(assumed_.mean(kind, age));
  std::vector<Expr> pool;
  for (const int other : assumed_.weight_years) pool.push_back(context_.drawn(field.value(other, age)));
  return weighted_sum(
      picked(Process::kBiology, year, assumed_.weight_years, picks_catch_apart_ && kind.is_of_catch ? 1 : 0), pool);
}

Expr FutureBiology::value(const BiologyTable& kind, int year, int age) const {
  return value(kind, year, age, kind.is_weight || kind.is_of_catch ? resamples_weights_ : resamples_maturity_);
}

Expr FutureBiology::value(const BiologyTable& kind, int year, int age, bool resamples) const {
  const Span years = assumed_.weight_years;
  const AgeTable& table = assumed_.stock.table(kind);
  const bool is_fitted = year <= std::min(assumed_.model.fished_years.last, table.years().last);
  if (const std::optional<double> stated = is_fitted ? std::nullopt : given(kind.key, year, age)) return *stated;
  if (const Field* field = assumed_.model.field_of(kind)) {
    return is_fitted ? context_.drawn(field->value(year, age))
                     : min(smoothed_value(kind, year, age, resamples) * trend(kind.key, year, age), kind.highest);
  }
  if (const std::optional<double> known = known_value(assumed_.stock, kind, year, age);
      known && !replaces_stand_in(kind, year, age, resamples))
    return *known;
  const auto trended = [&](double usual) { return std::min(usual * trend(kind.key, year, age), kind.highest); };
  const double mean = assumed_.mean(kind, age).number();
  if (!resamples) return trended(mean);
  std::vector<Expr> pool;
  for (const int other : years) {
    const double own = known_value(assumed_.stock, kind, other, age).value_or(mean);
    pool.emplace_back(trended(own == 0.0 && kind.is_weight && !assumed_.counts_zero_weights ? mean : own));
  }
  if (std::ranges::all_of(pool, [&](Expr one) { return one.is(pool[0].number()); })) return pool[0];
  return weighted_sum(picked(Process::kBiology, year, years, picks_catch_apart_ && kind.is_of_catch ? 1 : 0), pool);
}

std::vector<Biology<Expr>> FutureBiology::in(int year, std::span<const Expr> fishing) const {
  return biology_at_age(ages_, fishing, [&](const BiologyTable& kind, int age) { return value(kind, year, age); });
}

std::vector<Expr> FutureBiology::natural_mortality(int year) const {
  const Span years = assumed_.mortality_years;
  std::vector<Expr> rates;
  for (const int age : ages_) {
    const std::optional<Expr> known = assumed_.known_mortality(year, age);
    const std::optional<double> stated =
        assumed_.model.fished_years.contains(year) ? std::nullopt : given(kNaturalMortality.key, year, age);
    Expr m;
    if (stated || (known && !replaces_stand_in(kNaturalMortality, year, age, resamples_mortality_))) {
      m = stated ? Expr(*stated) : context_.drawn(*known);
    } else if (resamples_mortality_) {
      std::vector<Expr> pool;
      for (const int other : years) pool.push_back(context_.drawn(assumed_.model.population.m(other, age)));
      m = weighted_sum(picked(Process::kBiology, year, years), pool) * trend(kNaturalMortality.key, year, age);
    } else if (fields_.carries_on(kNaturalMortality)) {
      m = smoothed_value(kNaturalMortality, year, age, false) * trend(kNaturalMortality.key, year, age);
    } else {
      m = context_.drawn(assumed_.mean_mortality(age)) * trend(kNaturalMortality.key, year, age);
    }
    m *= assumed_.m_multipliers[age - ages_.first];
    rates.push_back(m.is_number() || resamples_mortality_ ? max(m, kLeastM) : m);
  }
  return rates;
}

std::vector<Expr> FutureBiology::selectivity(int year) const {
  std::vector<Expr> pattern = mean_fishing;
  if (resamples_selectivity_) {
    const Span years = assumed_.selectivity_years;
    const std::vector<Expr> is_picked = picked(Process::kSelectivity, year, years);
    pattern.assign(pattern.size(), 0.0);
    for (const int other : years) {
      const std::vector<Expr> own = assumed_.mean_fishing({other, other});
      for (std::size_t i = 0; i < own.size(); ++i)
        pattern[i] += is_picked[other - years.first] * assumed_.from_history(own[i], context_);
    }
  }
  const std::vector<Expr> shares = fleet_shares(pattern, ages_);
  for (int cell = 0; cell < std::ssize(pattern); ++cell) {
    const int age = ages_.first + cell % ages_.count();
    const std::optional<double> stated = given("selectivity", year, age);
    pattern[cell] = stated ? *stated * shares[cell] : pattern[cell] * trend("selectivity", year, age);
  }
  return pattern;
}

bool FutureBiology::has_discards() const {
  bool has_any = changes(kLandedFraction.key);
  for (int fleet = 0; fleet < assumed_.stock.catch_fleet_count(); ++fleet) {
    for (const int age : ages_) has_any = has_any || assumed_.mean(kLandedFraction.of_fleet(fleet), age).number() < 1.0;
  }
  return has_any;
}

Expr FutureBiology::recruitment_multiplier(int year) const {
  return given("recruitment", year, 0).value_or(trend("recruitment", year, ages_.first));
}

LaterBiology FutureBiology::measured(Span years) const {
  LaterBiology tables;
  for (const BiologyTable& kind : assumed_.stock.all_tables()) {
    if (!changes(kind.key) || kind.values == kNaturalMortality.values) continue;
    // A field's table is measured with noise, among the observations.
    if (assumed_.model.field_of(kind.is_of_catch ? kind.of_fleet(std::max(kind.fleet, 0)) : kind) != nullptr) continue;
    AgeTable& table = tables[assumed_.stock.later_key(kind)] = AgeTable(years, ages_, 0.0, {});
    for (const int year : years) {
      for (const int age : ages_) table(year, age) = value(kind, year, age, false).number();
    }
  }
  return tables;
}

}  // namespace shoal::models
