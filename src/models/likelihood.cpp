#include "models/likelihood.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <iterator>
#include <numeric>
#include <span>
#include <tuple>

#include "models/distributions/normal.hpp"
#include "symbolic/node_table.hpp"

namespace shoal::models {

using symbolic::Space;

namespace {

/// Adds each node's amount to the total of every parameter that it depends on. One pass follows 64 parameters, as bits,
/// so long chains cost no more than short ones.
void add_to_parameters(const symbolic::Graph& graph, const std::vector<double>& amounts, std::vector<double>& totals) {
  constexpr int kBits = 64;
  symbolic::NodeTable<std::uint64_t> masks(graph);
  for (int first = 0; first < std::ssize(totals); first += kBits) {
    for (symbolic::NodeId id = 0; id < graph.size(); ++id) {
      const symbolic::Node& node = graph[id];
      if ((node.spaces & bit(Space::kParameter)) == 0) continue;
      const bool is_followed = node.op == symbolic::Op::kLeaf && node.index / kBits == first / kBits;
      masks[id] =
          is_followed ? std::uint64_t{1} << static_cast<unsigned>(node.index - first) : masks[node.a] | masks[node.b];
      for (std::uint64_t left = amounts[id] == 0.0 ? 0 : masks[id]; left != 0; left &= left - 1)
        totals[first + std::countr_zero(left)] += amounts[id];
    }
  }
}

/// One-step-ahead residuals add observations in order, so each year's processes are switched on together with that
/// year's first observation. If that one is forecast while it is still off, they come on one earlier.
int observation_that_starts(const Problem& problem, const std::vector<bool>& is_forecast, int year) {
  const std::vector<Observation>& cells = problem.observations;
  const auto first = std::ranges::partition_point(cells, [&](const Observation& one) { return one.year < year; });
  const auto place = static_cast<int>(first - cells.begin());
  return first != cells.end() && is_forecast[place] ? place - 1 : place;
}

}  // namespace

std::vector<int> places_of_states(const std::vector<State>& states) {
  std::vector<int> order(states.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int state) {
    const StatePart& part = states[state].part;
    return std::tuple(part.is_separate ? part.number : 0, states[state].year, part.number);
  });
  std::vector<int> places(states.size());
  for (int place = 0; place < std::ssize(order); ++place) places[order[place]] = place;
  return places;
}

Expr concentrate_sd(Problem& problem, int component, Expr squares, Expr count, const Concentration& how) {
  if (how.fixed_sd) {
    problem.fleet_terms.emplace_back(
        component, how.weight * (squares / (2.0 * *how.fixed_sd * *how.fixed_sd) + count * std::log(*how.fixed_sd)));
    return *how.fixed_sd;
  }
  const Expr mean_square = (squares + 1e-300) / max(count, 1.0);  // Defined even if every observation is off.
  const Expr variance = how.least_sd ? max(mean_square, *how.least_sd * *how.least_sd) : mean_square;
  const Expr shortfall = how.least_sd ? 1.0 - mean_square / variance : 0.0;
  problem.fleet_terms.emplace_back(
      component, how.weight * (0.5 * count * (log(variance) + (how.with_constant ? 1.0 : 0.0) - shortfall)));
  return sqrt(variance);
}

Expr concentrate_sd(Problem& problem, std::span<const int> variates, const Concentration& how) {
  Expr squares;
  Expr count;
  for (const int i : variates) {
    const Expr on = problem.is_on(problem.variates[i].observation);
    squares += on * square(problem.variates[i].error());
    count += on;
  }
  const Expr sd = concentrate_sd(problem, problem.variates[variates.front()].component, squares, count, how);
  for (const int i : variates) problem.variates[i].sd = sd;
  return sd;
}

inference::Density make_density(const Problem& problem, Switches switches) {
  inference::Density density;
  density.graph = problem.graph.get();
  density.parameter_count = static_cast<int>(problem.parameters.size());
  density.state_places = places_of_states(problem.states);
  density.data = problem.data;
  if (switches == Switches::kByJob || switches == Switches::kLeading)
    density.switch_count = static_cast<int>(problem.observations.size());
  if (switches == Switches::kAsData) density.data.resize(problem.data.size() + problem.observations.size(), 1.0);
  if (std::any_of(problem.states.begin(), problem.states.end(),
                  [](const State& state) { return state.ceiling < HUGE_VAL; })) {
    for (const State& state : problem.states) density.state_ceilings.push_back(state.ceiling);
  }

  const std::vector<Observation>& cells = problem.observations;
  density.fixed_effects_only = problem.fixed_effects_only;
  density.products = problem.products;
  density.repeated = problem.repeated;
  density.residuals = problem.residuals;
  if (switches != Switches::kNo) density.first_switch = static_cast<int>(problem.data.size());
  for (const auto& [component, term] : problem.fleet_terms) density.terms.push_back(term);
  std::vector<Expr> unmerged;
  std::vector<bool> is_forecast(cells.size(), false);
  for (const Variate& variate : problem.variates) {
    if (variate.is_forecast()) is_forecast[variate.observation] = true;
  }
  for (const Variate& variate : problem.fixed_effects_only ? std::span<const Variate>() : problem.variates) {
    const bool is_whole_sample = variate.family == Family::kSampleClass && switches != Switches::kLeading;
    if (is_whole_sample && !variate.regression.empty()) continue;
    const auto [kernel, normaliser] =
        is_whole_sample ? problem.sample_density(&variate - problem.variates.data()) : problem.density(variate);
    const bool is_process = variate.observation == kNone;
    const bool is_count = !is_process && problem.components[variate.component].scale == DataScale::kCount;
    if (switches == Switches::kNo && is_count) {
      unmerged.push_back(kernel + normaliser);
      continue;
    }
    if (switches == Switches::kNo || (is_process && (switches != Switches::kLeading || variate.year == kNone))) {
      density.terms.insert(density.terms.end(), {kernel, normaliser});
      continue;
    }
    const int first_on = is_process ? observation_that_starts(problem, is_forecast, variate.year) : variate.observation;
    Expr on = first_on < 0 ? 1.0 : 0.0;
    if (first_on >= 0 && first_on < std::ssize(cells))
      on = problem.graph->leaf(Space::kDatum, static_cast<int>(problem.data.size()) + first_on);
    (is_count ? unmerged : density.terms).push_back(on * (kernel + normaliser));
    if (is_process || cells[first_on].missing) {
      // Switched off, a state still needs a density, and this one integrates to 1.
      const Expr state = is_process ? variate.value : cells[first_on].value;
      density.terms.push_back(
          (1.0 - on) * distributions::Normal{problem.states[state.node().index].start, 1.0}.density(state).total());
    }
  }
  density.terms.insert(density.terms.end(), problem.penalties.begin(), problem.penalties.end());
  for (const Field& field : problem.fields) std::ranges::copy(field.terms(), std::back_inserter(unmerged));
  density.terms.insert(density.terms.end(), unmerged.begin(), unmerged.end());
  density.unmerged_count = static_cast<int>(unmerged.size());
  for (const Quantity& quantity : problem.quantities) density.reported.push_back(quantity.log_value);
  return density;
}

std::vector<double> rough_information(const Problem& problem, std::span<const double> switches, int last_year) {
  // For a mean, 1 / sd^2 at a usual sd. For a log sd it would be 2, but the states absorb much of that.
  constexpr double kOfMean = 12.0;
  constexpr double kOfRelativeMean = 3.0;
  constexpr double kOfSpread = 0.4;
  std::vector<double> information(problem.parameters.size(), 0.0);
  if (problem.fixed_effects_only) {
    for (std::size_t i = 0; i < information.size(); ++i) information[i] = 0.1 + problem.parameters[i].information;
    return information;
  }
  // Many variates share a part, such as an sd.
  std::vector<double> amounts(problem.graph->size(), 0.0);
  const auto add = [&](Expr part, double amount) {
    if (part.depends_on(Space::kParameter)) amounts[part.id()] += amount;
  };
  for (const Variate& variate : problem.variates) {
    const int observation = variate.observation;
    if (observation == kNone ? variate.year > last_year : !switches.empty() && switches[observation] == 0.0) continue;
    if (observation != kNone && problem.observations[observation].missing) continue;
    add(variate.prediction, variate.family == Family::kRelativeNormal ? kOfRelativeMean : kOfMean);
    add(variate.sd, kOfSpread);
    for (const auto& [earlier, coefficient] : variate.regression) {
      add(coefficient, kOfSpread / static_cast<double>(variate.regression.size()));
    }
  }
  for (const Expr& penalty : problem.penalties) add(penalty, kOfSpread);
  for (const Field& field : problem.fields) {
    const auto years = static_cast<double>(field.table.years().count());
    for (std::size_t i = 0; i < field.means.size(); ++i) {
      add(field.means[i], kOfMean * years);
      for (const Expr& spread : {field.reading_spreads[i], field.sd, field.weights.age, field.weights.cohort})
        add(spread, kOfSpread * years);
    }
    add(field.weights.oldest, kOfSpread * years);
  }
  add_to_parameters(*problem.graph, amounts, information);
  return information;
}

double unobserved_process_value(const Problem& problem, int last_year) {
  double total = 0.0;
  for (const Variate& variate : problem.variates) {
    if (variate.observation == kNone && variate.year > last_year)
      total += distributions::Normal{.t3_fraction = variate.t3_fraction}.laplace_error();
  }
  return total;
}

}  // namespace shoal::models
