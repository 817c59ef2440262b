// A composition has only proportions. As a measurement it is the catch at age whose weight is the reported landings.
#include "models/censored/declaration.hpp"

namespace shoal::models::censored {
namespace {

/// The inverse of continuation_logits, with the last age as 1.
std::vector<Expr> relative_numbers(const std::vector<Expr>& logits) {
  std::vector<Expr> numbers(logits.size() + 1, 1.0);
  Expr older = 1.0;
  for (std::size_t i = logits.size(); i-- > 0;) {
    numbers[i] = exp(logits[i]) * older;
    older += numbers[i];
  }
  return numbers;
}

Measurements measure(const Setup& setup, const Problem& problem, std::span<const Expr> values) {
  Measurements measurements;
  std::map<int, std::vector<Expr>> logits;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const Variate& variate = problem.variates[i];
    const Component& fleet = problem.components[variate.component];
    if (!fleet.is_fleet) continue;
    if (fleet.scale == DataScale::kLogit) {
      logits[variate.year].push_back(values[i]);
    } else {
      measurements[{fleet.name, variate.year, variate.age}] =
          fleet.scale == DataScale::kLog ? exp(values[i]) : values[i];
    }
  }
  for (const auto& [year, row] : logits) {
    const std::vector<Expr> numbers = relative_numbers(row);
    Expr weight;
    for (const int age : setup.fished_ages) {
      weight += numbers[age - setup.fished_ages.first] *
                (setup.has_landings(year) ? setup.stock.catch_weight(year, age) : 1.0);
    }
    // Without landings there is no scale, and the shares are given under a name that a model of numbers will not find.
    const Expr total = setup.has_landings(year) ? measurements[{kLandingsFleet, year, kNone}] : 1.0;
    for (const int age : setup.fished_ages) {
      measurements[{setup.has_landings(year) ? kCatchFleet : "catch proportions", year, age}] =
          exp(log(numbers[age - setup.fished_ages.first] * total / weight));
    }
  }
  return measurements;
}

EncodedData encode(const Setup& setup, const Problem& problem, const Measurements& measurements) {
  const io::Location where{setup.lower.where.file};
  EncodedData encoded;
  std::vector<Expr> logits;
  for (const Observation& cell : problem.observations) {
    const Component& fleet = problem.components[cell.component];
    if (cell.missing) continue;
    if (fleet.scale != DataScale::kLogit) {
      const Expr value = require_measurement(measurements, {fleet.name, cell.year, cell.age}, where);
      encoded.data.push_back(fleet.scale == DataScale::kLog ? log(value) : value);
      continue;
    }
    if (cell.age == setup.fished_ages.first) {
      const bool only_shares = measurements.contains({"catch proportions", cell.year, cell.age});
      logits.clear();
      for (const int age : setup.fished_ages) {
        logits.push_back(log(require_measurement(
            measurements, {only_shares ? "catch proportions" : kCatchFleet, cell.year, age}, where)));
      }
      logits = continuation_logits(logits);
    }
    encoded.data.push_back(logits[cell.age - setup.fished_ages.first]);
  }
  return encoded;
}

}  // namespace

void declare_measurements(const Setup& setup, Problem& problem) {
  problem.measure = [&setup](const Problem& own, std::span<const Expr> values) { return measure(setup, own, values); };
  problem.encode = [&setup](const Problem& own, const Measurements& measurements) {
    return encode(setup, own, measurements);
  };
}

}  // namespace shoal::models::censored
