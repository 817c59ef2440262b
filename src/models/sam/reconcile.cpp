// Checks of the settings against each other and against the data.
#include <algorithm>
#include <cmath>
#include <set>

#include "io/text.hpp"
#include "models/common/stock_account.hpp"
#include "models/common/table_source.hpp"
#include "models/sam/fishing.hpp"
#include "models/sam/settings.hpp"

namespace shoal::models::sam {
namespace {

/// Returns the ages that the fleet fishes.
Span reconcile_catch_fleet(const FleetSettings& own, Fleet& catches, Span ages, io::Inputs& inputs) {
  Span fished;
  for (const int age : ages) {
    if (own.f_state(age) != kNone) fished = fished.hull({age, age});
  }
  const std::string whose = catches.name == kCatchFleet ? "the catch" : "the catch of '" + catches.name + "'";
  const Span kept = catches.ages().overlap(fished);
  if (kept.empty()) refuse(own.f_state.where, "no age of {} has an F state. Give at least one a key.", whose);
  require_keys(own.f_state, fished, "its F state, though it lies between ages that have one");
  for (const int age : fished) {
    if (age > fished.first && own.f_state(age) == own.f_state(age - 1) && own.f_sd(age) != kNone &&
        own.f_sd(age) != own.f_sd(age - 1)) {
      inputs.warn(own.f_sd.where,
                  fmt::format("age {} shares its F with a younger age, whose sd is the one used.", age));
    }
  }
  if (kept != catches.ages()) {
    inputs.warn(own.f_state.where,
                fmt::format("only ages {} have F, so {} at other ages is not used.", kept.text(), whose));
    catches.values = restrict_table(catches.values, catches.years(), kept, catches.name);
  }
  return fished;
}

void reconcile_f_steps(const Settings& settings, const Stock& stock, io::Inputs& inputs) {
  const std::vector<FState> states = f_states_of(settings);
  for (const FState& state : settings.is_separable() ? std::span<const FState>() : states)
    require_keys(settings.fleets[state.sd_fleet].f_sd, {state.sd_age, state.sd_age}, "the sd of F");
  for (int fleet = 0; fleet < stock.catch_fleet_count(); ++fleet) {
    const FleetSettings& own = settings.fleets[fleet];
    const bool is_separable = own.f_correlation == FCorrelation::kSeparable;
    if (std::ranges::count(states, fleet, &FState::fleet) < 2 && (own.estimates_f_correlation() || is_separable)) {
      refuse(own.f_correlation_at,
             "F{} has one state, so it has no correlation between ages. Set corFlag to 0, or "
             "f_correlation to \"independent\".",
             stock.total_catch ? " of '" + stock.fleets[fleet].name + "'" : "");
    }
    if (!is_separable) continue;
    if (stock.catch_fleet_count() > 1)
      refuse(own.f_correlation_at, "a separable F (corFlag 3) needs one catch fleet. Choose another correlation.");
    if (settings.has_initial_state)
      refuse(settings.initial_state_at, "a separable F (corFlag 3) takes no initial state. Set initState to 0.");
    if (settings.f_t3_fraction > 0.0)
      inputs.warn(own.f_correlation_at, "F is separable, so its t3 fraction is not used.");
  }
}

/// Returns the fished ages.
Span reconcile_fishing(const Settings& settings, Stock& stock, io::Inputs& inputs) {
  Span fished;
  for (int fleet = 0; fleet < stock.catch_fleet_count(); ++fleet)
    fished = fished.hull(reconcile_catch_fleet(settings.fleets[fleet], stock.fleets[fleet], stock.ages, inputs));
  if (settings.fbar.overlap(fished).empty()) {
    refuse(settings.fbar_at, "the ages of Fbar, {}, have no F. Choose ages within {}.", settings.fbar.text(),
           fished.text());
  }
  reconcile_f_steps(settings, stock, inputs);
  const auto sees_oldest = [&](const Fleet& fleet) {
    return !fleet.has_ages() || fleet.plus_group || fleet.ages().last == stock.ages.last;
  };
  if (fished.last < stock.ages.last && std::ranges::none_of(stock.fleets, sees_oldest)) {
    refuse(stock.catches().values.where,
           "the catch stops at age {0}, and no survey reaches the stock's oldest age, {1}, so nothing tells how many "
           "older fish there are. Cut the stock to the catch, with data.ages = [{2}, {0}].",
           stock.catches().ages().last, stock.ages.last, stock.ages.first);
  }
  return fished;
}

void reconcile_sum(const FleetSettings& own, const Fleet& sum, const Settings& settings, const Stock& stock) {
  if (own.variance_link.any() || own.likelihood != Likelihood::kLognormal) {
    refuse(own.variance_link.any() ? own.variance_link.where : own.likelihood_at,
           "'{}' is a sum, whose errors are those of its members. Use LN, and no predVarObsLink.", sum.name);
  }
  std::set<int> covered;
  for (const int place : stock.members_of(sum)) {
    const Fleet& member = stock.fleets[place];
    const std::string& name = member.name;
    const FleetSettings& settings_of_member = settings.fleets[place];
    if (settings_of_member.likelihood != Likelihood::kLognormal)
      refuse(settings_of_member.likelihood_at, "'{}' is part of the sum '{}', so it cannot be ALN. Use LN.", name,
             sum.name);
    if (!sum.ages().covers(member.ages())) {
      refuse(sum.values.where, "'{}' has ages {}, but its member '{}' has ages {}. Give the sum all its members' ages.",
             sum.name, sum.ages().text(), name, member.ages().text());
    }
    for (const int age : member.ages()) covered.insert(age);
  }
  for (const int age : sum.ages()) {
    if (!covered.contains(age))
      refuse(sum.values.where, "no member of '{}' has catch and F at age {}. Remove that age from the sum.", sum.name,
             age);
  }
}

void reconcile_tags(const Fleet& fleet, const Stock& stock, io::Inputs& inputs) {
  for (const io::TagRow& row : fleet.tags) {
    if (!stock.years.contains(row.year)) {
      refuse(row.where,
             "these fish were released in {}, but the model's years are {}. Remove the row, or give the tags' 'years'.",
             row.year, stock.years.text());
    }
    if (row.age < stock.ages.first) {
      refuse(row.where,
             "these fish were released at age {}, but the youngest is {}. Correct the year class, or remove the row.",
             row.age, stock.ages.first);
    }
  }
  io::use_tags(fleet.tags, inputs);
}

void reconcile_components(const Settings& settings, const Stock& stock, io::Inputs& inputs) {
  Span years;
  int count = 0;
  for (std::size_t i = 0; i < stock.fleets.size(); ++i) {
    const Fleet& fleet = stock.fleets[i];
    if (fleet.kind != FleetKind::kComponent) continue;
    require_keys(settings.fleets[i].catchability, {0, 0}, fmt::format("the catchability of '{}'", fleet.name));
    require_keys(settings.fleets[i].sd, {0, 0}, fmt::format("the sd of '{}'", fleet.name));
    if (settings.fleets[i].likelihood != Likelihood::kLognormal)
      refuse(settings.fleets[i].likelihood_at, "'{}' is a stock component, which cannot be ALN. Use LN.", fleet.name);
    years = years.hull(fleet.years());
    ++count;
  }
  const Keys& sds = settings.component_sd;
  if (count == 0 && sds.span().empty()) return;
  if (count < 2 || count != sds.span().count() + 1)
    refuse(sds.where, "{} stock components have data. Give at least two, and leave none of them out.", count);
  require_keys(sds, sds.span(), "the sd of its share (here the ages are the components)");
  if (settings.has_quirks && years.last < stock.years.last) {
    inputs.warn(
        sds.where,
        fmt::format(
            "the components' indices end in {}, before the model. As in SAM, their first {} years then have the "
            "same shares. Set sam.quirks = false to give each its own.",
            years.last, stock.years.last - years.last + 1));
  }
}

void reconcile_aggregate(const FleetSettings& own, const Fleet& fleet, const Settings& settings, const Stock& stock,
                         io::Inputs& inputs) {
  if (own.structure == Structure::kUnstructured || own.likelihood != Likelihood::kLognormal) {
    refuse(own.structure == Structure::kUnstructured ? own.structure_at : own.likelihood_at,
           "'{}' is an aggregate index, which cannot be US or ALN. Use ID and LN.", fleet.name);
  }
  if (own.t3_fraction > 0.0)
    inputs.warn(own.t3_at, fmt::format("'{}' is an aggregate index, so its t3 fraction is not used.", fleet.name));
  const bool of_catch = own.index == Index::kCatch || own.index == Index::kFishable || own.is_total();
  if (of_catch && !stock.catches().years().covers(fleet.years())) {
    refuse(own.index_at,
           "'{}' ends in {}, but its kind of index needs catch weights, which end in {}. Remove its later "
           "years.",
           fleet.name, fleet.years().last, stock.catches().years().last);
  }
  const bool landings = own.index == Index::kTotalLandings;
  const bool needs_tables = of_catch && (landings || !settings.smooths_catch_weight());
  for (int catches = 0; needs_tables && catches < stock.catch_fleet_count(); ++catches) {
    for (const BiologyTable& kind :
         landings ? std::vector{kLandingWeight, kLandedFraction} : std::vector{kCatchWeight}) {
      require_values(
          restrict_table(stock.table(kind.of_fleet(catches)), fleet.years(), stock.fleets[catches].ages(), {}),
          landings ? -1e9 : 0.0, 1e9, fmt::format("a value that '{}' needs", fleet.name));
    }
  }
  if (own.is_total()) {
    if (own.catchability(0) != kNone || own.sd(0) != kNone || own.weights) {
      refuse(own.index_at,
             "'{}' is a total, which has no catchability, sd or weights of its own. Set its keyLogFpar and "
             "keyVarObs to -1.",
             fleet.name);
    }
    return;
  }
  if (own.sd(0) == kNone)
    refuse(own.sd.where, "'{}' has no key for its sd. Give it one in the first column.", fleet.name);
  if (own.index != Index::kSsb && own.catchability(0) == kNone) {
    refuse(own.catchability.where, "'{}' has no key for its catchability. Give it one in the first column.",
           fleet.name);
  }
}

void reconcile_at_age(const FleetSettings& own, const Fleet& fleet, const Settings& settings, const Stock& stock,
                      io::Inputs& inputs) {
  const bool ratios = own.likelihood == Likelihood::kLogisticNormal;
  const Span modelled = covariance_ages(fleet, own);
  if (modelled.empty()) refuse(own.likelihood_at, "'{}' has one age, so it has no composition. Use LN.", fleet.name);
  require_keys(own.sd, modelled, fmt::format("the sd of '{}'", fleet.name));
  if (ratios && own.weights)
    refuse(own.likelihood_at, "'{}' is ALN, which takes no weights. Remove them, or use LN.", fleet.name);
  if (!fleet.is_catch() && fleet.ages().last == stock.ages.last && own.plus_group != settings.fleets[0].plus_group) {
    refuse(own.plus_group_at,
           "'{}' reaches the oldest age, but only one of it and the catch has a plus group there. Give "
           "them the same.",
           fleet.name);
  }
  if (&own == settings.fleets.data() && own.plus_group && fleet.ages().last < stock.ages.last) {
    inputs.warn(own.plus_group_at,
                "the catch stops below the oldest age, so its last age is not taken as a plus group.");
  }
  if (own.structure != Structure::kAutoregressive) return;
  const Span pairs{modelled.first, modelled.last - 1};
  bool keyed = false;
  for (const int age : pairs) keyed = keyed || own.distance(age) != kNone;
  if (keyed) {
    require_keys(own.distance, pairs, fmt::format("its correlation with the next age in '{}'", fleet.name));
  } else {
    inputs.warn(own.structure_at,
                fmt::format("'{}' is AR but has no keyCorObs, so its ages are independent.", fleet.name));
  }
}

void check_weights(const FleetSettings& own, const Fleet& fleet, io::Inputs& inputs) {
  if (!own.weights) {
    if (own.weights_are_variances)
      inputs.warn(fleet.values.where, fmt::format("'{}' has no weights to use as variances.", fleet.name));
    return;
  }
  const AgeTable weights = restrict_table(*own.weights, fleet.years(), fleet.ages(), "the weights of " + fleet.name);
  for (const int year : fleet.years()) {
    for (const int age : fleet.ages()) {
      if (weights(year, age) <= 0.0) {
        refuse(weights.location(year, age), "a weight in {} is {}. Make it positive, or NA for none.", year,
               weights(year, age));
      }
    }
  }
  inputs.use(weights, "the weights of '" + fleet.name + "'",
             [&](int year, int age) { return fleet.values(year, age) > 0.0 ? "" : "their observations are missing"; });
}

void report_missing(const Fleet& fleet, io::Inputs& inputs) {
  int absent = 0;
  int not_positive = 0;
  for (const int year : fleet.years()) {
    for (const int age : fleet.ages()) {
      absent += std::isnan(fleet.values(year, age)) ? 1 : 0;
      not_positive += fleet.values(year, age) <= 0.0 ? 1 : 0;
    }
  }
  const int cells = fleet.years().count() * fleet.ages().count();
  if (absent + not_positive == cells) refuse(fleet.values.where, "'{}' has no positive value. Remove it.", fleet.name);
  if (absent + not_positive == 0) return;
  inputs.warn({fleet.values.where.file},
              fmt::format("{} of the {} values of '{}' are treated as missing ({} zero or negative, {} NA).",
                          absent + not_positive, cells, fleet.name, not_positive, absent));
}

}  // namespace

bool is_weighed(const Settings& settings, const Stock& stock, int year) {
  if (settings.smooths_catch_weight()) return true;
  for (int fleet = 0; fleet < stock.catch_fleet_count(); ++fleet) {
    for (const int age : stock.ages) {
      if (settings.fleets[fleet].f_state(age) != kNone &&
          !(stock.table(kCatchWeight.of_fleet(fleet))(year, age) >= 0.0))
        return false;
    }
  }
  return true;
}

void reconcile(const Settings& settings, Stock& stock, io::Inputs& inputs) {
  if (stock.ages.count() < 2) refuse(stock.catches().values.where, "the stock has one age. SAM needs at least two.");
  require_keys(settings.n_sd, stock.ages, "the sd of N");
  const Span fished = reconcile_fishing(settings, stock, inputs);
  if (!settings.recruitment_breaks.empty() && settings.recruitment->code != kConstantMean) {
    refuse(settings.recruitment_at,
           "there are recruitment breaks, but recruitment is not piecewise constant (code 3). "
           "Remove them, or change it.");
  }
  for (std::size_t i = 0; i < stock.fleets.size(); ++i) {
    const Fleet& fleet = stock.fleets[i];
    if (fleet.kind == FleetKind::kTags) {
      reconcile_tags(fleet, stock, inputs);
      continue;
    }
    if (fleet.kind == FleetKind::kSum) {
      reconcile_sum(settings.fleets[i], fleet, settings, stock);
    } else if (fleet.aggregate) {
      reconcile_aggregate(settings.fleets[i], fleet, settings, stock, inputs);
    } else if (fleet.has_ages()) {
      reconcile_at_age(settings.fleets[i], fleet, settings, stock, inputs);
    }
    if (const FleetSettings& own = settings.fleets[i];
        fleet.kind > FleetKind::kSurvey && own.t3_fraction > 0.0 && own.correlations.empty())
      inputs.warn(own.t3_at, fmt::format("'{}' is a sum or a component, so its t3 fraction is not used.", fleet.name));
    check_weights(settings.fleets[i], fleet, inputs);
    report_missing(fleet, inputs);
  }
  reconcile_components(settings, stock, inputs);
  reconcile_biology(settings.biology, stock, inputs);
  account_for_stock(
      stock,
      {.why_skipped = [](const Fleet& fleet, int year, int age) { return why_not_positive(fleet.values(year, age)); },
       .fished_ages = fished,
       .fits_landings = std::ranges::count(settings.fleets, Index::kTotalLandings, &FleetSettings::index) > 0},
      inputs);
  if (std::ranges::all_of(stock.fleets, &Fleet::is_catch)) {
    inputs.warn(stock.catches().values.where, "there is no survey, so the catch alone must tell F from stock size.");
  }
  std::vector<int> unweighed;
  for (const int year : stock.catches().years()) {
    if (!is_weighed(settings, stock, year)) unweighed.push_back(year);
  }
  if (!unweighed.empty()) {
    inputs.warn({stock.catch_weight.where.file},
                fmt::format("catch weights are missing or negative in {}, so catch in weight "
                            "is not reported then.",
                            io::describe_runs(unweighed)));
  }
}

}  // namespace shoal::models::sam
