#include "models/log_measurements.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

namespace shoal::models {

bool observe_log(Problem& problem, int component, int year, int age, double value, Expr prediction) {
  const bool missing = !(value > 0.0);
  const Expr datum = missing ? Expr(io::kMissing) : problem.add_datum(std::log(value));
  const auto observation = static_cast<int>(problem.observations.size());
  problem.observations.push_back({component, year, age, datum, prediction, missing});
  if (!missing) problem.variates.push_back({datum, prediction, 1.0, {}, 0.0, component, year, age, observation});
  return !missing;
}

Measurements measure_logs(const Problem& problem, std::span<const Expr> logs) {
  Measurements measurements;
  for (std::size_t i = 0; i < logs.size(); ++i) {
    const Observation& cell = problem.observations[i];
    const Component& fleet = problem.components[cell.component];
    if (!cell.missing && fleet.scale != DataScale::kComposition)
      measurements[{fleet.name, cell.year, cell.age, cell.row}] =
          fleet.scale == DataScale::kLog ? exp(logs[i]) : logs[i];
  }
  return measurements;
}

EncodedData encode_logs(const Problem& problem, const Measurements& measurements, const io::Location& where) {
  EncodedData encoded;
  for (const Observation& cell : problem.observations) {
    encoded.usable.emplace_back(1.0);
    if (cell.missing || problem.components[cell.component].scale == DataScale::kComposition) continue;
    const Expr value = require_measurement(
        measurements, {problem.components[cell.component].name, cell.year, cell.age, cell.row}, where);
    if (problem.components[cell.component].scale != DataScale::kLog) {
      encoded.data.push_back(value);
      continue;
    }
    const Expr positive = value.node().op == symbolic::Op::kExp ? 1.0 : 0.5 - 0.5 * sign(-value);
    encoded.usable.back() = positive;
    encoded.data.push_back(log(positive * value + (1.0 - positive)));
  }
  for (const Variate& variate : problem.variates) {
    if (variate.observation == kNone || encoded.usable[variate.observation].is(1.0)) continue;
    if (!variate.regression.empty() || variate.value.node().op != symbolic::Op::kLeaf) {
      refuse(where,
             "simulated values of '{}' can be zero or negative, which can be left out only of an independent "
             "lognormal fleet. Make it one.",
             problem.components[variate.component].name);
    }
  }
  if (std::all_of(encoded.usable.begin(), encoded.usable.end(), [](Expr usable) { return usable.is(1.0); }))
    encoded.usable.clear();
  return encoded;
}

void declare_log_measurements(Problem& problem, const io::Location& where) {
  problem.measure = [](const Problem& source, std::span<const Expr> values) {
    std::vector<Expr> logs(source.observations.size());
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (source.variates[i].observation != kNone) logs[source.variates[i].observation] = values[i];
    }
    return measure_logs(source, logs);
  };
  problem.encode = [where](const Problem& own, const Measurements& measurements) {
    return encode_logs(own, measurements, where);
  };
}

}  // namespace shoal::models
