#include "studies/mse/search.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <string>
#include <utility>

#include "inference/joint_normal.hpp"
#include "inference/statistics.hpp"
#include "io/table.hpp"
#include "studies/streams.hpp"

namespace shoal::studies {
namespace {

Table& table_in(Outcome& outcome, const std::string& name, const std::vector<std::string>& columns) {
  const auto found = std::ranges::find(outcome.tables, name, &Table::name);
  return found != outcome.tables.end() ? *found : outcome.tables.emplace_back(io::make_table(name, columns));
}

void set_within(Outcome& outcome, const std::string& table, const std::string& key, io::Value value) {
  io::Value all = outcome.summary[table];
  all.set(key, std::move(value));
  outcome.summary.set(table, all);
}

/// A metric in the worst of the judged sets.
struct Judged {
  Tally::Summary worst;
  int riskiest_year = 0;
  std::vector<double> resampled;  ///< for each row of the factors
};

Judged judge(std::span<const Performance> sets, const std::string& metric, bool is_cost) {
  const double sign = is_cost ? 1.0 : -1.0;
  Judged found;
  for (const Performance& set : sets) {
    const Tally::Summary own = set.summary(metric);
    if (&set == sets.data() || std::isnan(own.value) || sign * own.value > sign * found.worst.value)
      found = {own, set.riskiest_year()};
  }
  return found;
}

/// The same, and again for each resample of the replicates.
Judged judge(std::span<const Performance> sets, const std::string& metric, bool is_cost, const Matrix& factors,
             Processors& processors) {
  const double sign = is_cost ? 1.0 : -1.0;
  Judged found = judge(sets, metric, is_cost);
  found.resampled.resize(factors.size());
  for_each_on_threads(processors, {}, std::ssize(factors), [&](std::int64_t i) {
    double worst = -HUGE_VAL;
    for (const Performance& set : sets) worst = std::max(worst, sign * set.value(metric, factors[i]));
    found.resampled[i] = sign * worst;
  });
  return found;
}

std::vector<Performance> performances(PointRows& rows, const LoopContext& context,
                                      const std::vector<std::string>& metrics, io::Span years, io::Span risk_years) {
  std::vector<Performance> all;
  for (const std::vector<WeightedRows>& set : rows.judged_sets(context.plan))
    all.emplace_back(set, context, metrics, years, risk_years);
  return all;
}

/// Where the risk crosses a level, between the values that were tried. NaN if it does not.
double crossing(const std::map<double, Judged>& tried, double level) {
  for (auto high = std::next(tried.begin()); high != tried.end(); ++high) {
    const auto low = std::prev(high);
    const double share = (level - low->second.worst.value) / (high->second.worst.value - low->second.worst.value);
    if (share >= 0.0 && share <= 1.0) return low->first + share * (high->first - low->first);
  }
  return io::kMissing;
}

/// Rubin's Bayesian bootstrap of the replicates. All points share it, as they share their random numbers.
Matrix bootstrap_factors(std::int64_t replicates, Processors& processors) {
  constexpr std::int64_t kMostFactors = 10'000'000;
  const std::uint64_t seed = processors.options().seed;
  Matrix factors(std::clamp<std::int64_t>(kMostFactors / replicates, 20, 200));
  for_each_on_threads(processors, {}, std::ssize(factors), [&](std::int64_t resample) {
    for (std::int64_t i = 1; i <= replicates; ++i) {
      factors[resample].push_back(
          -std::log(inference::uniform_draw(seed, i, {kBootstrapPurpose, 0, static_cast<int>(resample)})));
    }
  });
  return factors;
}

/// One point of a grid.
struct Candidate {
  Judged gain, risk;
};

template <class Read>
std::optional<std::size_t> best_within(std::span<const Candidate> all, double limit, const Read& read) {
  std::optional<std::size_t> best;
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (read(all[i].risk) <= limit && (!best || read(all[i].gain) > read(all[*best].gain))) best = i;
  }
  return best;
}

/// Has a column for each constant that any procedure's grid varies.
void record_grid(const Procedure& procedure, const MsePlan& plan, std::span<const Candidate> all, double limit,
                 std::optional<std::size_t> best, std::span<const double> chances, Outcome& outcome) {
  std::vector<std::string> columns{"procedure",  "point",        "objective", "objective_mc_se", "risk",
                                   "risk_mc_se", "within_limit", "best",      "p_best"};
  const auto fixed = std::ssize(columns);
  for (const Procedure& other : plan.procedures) {
    for (const std::string& key : other.grid.empty() ? std::vector<std::string>() : other.varied) {
      if (std::ranges::count(columns, "at_" + key) == 0) columns.push_back("at_" + key);
    }
  }
  Table& table = table_in(outcome, "search", columns);
  for (std::size_t i = 0; i < all.size(); ++i) {
    const auto& [gain, risk] = all[i];
    std::vector<io::Field> fields{
        procedure.name,   procedure.name_at(procedure.grid[i]), gain.worst.value,  gain.worst.mc_se, risk.worst.value,
        risk.worst.mc_se, risk.worst.value <= limit ? 1 : 0,    best == i ? 1 : 0, chances[i]};
    for (const std::string& column : std::span(columns).subspan(fixed)) {
      const auto key = std::ranges::find(procedure.varied, column.substr(3));
      fields.emplace_back(key == procedure.varied.end() ? io::kMissing
                                                        : procedure.grid[i][key - procedure.varied.begin()]);
    }
    io::add_row(table, fields);
  }
}

void warn_of_edges(const Procedure& procedure, std::span<const double> best, Outcome& outcome) {
  for (std::size_t k = 0; k < best.size(); ++k) {
    const auto [lowest, highest] =
        std::ranges::minmax(procedure.grid, {}, [k](const std::vector<double>& point) { return point[k]; });
    if (lowest[k] == highest[k] || (best[k] != lowest[k] && best[k] != highest[k])) continue;
    outcome.warnings.push_back(
        fmt::format("the best point of '{}' is at the edge of its grid in {}. Extend the grid, and --resume.",
                    procedure.name, procedure.varied[k]));
  }
}

}  // namespace

// Every value meets the same random numbers, so the metric changes smoothly.
double tune(const Procedure& procedure, const LoopContext& context, LoopRuns& runs, Outcome& outcome) {
  const Tuning& tuning = procedure.tuning.value();
  const io::Value& table = procedure.settings["tune"];
  const std::string& key = procedure.varied[0];
  const std::string metric = context.plan.metric_named(table["metric"]);
  const io::Span risk_years = context.plan.judged_years(table, procedure);
  const io::Span years = table["period"] ? risk_years : context.plan.years;
  std::map<double, Judged> tried;
  const auto risk = [&](double value) {
    runs.run({{&procedure, {{value}}}});
    std::vector<PointRows> rows = runs.stored(procedure, {{value}});
    const double worst =
        (tried[value] = judge(performances(rows[0], context, {metric}, years, risk_years), metric, true)).worst.value;
    if (std::isnan(worst)) table["metric"].expected("one that this stock has the reference point for");
    io::add_row(table_in(outcome, "tuning", {"procedure", "key", "value", "metric", "worst", "mc_se"}),
                {procedure.name, key, value, metric, worst, tried[value].worst.mc_se});
    return worst;
  };
  const double limit = tuning.limit;
  std::vector<double> ends = tuning.range;  // The safer one first.
  std::array risks{risk(ends[0]), risk(ends[1])};
  if (risks[1] < risks[0] || (risks[1] == risks[0] && (key == "lower" || key == "upper"))) {
    std::swap(ends[0], ends[1]);
    std::swap(risks[0], risks[1]);
  }
  const bool bracketed = risks[0] <= limit && risks[1] > limit;
  for (int step = 0; bracketed && step < tuning.steps; ++step) {
    const double middle = (ends[0] + ends[1]) / 2.0;
    ends[risk(middle) <= limit ? 0 : 1] = middle;
  }
  const double chosen = ends[risks[1] <= limit ? 1 : 0];
  const bool is_risk = metric.starts_with("risk");
  if (!bracketed) {
    outcome.warnings.push_back(fmt::format(
        "'{}' is {} the limit on {} over the whole range, so {} = {:g} is only its end. Widen the range{}.",
        procedure.name, risks[0] > limit ? "above" : "within", metric, key, chosen,
        risks[0] > limit && is_risk
            ? fmt::format(", or leave the riskiest year, {}, out of 'risk_years'", tried[chosen].riskiest_year)
            : ""));
  }
  // How far the value must move to change the metric by its own error.
  const double reach = tried[chosen].worst.mc_se;
  const double above = std::abs(crossing(tried, limit + reach) - chosen);
  const double below = std::abs(crossing(tried, limit - reach) - chosen);
  const double error = bracketed ? (std::fmax(above, below) + std::fmin(above, below)) / 2.0 : io::kMissing;
  set_within(outcome, "tuned", procedure.name, chosen);
  if (!std::isnan(error)) set_within(outcome, "tuned_mc_se", procedure.name, error);
  outcome.text += fmt::format("\nTuned '{}' to {} = {}{}, for {} up to {:g} in {}\n", procedure.name, key,
                              std::abs(chosen) < 1000.0 ? fmt::format("{:.3g}", chosen) : io::readable(chosen),
                              std::isnan(error) ? "" : fmt::format(" (Monte Carlo error {:.2g})", error), metric, limit,
                              (is_risk ? risk_years : years).text());
  return chosen;
}

std::optional<std::size_t> best_of_grid(const Procedure& procedure, std::span<PointRows> rows,
                                        const LoopContext& context, Outcome& outcome) {
  const MsePlan& plan = context.plan;
  const io::Value& table = plan.settings["objective"];
  const std::string gain = plan.metric_named(table["maximise"], "medianCatch");
  const std::string risk = plan.metric_named(table["risk"], "risk3");
  const double limit = table["limit"] ? table["limit"].number() : 0.05;
  const io::Span years = plan.judged_years(table, procedure);
  const Matrix factors = bootstrap_factors(rows[0].stores[0].jobs.count(), context.processors);
  std::vector<Candidate> all;
  for (PointRows& point : rows) {
    const std::vector<Performance> sets = performances(point, context, {gain, risk}, years, years);
    all.push_back(
        {judge(sets, gain, false, factors, context.processors), judge(sets, risk, true, factors, context.processors)});
  }
  const std::optional<std::size_t> best = best_within(all, limit, [](const Judged& one) { return one.worst.value; });
  // The error of the best catch includes that of the choice, which the risks' errors move.
  std::vector<double> chances(all.size());
  std::vector<double> best_gains;
  for (std::size_t i = 0; i < factors.size(); ++i) {
    const std::optional<std::size_t> own = best_within(all, limit, [i](const Judged& one) { return one.resampled[i]; });
    if (own) chances[*own] += 1.0 / static_cast<double>(factors.size());
    if (own) best_gains.push_back(all[*own].gain.resampled[i]);
  }
  record_grid(procedure, plan, all, limit, best, chances, outcome);
  const std::string aim = fmt::format("{} with {} up to {:g} in {}", gain, risk, limit, years.text());
  io::Value found;
  found.set("maximised", gain);
  found.set("risk_metric", risk);
  found.set("limit", limit);
  found.set("years", years);
  found.set("varied", procedure.varied);
  if (best) {
    const Candidate& chosen = all[*best];
    io::Value& constants = found.set("best", io::Value::table());
    for (std::size_t k = 0; k < procedure.varied.size(); ++k)
      constants.set(procedure.varied[k], procedure.grid[*best][k]);
    found.set("objective", chosen.gain.worst.value);
    found.set("objective_mc_se", inference::standard_deviation(best_gains));
    found.set("risk", chosen.risk.worst.value);
    found.set("risk_mc_se", chosen.risk.worst.mc_se);
    outcome.text += fmt::format(
        "\nOf {} points, the best {} is {}\n  {} {} (Monte Carlo error {}), {} {:.3f} ({:.3f}); best in {:.0f}% of "
        "resamples\n",
        all.size(), aim, procedure.name_at(procedure.grid[*best]), gain, io::readable(chosen.gain.worst.value),
        io::readable(inference::standard_deviation(best_gains)), risk, chosen.risk.worst.value, chosen.risk.worst.mc_se,
        100.0 * chances[*best]);
    warn_of_edges(procedure, procedure.grid[*best], outcome);
  } else {
    outcome.warnings.push_back(
        fmt::format("no point of '{}' gives a {}. Extend the grid to safer rules, and --resume.", procedure.name, aim));
  }
  set_within(outcome, "search", procedure.name, found);
  return best;
}

}  // namespace shoal::studies
