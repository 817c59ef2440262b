#include "studies/fit/fit_tables.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "inference/statistics.hpp"
#include "models/point.hpp"
#include "studies/table_layouts.hpp"

namespace shoal::studies {
namespace {

/// A quantity's lower limit, estimate or upper limit, for a side of -1, 0 or 1.
double limit_of(const MainFit& main, std::size_t quantity, double side, double own_variance = 0.0) {
  const double sd = std::hypot(main.fit.uncertainty.value_sds[quantity], std::sqrt(own_variance));
  const double shift = side == 0.0 ? 0.0 : side * main.problem.interval_sds * sd;
  return std::exp(main.fit.values[quantity] + shift);
}

}  // namespace

double natural_value(const models::Parameter& parameter, double estimate) {
  if (parameter.scale == models::Scale::kIdentity) return estimate;
  if (parameter.scale == models::Scale::kLogit) return 1.0 / (1.0 + std::exp(-estimate));
  return parameter.scale == models::Scale::kLog ? std::exp(estimate) : std::tanh(estimate);
}

Table series_table(const MainFit& main) {
  Table table = series_layout();
  for (std::size_t i = 0; i < main.problem.quantities.size(); ++i) {
    const models::Quantity& quantity = main.problem.quantities[i];
    if (quantity.year == models::kNone) continue;
    io::add_row(table, {quantity.name, quantity.year, limit_of(main, i, 0.0), limit_of(main, i, -1.0),
                        limit_of(main, i, 1.0), main.fit.uncertainty.value_sds[i]});
  }
  return table;
}

Table estimate_table(const MainFit& main) {
  Table table = estimate_layout();
  models::Point at(main.problem, main.fit.parameters, main.fit.states);
  for (std::size_t i = 0; i < main.problem.quantities.size(); ++i) {
    const models::Quantity& quantity = main.problem.quantities[i];
    if (quantity.year != models::kNone) continue;
    const double own = at(quantity.own_variance);
    io::add_row(table,
                {quantity.name, limit_of(main, i, 0.0), limit_of(main, i, -1.0, own), limit_of(main, i, 1.0, own)});
  }
  return table;
}

Table parameter_table(const MainFit& main) {
  Table table = parameter_layout();
  for (std::size_t i = 0; i < main.problem.parameters.size(); ++i) {
    const models::Parameter& parameter = main.problem.parameters[i];
    const double estimate = main.fit.parameters[i];
    io::add_row(table, {parameter.name, parameter.label, estimate, main.fit.uncertainty.parameter_sds[i],
                        natural_value(parameter, estimate), main.fit.gradient[i], parameter.bounds.fixed() ? 1 : 0});
  }
  return table;
}

Table covariance_table(const MainFit& main) {
  const std::vector<models::Parameter>& parameters = main.problem.parameters;
  const inference::Uncertainty& uncertainty = main.fit.uncertainty;
  Table table = io::make_table("covariance", {"name", "other", "covariance"});
  for (std::size_t i = 0; i < parameters.size(); ++i) {
    std::vector<double> row(i + 1);
    for (const std::vector<double>& axis : uncertainty.axes) {
      for (std::size_t j = 0; j <= i; ++j) row[j] += axis[i] * axis[j];
    }
    for (std::size_t j = 0; j <= i; ++j) {
      if (parameters[i].bounds.fixed() || parameters[j].bounds.fixed()) continue;
      const bool is_known = !std::isnan(uncertainty.parameter_sds[i] + uncertainty.parameter_sds[j]);
      io::add_row(table, {parameters[i].name, parameters[j].name, is_known ? row[j] : io::kMissing});
    }
  }
  return table;
}

Table data_table(const models::Problem& problem) {
  Table table = io::make_table("observations", {"fleet", "year", "age", "kind", "observed"});
  for (const models::Observation& cell : problem.observations) {
    const models::Component& fleet = problem.components[cell.component];
    if (fleet.scale == models::DataScale::kComposition) continue;
    const char* kind = fleet.scale == models::DataScale::kLogit ? "logit" : "amount";
    if (fleet.is_tags) kind = "count";
    if (fleet.is_spawning_component) kind = "period";
    io::add_row(table, {fleet.name, cell.year, io::or_missing(cell.age), fleet.tracks_stock ? kind : "ratio",
                        cell.missing ? io::kMissing : fleet.natural(problem.observed(cell))});
  }
  return table;
}

Table observation_table(const MainFit& main) {
  const models::Problem& problem = main.problem;
  models::Point at(problem, main.fit.parameters, main.fit.states);
  const auto is_shown = [&](int component) {
    return problem.components[component].scale != models::DataScale::kComposition;
  };
  std::vector whitened(problem.observations.size(), io::kMissing);
  std::vector sds = whitened;
  for (const models::Variate& variate : problem.variates) {
    if (variate.observation == models::kNone || problem.observations[variate.observation].missing ||
        !is_shown(variate.component))
      continue;
    whitened[variate.observation] = at(problem.residual(variate));
    const double sd = variate.t3_fraction > 0.0 ? io::kMissing : at(variate.sd) / at(variate.unexplained);
    if (variate.family == models::Family::kNormal) sds[variate.observation] = sd;
    if (variate.family == models::Family::kRelativeNormal) sds[variate.observation] = sd * at(variate.prediction);
  }
  std::vector<Column> columns{{"fitted"}, {"residual"}, {"lower"}, {"upper"}};
  for (std::size_t i = 0; i < whitened.size(); ++i) {
    const models::Observation& cell = problem.observations[i];
    if (!is_shown(cell.component)) continue;
    const auto value_at = [&](double shift) {
      return problem.components[cell.component].natural(at(cell.prediction) + shift);
    };
    const double reach = inference::kNormal975 * sds[i];
    const std::array values{value_at(0.0), whitened[i], value_at(-reach), value_at(reach)};
    for (std::size_t k = 0; k < values.size(); ++k) columns[k].numbers.push_back(values[k]);
  }
  Table table = data_table(problem);
  table.columns.insert(table.columns.end(), columns.begin(), columns.end());
  return table;
}

std::vector<Table> own_tables(const MainFit& main) {
  if (!main.problem.own_tables || std::isnan(main.fit.nll)) return {};
  models::Point at(main.problem, main.fit.parameters, main.fit.states);
  return main.problem.own_tables(at);
}

Table percentile_table(const FittedModel& model) {
  constexpr int kDraws = 1000;
  Table table = io::make_table("percentiles", {"quantity", "year", "estimate", "p05", "p50", "p95"});
  std::vector<models::Expr> wanted;
  for (const models::Detail& one : model.problem.percentiles) wanted.push_back(one.value);
  const Matrix draws = model.draws(wanted, kDraws);
  for (const models::Detail& one : model.problem.percentiles) {
    std::vector<double> values;
    for (const std::vector<double>& draw : draws) values.push_back(draw[table.rows()]);
    std::ranges::sort(values);
    io::add_row(table,
                {one.name, io::or_missing(one.year), model.estimate(one.value), inference::quantile(values, 0.05),
                 inference::quantile(values, 0.5), inference::quantile(values, 0.95)});
  }
  return table;
}

Table detail_table(const MainFit& main) {
  models::Point at(main.problem, main.fit.parameters, main.fit.states);
  Table table = io::make_table("at_age", {"quantity", "fleet", "year", "age", "estimate"});
  for (const models::Detail& detail : main.problem.details) {
    io::add_row(table,
                {detail.name, detail.fleet, io::or_missing(detail.year), io::or_missing(detail.age), at(detail.value)});
  }
  return table;
}

void record_roles(const models::Problem& problem, io::Value& summary) {
  const models::SeriesRoles& roles = problem.roles;
  io::Value& stated = summary.set("roles", io::Value::table());
  stated.set("stock", roles.stock);
  stated.set("fishing", roles.fishing);
  stated.set("catch", roles.yield);
  stated.set("fishing_is_harvest_rate", roles.fishing_is_harvest_rate);
  if (!roles.mean_f.ages.empty()) {
    stated.set("mean_ages", roles.mean_f.ages);
    stated.set("mean_is_weighted", roles.mean_f.is_weighted);
  }
  if (roles.recruitment_age != models::kNone) stated.set("recruitment_age", roles.recruitment_age);
}

}  // namespace shoal::studies
