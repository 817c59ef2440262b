#include "studies/mse/plan.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "io/limits.hpp"
#include "io/text.hpp"
#include "models/common/age_groups.hpp"
#include "studies/layers.hpp"

namespace shoal::studies {
namespace {

using io::Value;

constexpr int kMostManagedYears = 200;

/// The real surveys go on if they were running at the end of the real data, each with the lag that it has there.
void read_surveys(const models::AdviceModel& advice, io::Span simulated, OperatingScenario& scenario) {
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
    std::vector<std::string> keys{"use", "years", "every", "lag", "sd"};
    if (is_new) keys.emplace_back("like");
    if (is_new) keys.insert(keys.end(), advice.survey_keys.begin(), advice.survey_keys.end());
    own.allow(keys);
    const auto& [like, last] = advice.surveys[is_new ? own["like"].choice(real) : i];
    if (own["use"] ? !own["use"].flag() : !own && last < advice.last_catch_year - 1) continue;
    models::FutureSurvey& survey = scenario.data.surveys.emplace_back(names[i], like, std::vector<int>(), own);
    const io::Span open = simulated.overlap({is_new ? advice.last_catch_year + 1 : last + 1, simulated.last});
    const std::vector<int> listed = models::members_of(own["years"], own["years"] ? io::Span{open.first, 9999} : open);
    const int every = own["every"] ? own["every"].whole(1, 100) : 1;
    for (const int year : std::set(listed.begin(), listed.end()))
      survey.years.insert(survey.years.end(), open.contains(year) && (year - listed[0]) % every == 0 ? 1 : 0, year);
    scenario.lags.push_back(own["lag"]
                                ? own["lag"].whole(0, 20)
                                : (last > advice.last_catch_year ? 0 : scenario.settings["survey_lag"].whole(0, 20)));
  }
}

Recurrence read_recurrence(const Value& table, io::Span years, int least_every) {
  return {table["first_year"] ? table["first_year"].whole(years.first, years.last) : years.first,
          table["every"] ? table["every"].whole(least_every, 1000) : 1};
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

std::shared_ptr<const LoadedStudy> estimator_study(const LoadedStudy& own, const Value& path) {
  if (!path) return {std::shared_ptr<void>(), &own};
  static_cast<void>(inputs_of(own.text).read(path.text(), path.where()));
  StudyText text = read_study(own.text.folder / path.text(), {});
  text.confined = own.text.confined;
  return std::make_shared<LoadedStudy>(load_study(std::move(text)));
}

Procedure read_procedure(const Value& table, const LoadedStudy& study, const std::vector<std::string>& model_keys,
                         io::Span years) {
  using Method = Procedure::Method;
  Procedure procedure{
      table.require("name").text(), table,
      static_cast<Method>(table.require("estimator").choice({"none", "perfect", "shortcut", "index", "refit"}))};
  std::vector<std::string> keys{"name",         "estimator",    "rule",           "first_year", "every",
                                "max_increase", "max_decrease", "implementation", "tune"};
  if (std::find(model_keys.begin(), model_keys.end(), "allocation") != model_keys.end())
    keys.emplace_back("allocation");
  if (procedure.method == Method::kShortcut) keys.emplace_back("error");
  if (procedure.method == Method::kIndex) keys.insert(keys.end(), {"index", "refit", "fallback"});
  if (procedure.method == Method::kRefit) keys.insert(keys.end(), {"study", "fallback"});
  table.allow(keys);
  table.require("rule").allow(procedure.method == Method::kNone ? std::vector<std::string>{"catch"}
                                                                : std::vector<std::string>{"f", "lower", "upper"});
  static_cast<void>(table["rule"].require(procedure.method == Method::kNone ? "catch" : "f"));
  for (const Value& level : table["rule"].entries()) static_cast<void>(Level(level));
  static_cast<void>(LoopError(table["implementation"]));
  if (procedure.method == Method::kShortcut) static_cast<void>(LoopError(table.require("error")));
  if (table["tune"]) procedure.tuning.emplace(table["tune"], table["rule"]);

  procedure.advice = read_recurrence(table, years, 1);
  if (table["max_increase"]) procedure.most_rise = table["max_increase"].number(0.0, 1e6);
  if (table["max_decrease"]) procedure.most_fall = table["max_decrease"].number(0.0, 1.0);
  if (table["fallback"]) procedure.fallback = table["fallback"].number(0.0, 1.0);
  if (procedure.method == Method::kIndex) table.require("index").allow({"fleet", "years", "ratio", "ratio_years"});
  table["refit"].allow({"study", "first_year", "every"});
  if (table["refit"]) procedure.refits = read_recurrence(table["refit"], years, 0);
  if (procedure.method == Method::kRefit) procedure.refits = procedure.advice;
  if (procedure.refits)
    procedure.study = estimator_study(study, table["refit"] ? table["refit"]["study"] : table["study"]);
  return procedure;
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

Tuning::Tuning(const Value& table, const Value& rule) : where(table.where()) {
  table.allow({"key", "range", "metric", "limit", "steps"});
  key = table.require("key").text();
  if (!rule[key]) table["key"].expected("a key that the procedure's rule has");
  range = table.require("range").numbers(2);
  if (range[0] < 0.0 || range[0] >= range[1]) table["range"].expected("[lowest, highest]");
  const std::vector<std::string> metrics{"risk1", "risk3", "pLRP", "pOverfish", "pShortfall", "catchAAV", "catchAAV10"};
  metric = metrics[table.require("metric").choice(metrics)];
  limit = table.require("limit").number();
  if (table["steps"]) steps = table["steps"].whole(1, 30);
}

LoopError::LoopError(const Value& table) {
  table.allow({"bias", "sd", "autocorrelation"});
  if (table["bias"]) bias = table["bias"].positive();
  if (table["sd"]) sd = table["sd"].number(0.0, 3.0);
  if (table["autocorrelation"]) autocorrelation = table["autocorrelation"].number(-0.99, 0.99);
}

std::vector<models::Expr> LoopError::draw(models::FutureContext& context, models::Process process,
                                          io::Span years) const {
  const double spread = context.noisy() ? sd : 0.0;
  std::vector<models::Expr> multipliers;
  models::Expr z;
  for (const int year : years) {
    z = autocorrelation * z + (year == years.first ? 1.0 : std::sqrt(1.0 - autocorrelation * autocorrelation)) *
                                  context.normal(process, year);
    multipliers.push_back(bias * exp(spread * z - 0.5 * spread * spread));
  }
  return multipliers;
}

MsePlan::MsePlan(const LoadedStudy& study, const models::AdviceModel& advice) {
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
  const std::vector<std::string> shared{"surveys", "catch_lag", "survey_lag", "bmsy", "fmsy", "lrp"};
  std::vector<std::string> keys{"years",     "replicates", "trajectories", "draws",    "deterministic",
                                "first_tac", "risk_years", "scenario",     "procedure"};
  keys.insert(keys.end(), shared.begin(), shared.end());
  settings = settings_for(advice, models::Use::kClosedLoop, stated, keys, defaults);
  noisy = !settings["deterministic"].flag_or(false);
  replicates = settings["replicates"].whole(1, io::kMaxReplicates);
  static_cast<void>(settings["trajectories"].whole(0, 100'000));

  keys = advice.keys(models::Use::kClosedLoop);
  keys.insert(keys.end(), shared.begin(), shared.end());
  keys.emplace_back("name");
  defaults.merge(advice.defaults(models::Use::kClosedLoop));
  Value only;
  only.set("name", "base");
  for (const Value& table : settings["scenario"].items().empty() ? std::vector{only} : settings["scenario"].items()) {
    Value stated_keys = table;
    stated_keys.erase("unset");
    stated_keys.allow(keys);
    require_new_name(scenarios, table.require("name"));
    OperatingScenario& scenario =
        scenarios.emplace_back(table["name"].text(), scenario_settings(settings, table, defaults));
    models::FutureContext unfitted(0, noisy);
    const std::unique_ptr<models::Future> future = advice.future(scenario.settings, unfitted);
    years.first = std::max(advice.last_catch_year + 1, future->first_year);
    years.last = years.first + settings["years"].whole(2, kMostManagedYears) - 1;
    scenario.data = {years.last, {}, future->averaged_years};
    scenario.catch_lag = scenario.settings["catch_lag"].whole(0, 20);
    read_surveys(advice, {future->first_year, years.last}, scenario);
  }
  risk_years = settings["risk_years"] ? settings["risk_years"].span() : years;
  if (!years.covers(risk_years)) settings["risk_years"].expected("within the years of the loop, " + years.text());
  if (settings.require("procedure").items().empty()) settings["procedure"].expected("a list of at least one procedure");
  for (const Value& table : settings["procedure"].items()) {
    require_new_name(procedures, table.require("name"));
    procedures.push_back(read_procedure(table, study, keys, years));
    if (table["index"]) procedures.back().index_fleet = index_fleet(table["index"].require("fleet"), scenarios);
  }
  if (std::ssize(scenarios) * std::ssize(procedures) > io::kMaxScenarios)
    refuse(stated.where(), "scenarios times procedures are more than {}, the limit. Give fewer.", io::kMaxScenarios);
}

}  // namespace shoal::studies
