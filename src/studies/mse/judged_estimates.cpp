#include "studies/mse/judged_estimates.hpp"

#include <algorithm>

#include "io/text.hpp"

namespace shoal::studies {

std::optional<models::Expr> log_of_estimate(const models::Problem& problem, const std::string& name) {
  if (const std::optional<int> found = find_quantity(problem.quantities, name, models::kNone))
    return problem.quantities[*found].log_value;
  const auto parameter = std::ranges::find(problem.parameters, name, &models::Parameter::name);
  if (problem.posterior || parameter == problem.parameters.end() || parameter->scale != models::Scale::kLog)
    return std::nullopt;
  return problem.graph->leaf(symbolic::Space::kParameter, static_cast<int>(parameter - problem.parameters.begin()));
}

std::vector<std::string> read_judged_estimates(const io::Value& setting, const models::Problem& problem) {
  if (!setting) return {};
  std::vector<std::string> singles;
  for (const models::Quantity& quantity : problem.quantities) {
    if (quantity.year == models::kNone) singles.push_back(quantity.name);
  }
  std::vector<std::string> known = singles;
  for (const models::Parameter& parameter : problem.parameters) {
    if (log_of_estimate(problem, parameter.name) && std::ranges::count(known, parameter.name) == 0)
      known.push_back(parameter.name);
  }
  if (setting.is_text()) {
    static_cast<void>(setting.choice({"all"}));
    return singles.empty() ? known : singles;
  }
  std::vector<std::string> names;
  for (const io::Value& name : setting.items()) {
    if (std::ranges::count(known, name.text()) == 0) {
      refuse(name.where(), "the fit has no single estimate '{}', nor such a parameter on the log scale. {}",
             io::excerpt(name.text()), io::suggest(name.text(), known));
    }
    if (std::ranges::count(names, name.text()) == 0) names.push_back(name.text());
  }
  return names;
}

}  // namespace shoal::studies
