#include "models/production/reference_path.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "models/point.hpp"

namespace shoal::models::production {
namespace {

constexpr double kPeakP = 0.8;

struct Average {
  double sum = 0.0;
  double weight = 0.0;

  void add(double value, double own_weight) {
    sum += own_weight * value;
    weight += own_weight;
  }
  [[nodiscard]] double value() const { return sum / weight; }
};

/// The log of the first index, if there is one, smoothed and carried across its gaps.
Average smoothed_log_index(const ProductionData& data, int year) {
  Average average;
  for (const int other : data.indices.empty() ? Span{} : data.years) {
    if (const double index = data.indices[0](other); !std::isnan(index))
      average.add(std::log(index), std::pow(1.0 + std::pow((other - year) / 2.0, 2.0), -3.0));
  }
  return average;
}

/// At first the path follows the index and the priors, but stays high enough to have given the catches.
void declare_guide(const AnnualSettings& settings, const AnnualParameters& global, Problem& problem) {
  constexpr double kMostHarvest = 0.6;
  constexpr double kWeightOfPrior = 1e-3;  // That of an index value six years away.
  const ProductionData& data = settings.data;
  Posterior& posterior = problem.posterior.value();
  std::vector<double> starts;
  for (const Parameter& parameter : problem.parameters) starts.push_back(parameter.start);
  Point at_start(problem, starts, {});
  std::vector<Expr>& regressors = posterior.guide_regressors = {global.log_k, global.log_r};
  if (!data.indices.empty()) regressors.push_back(global.log_qk[0]);
  const double first_log_qk = at_start(regressors.back());
  for (Expr& regressor : regressors) regressor -= at_start(regressor);

  std::vector<std::tuple<int, double, double>> hints = settings.hints;
  hints.emplace_back(data.years.first, at_start(global.log_psi), 0.0);
  std::vector<double>& guide = posterior.first_guide = std::vector((1 + regressors.size()) * data.years.count(), 0.0);
  for (const int year : data.years) {
    Average prior;
    for (const auto& [other, mean, sd] : hints) prior.add(mean, 1.0 / (1.0 + std::abs(other - year)));
    Average path = settings.has_made_up_index ? Average() : smoothed_log_index(data, year);
    path.sum -= path.weight * first_log_qk;
    const double of_index = path.weight;
    path.add(prior.value(), kWeightOfPrior);
    const int t = year - data.years.first;
    guide[t] = std::max(path.value(), std::log(data.catches(year) / kMostHarvest) - at_start(global.log_k));
    guide[regressors.size() * data.years.count() + t] = -of_index / path.weight;
  }
}

}  // namespace

std::vector<double> log_qk_starts(const AnnualSettings& settings) {
  const ProductionData& data = settings.data;
  if (data.indices.empty()) return {};
  std::vector<double> path;
  for (const int year : data.years) path.push_back(smoothed_log_index(data, year).value());
  const double first = *std::max_element(path.begin(), path.end()) - std::log(kPeakP);
  std::vector<double> sums(*std::max_element(settings.q_groups.begin(), settings.q_groups.end()) + 1, 0.0);
  std::vector<double> counts = sums;
  for (std::size_t i = 0; i < data.indices.size(); ++i) {
    for (const int year : data.years) {
      if (std::isnan(data.indices[i](year))) continue;
      sums[settings.q_groups[i]] += std::log(data.indices[i](year)) - (path[year - data.years.first] - first);
      ++counts[settings.q_groups[i]];
    }
  }
  for (std::size_t group = 0; group < sums.size(); ++group) sums[group] /= counts[group];
  return sums;
}

std::vector<Expr> declare_reference_path(const AnnualSettings& settings, const AnnualParameters& parameters,
                                         std::span<const Expr> catches, Problem& problem) {
  // A tangent misleads far above K, or where the catch would take nearly all the stock, so the path stays between.
  constexpr double kHighestX = 0.1;
  constexpr double kRounding = 0.1;
  const Expr most_harvest = 0.85 + (settings.p_limit > 0.0 ? 0.0 : 0.6 * exp(parameters.log_r));
  declare_guide(settings, parameters, problem);
  std::vector<Expr> path;
  for (const Expr& caught : catches) {
    auto place = static_cast<int>(problem.observations.size() + path.size());
    Expr x = problem.graph->leaf(symbolic::Space::kSwitch, place);
    for (const Expr& regressor : problem.posterior.value().guide_regressors) {
      place += static_cast<int>(catches.size());
      x += problem.graph->leaf(symbolic::Space::kSwitch, place) * regressor;
    }
    x = -rounded_max(-x, -kHighestX, kRounding);
    path.push_back(caught.is(0.0) ? x
                                  : rounded_max(x, log(caught) - (parameters.log_k + log(most_harvest)), kRounding));
  }
  return path;
}

}  // namespace shoal::models::production
