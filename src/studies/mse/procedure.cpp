#include "studies/mse/procedure.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/limits.hpp"
#include "io/text.hpp"
#include "studies/fit/estimator.hpp"

namespace shoal::studies {
namespace {

using io::Value;
using Method = Procedure::Method;

Recurrence read_recurrence(const Value& table, io::Span years, int least_every) {
  return {table["first_year"] ? table["first_year"].whole(years.first, years.last) : years.first,
          table["every"] ? table["every"].whole(least_every, 1000) : 1};
}

std::shared_ptr<const LoadedStudy> estimator_study(const LoadedStudy& own, const Value& path) {
  if (!path) return {std::shared_ptr<void>(), &own};
  static_cast<void>(inputs_of(own.text).read(path.text(), path.where()));
  StudyText text = read_study(own.text.folder / path.text(), {});
  text.confined = own.text.confined;
  return std::make_shared<LoadedStudy>(load_study(std::move(text)));
}

std::vector<std::string> procedure_keys(Method method, const std::vector<std::string>& model_keys) {
  std::vector<std::string> keys{"name",    "estimator", "rule",           "constants",    "first_year",
                                "every",   "index",     "max_increase",   "max_decrease", "limit_when",
                                "min_tac", "banking",   "implementation", "tune",         "grid"};
  if (std::ranges::count(model_keys, "allocation") > 0) keys.emplace_back("allocation");
  if (method == Method::kShortcut) keys.emplace_back("error");
  if (method == Method::kIndex) keys.insert(keys.end(), {"refit", "fallback", "hold"});
  if (method == Method::kRefit) keys.insert(keys.end(), {"study", "fallback", "hold", "forecast"});
  return keys;
}

/// A list, or { from, to, by }.
std::vector<double> values_of(const Value& axis) {
  std::vector<double> values;
  if (axis.is_table()) {
    axis.allow({"from", "to", "by"});
    const double from = axis.require("from").number();
    const double by = axis.require("by").positive();
    const double steps = (axis.require("to").number(from, 1e300) - from) / by + 1e-9;
    if (steps >= io::kMaxScenarios)
      axis["by"].expected(fmt::format("large enough to give at most {} values", io::kMaxScenarios));
    // Rounded, so that 0.1 + 2 * 0.1 is the 0.3 of a list.
    for (int i = 0; i <= static_cast<int>(steps); ++i)
      values.push_back(io::parse_number(fmt::format("{:.12g}", from + i * by)).value_or(from));
  } else {
    for (const Value& item : axis.is_list() ? axis.items() : std::vector{axis}) values.push_back(item.number());
  }
  if (values.empty()) axis.expected("at least one value");
  return values;
}

/// Each table gives all the combinations of its values.
void read_grid(const Value& setting, Procedure& procedure) {
  const std::vector<Value> tables = setting.is_list() ? setting.items() : std::vector{setting};
  for (const Value& axis : tables.empty() ? std::vector<Value>() : tables[0].entries())
    procedure.varied.push_back(axis.key());
  if (procedure.varied.empty()) setting.expected("a table such as { ftarget = [0.2, 0.3] }, or a list of them");
  for (const Value& table : tables) {
    table.allow(procedure.varied);
    Matrix points{{}};
    for (const std::string& key : procedure.varied) {
      const std::vector<double> values = values_of(table.require(key));
      if (procedure.grid.size() + points.size() * values.size() > io::kMaxScenarios)
        refuse(setting.where(), "the grid has more than {} points, the limit. Give fewer.", io::kMaxScenarios);
      Matrix longer;
      for (const std::vector<double>& point : points) {
        for (const double value : values) longer.emplace_back(point).push_back(value);
      }
      points = std::move(longer);
    }
    for (std::vector<double>& point : points) {
      if (std::ranges::count(procedure.grid, point) == 0) procedure.grid.push_back(std::move(point));
    }
  }
}

void read_search(const Value& table, Procedure& procedure) {
  if (table["grid"] && table["tune"]) table["tune"].expected("left out of a procedure that has a 'grid'");
  if (table["grid"]) read_grid(table["grid"], procedure);
  if (table["tune"]) {
    procedure.tuning.emplace(table["tune"]);
    procedure.varied = {table["tune"].require("key").text()};
  }
  for (const std::string& key : procedure.varied) {
    if (table["rule"][key] || table["constants"][key]) continue;
    refuse(table[table["grid"] ? "grid" : "tune"].where(),
           "'{}' is not a key that the procedure's rule has, nor one of its 'constants'. Add it there.",
           io::excerpt(key));
  }
}

void read_tac_rules(const Value& table, Procedure& procedure) {
  if (table["max_increase"]) procedure.most_rise = table["max_increase"].number(0.0, 1e6);
  if (table["max_decrease"]) procedure.most_fall = table["max_decrease"].number(0.0, 1.0);
  if (table["limit_when"] && !table["max_increase"] && !table["max_decrease"])
    table["limit_when"].expected("left out when there is no 'max_increase' or 'max_decrease'");
  if (table["fallback"]) procedure.fallback = table["fallback"].number(0.0, 1.0);
  const Value& banking = table["banking"];
  banking.allow({"shares", "when"});
  if (!banking) return;
  for (const Value& share : banking.require("shares").items()) procedure.transfers.push_back(share.number(-1.0, 1.0));
  if (procedure.transfers.empty())
    banking["shares"].expected("a list such as [0.1, -0.1]: to bank, and then to borrow");
}

void read_forecast(const Value& table, Procedure& procedure) {
  constexpr int kMostForecasts = 400;
  table.allow({"interim", "replicates"});
  procedure.assumes_status_quo = table["interim"] && table["interim"].choice({"tac", "status quo"}) == 1;
  if (table["replicates"]) procedure.forecasts = table["replicates"].whole(1, kMostForecasts);
  if (procedure.forecasts > 1 && procedure.forecasts % 2 == 1)
    table["replicates"].expected("1 or even, since they come in opposite pairs");
}

}  // namespace

Procedure::Procedure(const Value& table, const LoadedStudy& own, const std::vector<std::string>& model_keys,
                     io::Span years)
    : name(table.require("name").text()),
      settings(table),
      method(static_cast<Method>(table.require("estimator").choice({"none", "perfect", "shortcut", "index", "refit"}))),
      rule(table.require("rule")),
      advice(read_recurrence(table, years, 1)) {
  table.allow(procedure_keys(method, model_keys));
  if (method == Method::kNone) table["rule"].allow({"catch"});
  static_cast<void>(LoopError(table["implementation"]));
  if (method == Method::kShortcut) static_cast<void>(LoopError(table.require("error"), {"lag"}));
  if (table["error"]["lag"]) error_lag = table["error"]["lag"].whole(-1, 20);
  read_search(table, *this);
  read_tac_rules(table, *this);
  read_forecast(table["forecast"], *this);
  if (method == Method::kIndex) table.require("index").allow({"fleet", "years", "ratio", "ratio_years"});
  if (method != Method::kIndex) table["index"].allow({"fleet", "years"});
  if (table["index"]["years"]) index_years = table["index"]["years"].whole(1, 100);
  table["refit"].allow({"study", "first_year", "every"});
  if (table["refit"]) refits = read_recurrence(table["refit"], years, 0);
  if (method == Method::kRefit) refits = advice;
  const Value& other_study = table["refit"] ? table["refit"]["study"] : table["study"];
  if (refits) study = estimator_study(own, other_study);
  if (other_study) study_file = other_study.text();
  if (refits) require_estimated_stock(*study, fmt::format("the procedure '{}'", name));
  if (table["hold"] && !refits) table["hold"].expected("left out when nothing is refitted");
}

std::string Procedure::name_at(std::span<const double> values) const {
  std::vector<std::string> parts;
  for (std::size_t i = 0; i < values.size(); ++i) parts.push_back(fmt::format("{} = {}", varied[i], values[i]));
  return grid.empty() ? name : fmt::format("{} ({})", name, io::join(parts));
}

std::string Procedure::part_at(const std::string& scenario, std::span<const double> values) const {
  Value levels = settings["rule"];
  Value constants;
  for (std::size_t i = 0; i < values.size(); ++i) (levels[varied[i]] ? levels : constants).set(varied[i], values[i]);
  std::vector words{scenario, name, levels.to_toml()};
  if (constants) words.push_back(constants.to_toml());
  return Value(words).to_toml();
}

Tuning::Tuning(const Value& table) : where(table.where()) {
  table.allow({"key", "range", "metric", "limit", "steps", "period"});
  range = table.require("range").numbers(2);
  if (range[0] < 0.0 || range[0] >= range[1]) table["range"].expected("[lowest, highest]");
  limit = table.require("limit").number();
  if (table["steps"]) steps = table["steps"].whole(1, 30);
}

LoopError::LoopError(const Value& table, std::vector<std::string> further_keys) {
  further_keys.insert(further_keys.end(), {"bias", "sd", "autocorrelation"});
  table.allow(further_keys);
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

}  // namespace shoal::studies
