#include "studies/mse/plan.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <set>
#include <utility>

#include "io/limits.hpp"
#include "io/text.hpp"
#include "models/common/age_groups.hpp"
#include "studies/layers.hpp"
#include "studies/mse/judged_estimates.hpp"
#include "studies/mse/metrics.hpp"

namespace shoal::studies {
namespace {

using io::Value;

constexpr int kMostManagedYears = 200;

/// A survey whose last four years with data are evenly spaced keeps that spacing.
Recurrence real_schedule(const models::Problem& real, const std::string& name, int last) {
  std::set<int, std::greater<>> seen;
  for (const models::Observation& cell : real.observations) {
    if (!cell.missing && real.components[cell.component].name == name) seen.insert(cell.year);
  }
  const std::vector<int> latest(seen.begin(), seen.end());
  const bool is_even = latest.size() >= 4 && latest[0] - latest[1] == latest[1] - latest[2] &&
                       latest[0] - latest[1] == latest[2] - latest[3] &&
                       latest[0] - latest[1] > std::max(1, last - latest[0]);
  return is_even ? Recurrence{latest[0], latest[0] - latest[1]} : Recurrence{last, 1};
}

std::vector<int> survey_years(const Value& own, Recurrence usual, io::Span open) {
  const std::vector<int> listed = models::members_of(own["years"], own["years"] ? io::Span{open.first, 9999} : open);
  if (own["years"] || own["every"])
    usual = {listed.empty() ? 0 : listed[0], own["every"] ? own["every"].whole(1, 100) : 1};
  std::vector<int> years;
  for (const int year : std::set(listed.begin(), listed.end())) {
    if (open.contains(year) && (year - usual.first) % usual.every == 0) years.push_back(year);
  }
  return years;
}

/// The real surveys go on if they were running at the end of the real data, each with the lag that it has there.
void read_surveys(const models::Problem& problem, io::Span simulated, OperatingScenario& scenario) {
  const models::AdviceModel& advice = *problem.advice;
  const Value& stated = scenario.settings["surveys"];
  std::vector<std::string> real;
  for (const auto& [name, last] : advice.surveys) real.push_back(name);
  std::vector<std::string> names = real;
  for (const Value& entry : stated.entries()) {
    if (std::find(real.begin(), real.end(), entry.key()) != real.end()) continue;
    if (!entry["like"])
      refuse(entry.where(), "there is no survey '{}'. {} A new one needs 'like'.", entry.key(),
             io::suggest(entry.key(), real));
    names.push_back(entry.key());
  }
  for (std::size_t i = 0; i < names.size(); ++i) {
    const Value& own = stated[names[i]];
    const bool is_new = i >= real.size();
    std::vector<std::string> keys{"use", "years", "every", "lag", "sd", "drift"};
    if (is_new) keys.emplace_back("like");
    if (is_new) keys.insert(keys.end(), advice.survey_keys.begin(), advice.survey_keys.end());
    own.allow(keys);
    const auto& [like, last] = advice.surveys[is_new ? own["like"].choice(real) : i];
    const auto fleet = std::ranges::find(problem.components, like, &models::Component::name);
    if (is_new && fleet != problem.components.end() && (fleet->is_count() || fleet->is_spawning_component))
      own["like"].expected("a survey, and not tags or a stock component");
    const Recurrence usual = is_new ? Recurrence() : real_schedule(problem, like, last);
    if (!own && usual.first + usual.every < advice.last_catch_year) scenario.ended_surveys.push_back(like);
    if (!own["use"].flag_or(std::ranges::count(scenario.ended_surveys, names[i]) == 0)) continue;
    static_cast<void>(Drift(own["drift"]));
    const io::Span open = simulated.overlap({is_new ? advice.last_catch_year + 1 : last + 1, simulated.last});
    scenario.data.surveys.emplace_back(names[i], like, survey_years(own, usual, open), own);
    scenario.lags.push_back(own["lag"]
                                ? own["lag"].whole(0, 20)
                                : (last > advice.last_catch_year ? 0 : scenario.settings["survey_lag"].whole(0, 20)));
  }
}

/// Every scenario must have it.
std::string index_fleet(const Value& fleet, const std::vector<OperatingScenario>& scenarios) {
  std::string name;
  for (const OperatingScenario& scenario : scenarios) {
    std::vector<std::string> names;
    for (const models::FutureSurvey& survey : scenario.data.surveys) names.push_back(survey.name);
    const std::string& own = names[fleet.choice(names)];
    if (!name.empty() && own != name) fleet.expected("spelt alike in every scenario");
    name = own;
  }
  return name;
}

template <class Item>
void require_new_name(const std::vector<Item>& items, const Value& name) {
  if (std::any_of(items.begin(), items.end(), [&](const Item& one) { return one.name == name.text(); }))
    name.expected("a name that no other has");
}

}  // namespace

models::FutureData OperatingScenario::known_in(int year) const {
  constexpr std::size_t kFewestYearsOfNewSurvey = 3;  // With fewer, its sd would run to zero.
  models::FutureData known = data;
  known.last_catch_year = year - catch_lag;
  for (std::size_t i = 0; i < lags.size(); ++i)
    std::erase_if(known.surveys[i].years, [&](int one) { return one > year - lags[i]; });
  std::erase_if(known.surveys, [](const models::FutureSurvey& one) {
    return one.is_new() && one.years.size() < kFewestYearsOfNewSurvey;
  });
  return known;
}

int OperatingScenario::shortest_lag() const {
  return lags.empty() ? catch_lag : std::min(catch_lag, std::ranges::min(lags));
}

Drift::Drift(const Value& setting) {
  if (setting.is_table()) setting.allow({"trend", "sd"});
  if (const Value& stated = setting.is_table() ? setting["trend"] : setting) trend = stated.number(-0.5, 0.5);
  if (setting.is_table() && setting["sd"]) sd = setting["sd"].number(0.0, 1.0);
}

MsePlan::MsePlan(const LoadedStudy& study, const models::Problem& real)
    : inputs(std::make_unique<io::Inputs>(inputs_of(study.text))) {
  const models::AdviceModel& advice = advice_of(study, real);
  const Value& stated = study.text.settings.require("mse");
  Value defaults;
  for (const auto& [key, value] : {std::pair<const char*, Value>("years", 20),
                                   {"replicates", 100},
                                   {"trajectories", 3},
                                   {"catch_lag", 1},
                                   {"survey_lag", 1},
                                   {"bmsy", "Bmsy"},
                                   {"fmsy", "Fmsy"},
                                   {"lrp", "0.3 * Bmsy"}})
    defaults.set(key, value);
  const std::vector<std::string> shared{"surveys", "catch_lag", "survey_lag", "bmsy", "fmsy", "lrp", "reported_catch"};
  std::vector<std::string> keys{"years",     "replicates", "trajectories", "draws",     "deterministic",
                                "first_tac", "risk_years", "scenario",     "procedure", "constants",
                                "periods",   "metrics",    "objective",    "rebuilt",   "errors"};
  keys.insert(keys.end(), shared.begin(), shared.end());
  settings = settings_for(advice, models::Use::kClosedLoop, stated, keys, defaults);
  noisy = !settings["deterministic"].flag_or(false);
  replicates = settings["replicates"].whole(1, io::kMaxReplicates);
  static_cast<void>(settings["trajectories"].whole(0, 100'000));

  keys = advice.keys(models::Use::kClosedLoop);
  keys.insert(keys.end(), shared.begin(), shared.end());
  keys.insert(keys.end(), {"name", "weight"});
  defaults.merge(advice.defaults(models::Use::kClosedLoop));
  read_scenarios(real, keys, defaults);
  read_periods();

  if (settings.require("procedure").items().empty()) settings["procedure"].expected("a list of at least one procedure");
  std::size_t loops = 0;
  for (const Value& table : settings["procedure"].items()) {
    require_new_name(procedures, table.require("name"));
    Procedure& procedure = procedures.emplace_back(table, study, keys, years);
    if (table["index"]) procedure.index_fleet = index_fleet(table["index"].require("fleet"), scenarios);
    loops += scenarios.size() * std::max<std::size_t>(procedure.grid.size(), 1);
  }
  if (loops > io::kMaxScenarios)
    refuse(stated.where(), "scenarios times procedures are more than {}, the limit. Give fewer.", io::kMaxScenarios);
  judged_estimates = read_judged_estimates(settings["errors"], real);
  if (!judged_estimates.empty() &&
      std::ranges::none_of(procedures, [](const Procedure& one) { return one.refits.has_value(); }))
    settings["errors"].expected("left out, since no procedure refits a model");
  check_expressions({placeholder_points(study, advice), settings["constants"], real.roles});
}

void MsePlan::read_scenarios(const models::Problem& real, std::vector<std::string> keys, const Value& defaults) {
  const models::AdviceModel& advice = *real.advice;
  keys.emplace_back("unset");
  Value only;
  only.set("name", "base");
  for (const Value& table : settings["scenario"].items().empty() ? std::vector{only} : settings["scenario"].items()) {
    table.allow(keys);
    require_new_name(scenarios, table.require("name"));
    OperatingScenario& scenario =
        scenarios.emplace_back(table["name"].text(), scenario_settings(settings, table, defaults));
    models::FutureContext unfitted(0, noisy, {}, inputs.get());
    const std::unique_ptr<models::Future> future = advice.future(scenario.settings, unfitted);
    years.first = std::max(advice.last_catch_year + 1, future->first_year);
    years.last = years.first + settings["years"].whole(2, kMostManagedYears) - 1;
    // An assessment's forecast looks up to two years beyond its TAC's.
    scenario.data = {
        years.last, {}, future->averaged_years, true, future->measured_biology({future->first_year, years.last + 2})};
    scenario.catch_lag = scenario.settings["catch_lag"].whole(0, 20);
    if (table["weight"]) scenario.weight = table["weight"].number(0.0, 1e9);
    static_cast<void>(LoopError(scenario.settings["reported_catch"]));
    read_surveys(real, {future->first_year, years.last}, scenario);
  }
  for (const Value& table : has_weights() ? settings["scenario"].items() : std::vector<Value>()) {
    if (table["name"].text() == kWeightedSet) table["name"].expected("another, since that one is for the weighted set");
  }
}

void MsePlan::read_periods() {
  const auto within_loop = [&](const Value& setting) {
    if (!years.covers(setting.span())) setting.expected("within the years of the loop, " + years.text());
    return setting.span();
  };
  risk_years = settings["risk_years"] ? within_loop(settings["risk_years"]) : years;
  for (const Value& entry : settings["periods"].entries()) periods.push_back({entry.key(), within_loop(entry)});
  if (periods.empty()) periods.push_back({"all", years});
}

void MsePlan::check_expressions(const Vocabulary& placeholders) {
  for (const OperatingScenario& scenario : scenarios) {
    for (const char* key : {"bmsy", "fmsy", "lrp", "first_tac", "rebuilt"}) {
      if (scenario.settings[key]) static_cast<void>(Level(scenario.settings[key]).value(placeholders.points, {}));
    }
  }
  const std::vector<double> row(LoopRow{years}.width(), 1.0);
  for (const Value& entry : settings["metrics"].entries()) {
    Tally tally;
    for (const Period& period : periods)
      own_metric(entry, placeholders, period.years).add({row, {years}, placeholders.roles, period.years}, tally);
  }
  const Value& objective = settings["objective"];
  objective.allow({"maximise", "risk", "limit", "period"});
  if (objective && std::ranges::all_of(procedures, [](const Procedure& one) { return one.grid.empty(); }))
    objective.expected("left out when no procedure has a 'grid'");
  for (const char* key : {"maximise", "risk"}) static_cast<void>(metric_named(objective[key]));
  if (objective["limit"]) static_cast<void>(objective["limit"].number());
  for (Procedure& procedure : procedures) {
    inference::Generator generator(0);
    const models::Expr unknown = generator.input();
    Forecast any{[=] { return unknown; },
                 [=](const models::Target&) { return Forecast::Year{unknown, unknown, unknown}; }};
    const Decision trial(procedure, placeholders, years.first + 1,
                         procedure.method == Procedure::Method::kNone ? Forecast() : any, generator,
                         [&](const std::string& name) { procedure.points_used.insert(name); });
    if (procedure.tuning) static_cast<void>(metric_named(procedure.settings["tune"].require("metric")));
    if (!procedure.varied.empty())
      static_cast<void>(judged_years(procedure.tuning ? procedure.settings["tune"] : objective, procedure));
  }
}

void MsePlan::keep_first_release() {
  for (OperatingScenario& scenario : scenarios) {
    scenario.settings.set("curve_uncertainty", "none");
    scenario.settings.set("selectivity_as_sam", true);
  }
  for (Procedure& procedure : procedures) {
    procedure.error_lag = -1;
    procedure.selectivity_as_sam = true;
  }
  if (!settings["risk_years"]) settings.set("risk_years", years);
}

bool MsePlan::has_weights() const {
  return std::ranges::any_of(scenarios, [](const OperatingScenario& one) { return one.weight > 0.0; });
}

std::vector<std::string> MsePlan::metric_names() const {
  std::vector<std::string> names;
  for (const Metric& metric : built_in_metrics()) names.push_back(metric.name);
  for (const Value& entry : settings["metrics"].entries()) names.push_back(entry.key());
  return names;
}

std::string MsePlan::metric_named(const Value& setting, const std::string& otherwise) const {
  const std::vector<std::string> names = metric_names();
  return setting ? names[setting.choice(names)] : otherwise;
}

io::Span MsePlan::judged_years(const Value& table, const Procedure& procedure) const {
  std::vector<std::string> names;
  for (const Period& period : periods) names.push_back(period.name);
  if (table["period"]) return periods[table["period"].choice(names)].years;
  return settings["risk_years"] ? risk_years : io::Span{std::min(procedure.advice.first + 2, years.last), years.last};
}

}  // namespace shoal::studies
