#include "studies/bayes/default_priors.hpp"

#include <algorithm>
#include <cmath>

#include "symbolic/calculus.hpp"

namespace shoal::studies {
namespace {

using models::Expr;

/// By parameter, whether any of the expressions depends on it.
std::vector<bool> parameters_in(const models::Problem& problem, std::span<const Expr> expressions) {
  const symbolic::Graph& graph = *problem.graph;
  std::vector<bool> found(problem.parameters.size(), false);
  symbolic::Walker walker(graph);
  for (const Expr& expression : expressions) {
    walker.walk(expression.id(), [&](symbolic::NodeId id) {
      if (graph[id].op == symbolic::Op::kLeaf && graph[id].space == symbolic::Space::kParameter)
        found[graph[id].index] = true;
    });
  }
  return found;
}

/// Of a logit whose proportion is uniform.
Expr logistic_penalty(Expr logit) { return logit + 2.0 * log1p(exp(-logit)); }

}  // namespace

std::vector<Expr> default_priors(const models::Problem& problem, std::span<const double> centres) {
  constexpr double kWideSd = 5.0;
  constexpr double kSmallSpread = 0.1;
  std::vector<Expr> sds;
  std::vector<Expr> predictions;
  for (const models::Variate& variate : problem.variates) {
    sds.push_back(variate.sd);
    predictions.push_back(variate.prediction);
  }
  for (const models::Field& field : problem.fields) {
    sds.push_back(field.sd);
    sds.insert(sds.end(), field.reading_spreads.begin(), field.reading_spreads.end());
  }
  const std::vector<bool> has_prior = parameters_in(problem, problem.penalties);
  const std::vector<bool> is_in_sd = parameters_in(problem, sds);
  const std::vector<bool> is_in_prediction = parameters_in(problem, predictions);

  std::vector<Expr> penalties;
  for (int i = 0; i < std::ssize(problem.parameters); ++i) {
    const models::Scale scale = problem.parameters[i].scale;
    if (has_prior[i] || problem.parameters[i].bounds.fixed()) continue;
    const Expr value = problem.graph->leaf(symbolic::Space::kParameter, i);
    if (scale == models::Scale::kAtanh || scale == models::Scale::kLogit) {
      penalties.push_back(logistic_penalty(scale == models::Scale::kAtanh ? 2.0 * value : value));
      continue;
    }
    const double unit = scale == models::Scale::kLog ? 1.0 : std::max(1.0, std::abs(centres[i]));
    penalties.push_back(0.5 * square((value - centres[i]) / (kWideSd * unit)));
    if (scale == models::Scale::kLog && is_in_sd[i] && !is_in_prediction[i] && !problem.fixed_effects_only)
      penalties.back() += log1p(kSmallSpread * exp(-value));
  }
  return penalties;
}

}  // namespace shoal::studies
