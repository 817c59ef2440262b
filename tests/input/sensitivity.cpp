#include "tests/input/sensitivity.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "models/point.hpp"
#include "models/posterior.hpp"
#include "studies/study.hpp"

namespace shoal::testing {
namespace {

/// Takes `starts` as the point if there is none yet, moved a little so that no step of a walk is exactly 0.
bool settle_point(std::vector<double>& point, std::vector<double> starts, bool is_first) {
  if (!is_first) return point.size() == starts.size();
  for (std::size_t i = 0; i < starts.size(); ++i) starts[i] += 0.02 * std::sin(static_cast<double>(i) + 1.0);
  point = std::move(starts);
  return true;
}

std::vector<double> values_of(const models::Problem& problem, const std::vector<double>& parameters,
                              const std::vector<double>& states) {
  std::vector<double> switches(problem.observations.size(), 1.0);
  if (problem.posterior)
    switches.insert(switches.end(), problem.posterior->first_guide.begin(), problem.posterior->first_guide.end());
  models::Point at(problem, parameters, states, switches);
  std::vector<double> values;
  for (const models::Parameter& parameter : problem.parameters)
    values.insert(values.end(), {parameter.bounds.lower, parameter.bounds.upper});
  // With fixed effects only, the likelihood is in the fleet terms, and the variates serve only to simulate.
  for (const models::Variate& variate :
       std::span(problem.variates).first(problem.fixed_effects_only ? 0 : problem.variates.size()))
    values.insert(values.end(),
                  {at(problem.residual(variate)), at(variate.sd), variate.t3_fraction, variate.half_width});
  for (const auto& [component, term] : problem.fleet_terms) values.push_back(at(term));
  if (problem.posterior) {
    values.push_back(at(problem.posterior->negative_log_density));
    for (const models::PriorLimit& limit : problem.posterior->limits)
      values.insert(values.end(), {limit.lower, limit.upper});
  }
  for (const models::Expr& penalty : problem.penalties) values.push_back(at(penalty));
  for (const models::Quantity& quantity : problem.quantities) values.push_back(at(quantity.log_value));
  for (const inference::MatrixProduct& product : problem.products) {
    values.insert(values.end(), product.matrix.begin(), product.matrix.end());
    for (const models::Expr& input : product.inputs) values.push_back(at(input));
  }
  return values;
}

/// Empty if the study's parameters or states are not as many as the point's.
std::vector<double> evaluate(const Study& study, std::vector<double>& parameters, std::vector<double>& states,
                             bool is_first) {
  const models::Model& model = *study.loaded().model;
  const models::Problem problem = model.declare(models::Gaps::kKeep);
  std::vector<double> starts;
  for (const models::Parameter& parameter : problem.parameters) starts.push_back(parameter.start);
  std::vector<double> state_starts = problem.state_starts();
  if (problem.fixed_effects_only) std::ranges::fill(state_starts, 1.0);  // They stand for products of numbers of fish.
  const bool fits = settle_point(parameters, starts, is_first) && settle_point(states, state_starts, is_first);
  return fits ? values_of(problem, parameters, states) : std::vector<double>();
}

}  // namespace

Sensitivity::Sensitivity(const Study& base) : values_(evaluate(base, parameters_, states_, true)) {}

bool Sensitivity::differs(const Study& other) const {
  std::vector<double> parameters = parameters_;
  std::vector<double> states = states_;
  const auto is_same = [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); };
  return !std::ranges::equal(evaluate(other, parameters, states, false), values_, is_same);
}

std::vector<Leaf> leaves_of(const io::Value& table, const std::string& path) {
  std::vector<Leaf> leaves;
  for (const io::Value& entry : table.entries()) {
    const std::string key = path + io::toml_key(entry.key());
    for (Leaf& leaf : entry.is_table() && path != "priors." && !entry["blocks"] ? leaves_of(entry, key + ".")
                                                                                : std::vector<Leaf>{{key, entry}})
      leaves.push_back(std::move(leaf));
  }
  return leaves;
}

}  // namespace shoal::testing
