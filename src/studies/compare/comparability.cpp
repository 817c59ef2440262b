#include "studies/compare/comparability.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "io/text.hpp"
#include "models/future_context.hpp"
#include "models/future_data.hpp"
#include "models/point.hpp"
#include "models/simulation.hpp"

namespace shoal::studies {
namespace {

constexpr std::string_view kFingerprintMark = "v2";

/// The order does not count, so neither does that of the fleets.
std::string hash_of_set(std::vector<std::string> items) {
  std::sort(items.begin(), items.end());
  return io::sha256(io::join(items, "\n"));
}

/// Penalties are told apart by their values at an arbitrary point, where a parameter's value follows from its name.
std::string hash_of_penalties(const models::Problem& problem) {
  const auto arbitrary = [](const std::string& name) {
    return 0.1 + 0.8 * (models::purpose_of(models::FleetNoise{name}) % 1009) / 1009.0;
  };
  std::vector<double> parameters;
  for (const models::Parameter& parameter : problem.parameters) parameters.push_back(arbitrary(parameter.name));
  const std::vector<double> states(problem.states.size(), 0.5);
  models::Point at(problem, parameters, states);
  std::vector<std::string> values;
  symbolic::Walker walker(*problem.graph);
  for (const models::Expr& penalty : problem.penalties) {
    // One that depends on data only keeps the search feasible, and is 0 at a sound optimum.
    if (walker.leaves(penalty, symbolic::Space::kDatum).empty()) values.push_back(fmt::format("{:.9e}", at(penalty)));
  }
  for (const double weighting : problem.weightings) values.push_back(fmt::format("{} {}", values.size(), weighting));
  return hash_of_set(values);
}

}  // namespace

std::string Fingerprint::text() const { return fmt::format("{} {} {}", kFingerprintMark, data, priors); }

std::optional<Fingerprint> Fingerprint::parse(const std::string& text) {
  const std::vector<std::string> parts = io::split(text);
  if (parts.size() != 3 || parts[0] != kFingerprintMark) return std::nullopt;
  return Fingerprint{parts[1], parts[2]};
}

Fingerprint fingerprint_of(const std::string& model, const models::Problem& problem) {
  std::vector<std::string> items{io::fold(model)};
  if (problem.posterior) {
    for (const auto& [key, value] : real_measurements(problem))
      items.push_back(fmt::format("{} {} {:.9e}", key.fleet == models::kCatchFleet, key.year, value.number()));
    return {hash_of_set(items), "any"};  // DIC is of the data alone.
  }
  for (const models::Observation& cell : problem.observations) {
    if (!cell.missing) items.push_back(fmt::format("{} {} {:.9e}", cell.year, cell.age, problem.observed(cell)));
  }
  // The chance of an interval is not comparable with that of a wider one.
  for (const models::Variate& variate : problem.variates) {
    if (variate.half_width > 0.0)
      items.push_back(fmt::format("{} {} {:.9e}", variate.year, variate.age, variate.half_width));
  }
  // Catches that a model takes as known are among these.
  for (const double datum : problem.data) items.push_back(fmt::format("{:.9e}", datum));
  return {hash_of_set(items), hash_of_penalties(problem)};
}

Fingerprint fingerprint_of(const LoadedStudy& study) {
  return fingerprint_of(study.model_name, study.model->declare(models::Gaps::kKeep));
}

}  // namespace shoal::studies
